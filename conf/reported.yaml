# Figures that others reported. None of them ever fills a cell of ours.

# Soliman, Zhao, Huang, Paul and Xu, ICML 2022, Tables 3 to 5. REM's are quoted there from
# DuBois, Butts and Smyth.
paper:
  test_log_likelihood:
    mulch: {reality: -3.82, enron: -5.13, mid: -3.53, facebook: -6.82}
    chip: {reality: -4.83, enron: -5.61, mid: -3.67, facebook: -9.46}
    bhm: {reality: -5.37, enron: -7.49, mid: -5.33, facebook: -14.4}
    dls: {reality: -5.74, enron: -7.75, mid: -5.52}
    rem: {reality: -6.11, enron: -6.84}
    adm4: {reality: -8.52}
  auc:
    mulch: {reality: 0.954, enron: 0.852, mid: 0.968}
    chip: {reality: 0.931, enron: 0.792, mid: 0.966}
    bhm: {reality: 0.951, enron: 0.846, mid: 0.973}
    dls: {reality: 0.935, enron: 0.872, mid: 0.981}
  motif_mape:
    mulch: {reality: 16.5, enron: 32.0, mid: 92.3}
    chip: {reality: 79.3, enron: 74.5, mid: 91.0}
    bhm: {reality: 51.1, mid: 97.6}

# A result this close to the paper's is "reproduced"; otherwise it is "better" or "worse".
tolerance:
  test_log_likelihood: {default: 0.03, chip: 0.02, adm4: 0.02, bhm: 0.2, dls: 0.3, rem: 0.3}
  auc: {default: 0.015}
  motif_mape: {default: 10}  # percentage points; ten simulations are noisy

# The paper's Table 2.
datasets:
  reality: {nodes: 70, events: 2161, test_events: 661}
  enron: {nodes: 142, events: 4000, test_events: 1000}
  mid: {nodes: 147, events: 5117, test_events: 1078}
  facebook: {nodes: 43953, events: 852833, test_events: 170567}

# The paper's appendix on scalability, whose likelihoods differ from its main table's.
timings:
  - {dataset: facebook, model: chip, n_blocks: 9, seconds: 228, test_log_likelihood: -9.48}
  - {dataset: facebook, model: bhm, n_blocks: 15, seconds: 210, test_log_likelihood: -14.3}
  - {dataset: facebook, model: mulch, n_blocks: 1, seconds: 57600, test_log_likelihood: -6.82}
  - {dataset: mid, model: chip, n_blocks: 2, seconds: 0.48, test_log_likelihood: -3.67}
  - {dataset: mid, model: bhm, n_blocks: 91, seconds: 3.5, test_log_likelihood: -5.18}
  - {dataset: mid, model: mulch, n_blocks: 2, seconds: 31, test_log_likelihood: -3.53}

# The paper's ablation on Reality, by the number of excitations.
ablation:
  auc: {2: 0.951, 4: 0.950, 6: 0.954}
  motif_mape: {2: 69.8, 4: 16.1, 6: 16.5}
  test_log_likelihood: {6: -3.82}

# Measured separately with the authors' code at commit d90a394.
authors_code:
  motif_totals: {reality: 517998, enron: 2512492, mid: 263673}
  facebook_core_train_log_likelihood: -875869.4  # K = 1, time in hours
  facebook_core_hours: 8759.9
  chip_auc:
    enron:
      first_windows: {1: [0.7328, 0.7430, 0.7361, 0.7360], 3: [0.7568, 0.7545, 0.7366, 0.7597]}  # by K
      best_mean: 0.757  # over K = 1 to 10 and two seeds

# K = 1, from a draft of DuBois, Butts and Smyth.
rem_one_block: {reality: -6.783, enron: -7.025}
