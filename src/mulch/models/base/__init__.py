"""The contract that every model fulfils. Start at `contract.py`; `forecasting.py` looks ahead."""

from mulch.models.base.contract import TIES, Model
from mulch.models.base.forecasting import MAX_EVENTS, Forecaster, Simulator, generator

__all__ = ["MAX_EVENTS", "TIES", "Forecaster", "Model", "Simulator", "generator"]
