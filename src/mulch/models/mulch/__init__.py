"""The paper's model, with the extensions that make MULCH+.

Start at `model.py`, the estimator; `fitted.py` has the methods of a fit. `terms/` is what the
intensity is made of, `fitting/` leads from events to parameters, and `inference/` does the rest.
"""
