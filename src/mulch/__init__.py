"""The Multivariate Community Hawkes model (MULCH) for timestamped relational events."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from mulch.errors import ConvergenceWarning as ConvergenceWarning
    from mulch.errors import DataWarning as DataWarning
    from mulch.errors import ExplosionError as ExplosionError
    from mulch.errors import InputError as InputError
    from mulch.events.container import Events as Events
    from mulch.events.reading import read_events as read_events
    from mulch.metrics.likelihood import compare as compare
    from mulch.metrics.links import link_auc as link_auc
    from mulch.metrics.mape import motif_mape as motif_mape
    from mulch.metrics.motifs import count_motifs as count_motifs
    from mulch.models.adm4 import ADM4 as ADM4
    from mulch.models.bhm.model import BHM as BHM
    from mulch.models.chip import CHIP as CHIP
    from mulch.models.dls import DLS as DLS
    from mulch.models.mulch.model import MULCH as MULCH
    from mulch.models.rem.model import REM as REM
    from mulch.models.storage import load as load

# Names load on first use: importing pandas and numba costs more than most fits.
_HOMES = {
    "ADM4": "models.adm4",
    "BHM": "models.bhm.model",
    "CHIP": "models.chip",
    "DLS": "models.dls",
    "MULCH": "models.mulch.model",
    "REM": "models.rem.model",
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "Events": "events.container",
    "ExplosionError": "errors",
    "InputError": "errors",
    "compare": "metrics.likelihood",
    "count_motifs": "metrics.motifs",
    "link_auc": "metrics.links",
    "load": "models.storage",
    "motif_mape": "metrics.mape",
    "read_events": "events.reading",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mulch' has no attribute {name!r}")
    return getattr(import_module(f"mulch.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
