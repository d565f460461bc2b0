"""What several models use: partitions, the spectral start, branching and univariate fits."""
