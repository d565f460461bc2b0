"""Scores that treat every model alike."""

PROTOCOLS = ("published", "strict")
METRICS = ("test_log_likelihood", "auc", "motif_mape")
