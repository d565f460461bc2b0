class: ADM4
title: ADM4
metrics: [test_log_likelihood, auc]
note: the floor on the rate of unseen pairs largely decides its likelihood
decay: 0.02
strength: 1000
lasso_nuclear_ratio: 0.5
max_iter: 50
floor: {published: 1.0e-10, strict: null}
