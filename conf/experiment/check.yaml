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
