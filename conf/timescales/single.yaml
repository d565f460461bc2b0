# One decay: the middle one of the paper's three.
reality: [2d]
enron: [2d]
mid: [14d]
facebook: [5]
facebook_core: [1w]
demo: [2d]
