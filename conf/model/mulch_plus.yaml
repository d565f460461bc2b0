# MULCH with our extensions; run it with timescales=auto. Every setting was chosen on validation
# data. It has no published protocol: where tied rows excite, a fast decay gives any likelihood.
class: MULCH
title: MULCH+
protocols: [strict]
metrics: [test_log_likelihood, auc, motif_mape]
n_blocks: 1
excitations: 6
max_refine: 15
kernel: per_excitation
shrinkage: 30
node_activity: null
max_radius: 0.99
partner_choice: [contacts+two_steps, all]
start_up: true
match_count: true
rhythm: [false, true]
