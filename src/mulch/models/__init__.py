"""MULCH, its five baselines and the contract that they share."""
