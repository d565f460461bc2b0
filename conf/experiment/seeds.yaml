# `snakemake seeds`: the fits behind the paper's three tables, with five root seeds.
grids:
  - dataset: &small [reality, enron, mid]
    model: mulch
    timescales: [paper, single, slow]
    model.n_blocks: &one_to_ten [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
    seed: &seeds [0, 1, 2, 3, 4]
  - {dataset: reality, model: mulch, timescales: script, model.n_blocks: *one_to_ten, seed: *seeds}
  - {dataset: *small, model: chip, model.n_blocks: [*one_to_ten], seed: *seeds}
  - {dataset: *small, model: bhm, model.n_blocks: [[4, 8, 12, 16, 24, 32, 48, 64, 96]], seed: *seeds}
  - {dataset: *small, model: dls, seed: *seeds}
  - {dataset: [reality, enron], model: rem, model.n_blocks: [[1, 2, 3, 10]], seed: *seeds}
  - {dataset: reality, model: adm4, seed: *seeds}
  - {dataset: *small, model: mulch_plus, timescales: auto, model.n_blocks: [[1, 2, 4, 8]], seed: *seeds}
  - {dataset: enron, model: bhm_every_k, seed: *seeds}
