"""Experiments beside the grid of fits. Each returns tidy tables, by name."""
