class: REM
title: REM (MAP)
metrics: [test_log_likelihood]
note: ours is a posterior mode; the paper quotes DuBois et al., who sample by MCMC
n_blocks: 1
max_refine: 15
ties: {published: repeat, strict: strict}
