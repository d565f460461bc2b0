# The paper's three, with the slowest stretched to about the length of the data.
reality: [90d, 2d, 1h]
enron: [50d, 2d, 6h]
mid: [10y, 14d, 12h]
facebook: [800, 5, 0.05]
facebook_core: [300d, 1w, 2h]
demo: [90d, 2d, 1h]
