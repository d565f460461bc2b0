# `snakemake ranking`: DyGLib's benchmark of temporal graph networks.
datasets: [uci, enron_whole]
seeds: 5
cuts: [0.70, 0.85]  # the quantiles of time at which training and validation end
held_out_nodes: 0.1  # this share of the nodes lose their training events
candidates:  # changes to what `mulch fit` starts from; the best mean precision on validation wins
  - {}
  - {rhythm: true}
  - {rhythm: true, n_blocks: 4, max_refine: 5}

# Average precision in percent, as others report it: against random, historical and inductive
# negatives. From Tables 1, 7 and 9 of TPNet (Lu et al., 2024) and Table 2 of DyG-Mamba.
published:
  uci:
    best: [[97.35, TPNet], [93.96, PINT], [83.61, PINT]]
    TPNet: [97.35, 86.34, 77.26]
    DyGFormer: [95.79, 82.17, 72.25]
    GraphMixer: [93.25, 84.11, 80.10]
  enron_whole:
    best: [[93.22, DyG-Mamba], [85.41, PINT], [80.23, PINT]]
    TPNet: [92.90, 80.79, 75.36]
    DyGFormer: [92.47, 75.63, 77.41]
    GraphMixer: [82.25, 77.98, 75.01]

# Measured separately with DyGLib's own split and negatives, at its commit 3aacc36.
edgebank_reference:
  uci: [76.20, 44.31, 43.53]
  enron_whole: [80.37, 49.50, 54.07]
