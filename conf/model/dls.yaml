class: DLS
title: DLS
metrics: [test_log_likelihood, auc, motif_mape]
note: the paper gives neither its dimension nor its penalties
n_dimensions: [2, 5, 20]
penalty: [1, 5]
max_iter: 3000
