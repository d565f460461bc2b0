# snakemake --cores 2 sweep --config experiment=example
grids:
  - dataset: demo
    model: mulch
    timescales: [paper, [3d, 2h]]
    model.n_blocks: [1, 2]
    model.excitations: [2, 6]
