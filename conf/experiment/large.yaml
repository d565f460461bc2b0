# `snakemake large`: a real network with hubs. These settings are Facebook core's, and none was
# changed in response to a test score.
grids:
  - {dataset: mathoverflow, model: mulch, timescales: [[60d, 1w, 2h]], model.max_refine: 5, model.n_blocks: [[1, 4]]}
  - dataset: mathoverflow
    model: mulch_plus
    timescales: auto
    model.n_blocks: [[1, 4]]
    model.max_refine: 5
    model.partner_choice: all
  - {dataset: mathoverflow, model: chip, model.n_blocks: [[1, 2, 4, 8]]}
  - {dataset: mathoverflow, model: bhm, model.max_moves: 0, model.n_blocks: [[8, 32, 96]]}
