"""The Multivariate Community Hawkes model."""
