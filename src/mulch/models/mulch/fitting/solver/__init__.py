"""Maximising a sum of logarithms of linear terms, over weights that may not be negative.

Start at `problems.py`. Nothing here knows of events or blocks.
"""
