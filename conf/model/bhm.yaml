class: BHM
title: BHM
metrics: [test_log_likelihood, auc, motif_mape]
n_blocks: 1
max_moves: [0, 200]  # as for MULCH, the spectral fit is a candidate too
ties: {published: repeat, strict: strict}
max_decay: null
empty_count: {published: 1.0e-10, strict: 0.01}
