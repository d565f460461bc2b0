# The paper's 1/β. Numbers are in the data set's own unit of time.
reality: [1w, 2d, 1h]
enron: [1w, 2d, 6h]
mid: [60d, 14d, 12h]
facebook: [50, 5, 0.05]  # β = 0.02, 0.2 and 20, as in the authors' script
facebook_core: [60d, 1w, 2h]
demo: [1w, 2d, 1h]
default: auto
