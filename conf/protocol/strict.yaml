# Candidates are fitted on the first part of the training events and chosen by their likelihood on
# the rest. The winner is refitted, and that one model gives all three metrics.
strict:
  validation: 0.2
  n_simulations: 100
