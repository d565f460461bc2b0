"""From events to parameters.

Start at `steps.py`, which calls the rest in order. `likelihood.py` turns events into features, and
`solver/` maximises over their weights.
"""
