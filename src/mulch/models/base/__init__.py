"""The contract that every model fulfils. Start at `contract.py`."""

from mulch.models.base.contract import MAX_EVENTS, TIES, Forecaster, Model, Simulator, generator

__all__ = ["MAX_EVENTS", "TIES", "Forecaster", "Model", "Simulator", "generator"]
