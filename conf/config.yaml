# The settings of one job. docs/configuration.md explains them.
defaults:
  - _self_
  - dataset: demo
  - model: mulch
  - timescales: paper
  - protocol: [published, strict]
  - studies
  - optional experiment: null
  - override hydra/job_logging: disabled

seed: 0  # every job's seed derives from this and the job's identity

# What a file in dataset/ leaves unsaid.
dataset:
  title: null
  credit: null
  path: null  # a file of your own, relative to the folder that the workflow runs in
  read: {}  # options of mulch.read_events
  files: []  # or published files, each with its path, url and digest
  simulate: null  # or a simulated network
  largest_component: false
  days: null  # if given, times are scaled to [0, 1000], which spans this many days
  resolution: null
  spread_ties: false  # draw each event within its interval of rounding, for times such as days
  train: 0.8  # a fraction, or a number of events
  expect: {}  # counts that preparing must arrive at
  window_starts: null  # a published file of link-prediction windows; otherwise they are drawn
  link_window: null  # by default a fifth of the test period
  motif_delta: null  # by default a twentieth of the training period
  protocols: [published, strict]
  large: false  # if so, AUC and motifs are computed only for each series' best likelihood
  cost: null  # said at the start of a run that has to fit it

download:
  base_url: https://raw.githubusercontent.com/IdeasLabUT/Multivariate-Community-Hawkes/d90a394c5b7827e4638f19e4ff22a9ffaa6cab9b/storage
  attempts: 3
  timeout: 20  # seconds of silence

evaluation:
  n_windows: 100
  # A simulation is explosive beyond the larger of these: a number of events, and a multiple of
  # the training events.
  cap: 200000
  cap_per_event: 4
  every_fit: false  # score every fit under the strict protocol too, not just the chosen one

# Set by the workflow.
io:
  output: results/by_hand/${now:%Y-%m-%d_%H-%M-%S}
  prepared: null  # the prepared events; without them a job reads the data set's sources
  inputs: []
  part: null

hydra:
  output_subdir: null  # each job writes its own resolved config instead
  job:
    chdir: false
  run:
    dir: ${io.output}
  sweep:
    dir: ${io.output}
    subdir: ${hydra.job.num}
