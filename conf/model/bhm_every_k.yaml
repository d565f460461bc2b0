# BHM's AUC varies widely with K. This asks whether a finer grid reaches the paper's figure.
class: BHM
title: BHM, every K to 40
protocols: [published]
metrics: [auc]
n_blocks: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20,
           21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40]
max_moves: [0, 200]
ties: repeat
