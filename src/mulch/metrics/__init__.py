"""Scores that treat every model alike."""

METRICS = ("test_log_likelihood", "auc", "motif_mape")
