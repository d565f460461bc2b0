"""What the intensity is made of.

Start at `parameters.py`, for the paper's terms, which belong to pairs of blocks. `partners.py` has
those that all blocks share, and `rhythm.py` the clock that they all run on.
"""
