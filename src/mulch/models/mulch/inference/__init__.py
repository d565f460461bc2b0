"""What a fit can be asked: intensities, causes, intervals and simulations.

Start at `process.py`, which holds a fitted model on a given set of nodes.
"""
