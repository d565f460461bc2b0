"""The paper's model, with the extensions that make MULCH+.

Start at `model.py`, the estimator. `terms/` is what the intensity is made of, `fitting/` leads from
events to parameters, and `inference/` is what a fit can be asked.
"""
