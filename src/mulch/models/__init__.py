"""MULCH, its five baselines and the contract that they share."""

PROTOCOLS = ("published", "strict")  # the two ways of scoring; see docs/replication.md
