"""The module behind each public name, and the release's number."""

VERSION = "0.1.0"

HOMES = {
    "ADM4": "models.baselines.adm4",
    "BHM": "models.baselines.bhm.model",
    "CHIP": "models.baselines.chip",
    "DLS": "models.baselines.dls.model",
    "EdgeBank": "models.baselines.heuristics",
    "Recency": "models.baselines.heuristics",
    "MULCH": "models.mulch.model",
    "REM": "models.baselines.rem.model",
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "Events": "events.container",
    "ExplosionError": "errors",
    "InputError": "errors",
    "auto_fit": "autofit",
    "compare": "metrics.likelihood",
    "count_motifs": "metrics.motifs",
    "link_calibration": "metrics.calibration",
    "events_with_twins": "metrics.ranking",
    "link_ranking": "metrics.ranking",
    "link_auc": "metrics.links",
    "load": "loading",
    "motif_mape": "metrics.mape",
    "read_events": "reading",
}
