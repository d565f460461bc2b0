# `snakemake check`: a compact set of real-data results, which must stay near the paper's figures.
grids:
  - {dataset: [reality, enron, mid], model: [mulch, chip], model.n_blocks: [1, 2]}
  - {dataset: reality, model: adm4}

# Cells of the published protocol, as model: {metric: data sets}. Their figures and tolerances are
# in reported.yaml, and a cell fails on either side.
expect:
  mulch:
    test_log_likelihood: [reality, enron, mid]
    auc: [reality, enron, mid]
  chip:
    test_log_likelihood: [reality, enron, mid]
    auc: [reality, mid]
  adm4:
    test_log_likelihood: [reality]

# Models whose whole grids in paper.yaml are run too, by data set. Each of their cells, under both
# protocols and in the ablation, must match our own record, conf/record.csv.
recorded:
  reality: [mulch, mulch_plus, chip, bhm, dls, adm4, rem]
  enron: [chip]
  mid: [chip]
