class: CHIP
title: CHIP
metrics: [test_log_likelihood, auc, motif_mape]
n_blocks: 1
ties: {published: repeat, strict: strict}
max_decay: {published: 10, strict: null}
empty_count: {published: 1.0e-10, strict: [1.0e-10, 0.001]}
