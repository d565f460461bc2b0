title: Demo (simulated)
credit: Simulated from MULCH with a fixed seed; needs no download
simulate:
  seed: 2022
  n_nodes: 40
  n_blocks: 2
  days: 150
  within: [0.003, 0.3, 0.3, 0.004, 0.002, 0.002, 0.001]
  between: [0.001, 0.1, 0.2, 0.002, 0.001, 0.004, 0.001]
  kernel_weights: [0.3, 0.3, 0.4]
  timescales: [1w, 2d, 1h]
link_window: 1w
motif_delta: 1w
