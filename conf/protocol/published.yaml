# What the authors' code does. Of several candidates, the best test figure counts, per metric.
published:
  validation: null
  n_simulations: 10
