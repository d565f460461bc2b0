# @package studies
# The paper's simulated studies and illustrations. Times are in days; θ is (μ, the six α).
simulated:
  strong: [0.008, 0.3, 0.3, 0.002, 0.0005, 0.001, 0.0005]
  weak: [0.008, 0.1, 0.1, 0.001, 0.0001, 0.001, 0.0001]
  kernel_weights: [0.33, 0.33, 0.34]
  timescales: [14d, 1d, 2h]
  nodes: [40, 55, 70, 85, 100]
  days: [60, 105, 150, 195, 240]
  runs: 10
  # Block recovery: strong inside blocks. Parameter recovery: strong between them.
  blocks: {n_blocks: 4, at_nodes: 70, at_days: 105}
  parameters: {n_blocks: 2, at_nodes: 70, at_days: 150}

# The paper shows this example without its parameters; these are ours.
toy:
  sizes: [5, 3]
  mu: [[0.3, 0.05], [0.15, 0.5]]
  alpha: [0.25, 0.2, 0.05, 0.035, 0.02, 0.01]
  duration: 100
  timescales: [1w, 2d, 12h]
  kernel_weights: [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8], [0.33, 0.33, 0.34]]

case_study:
  dataset: mid
  n_blocks: 4
  targets: [YUG, LIB]
  # NATO's members during the period, in Correlates of War codes.
  nato: [ALB, BEL, BUL, CAN, CRO, CZR, DEN, EST, FRN, GMY, GRC, HUN, ICE, ITA, LAT, LIT, LUX, NOR,
         NTH, POL, POR, ROM, RUM, SLO, SLV, SPN, TUR, UKG, USA]

# Finding 3: how often to repeat the paper's ten-simulation MAPE.
motif_noise: {dataset: reality, repeats: 40}

bootstrap_periods: 20
