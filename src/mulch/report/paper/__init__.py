"""The workflow's tables, figures and pages, all drawn from tidy CSV files.

Start at `catalogue.py`, which names every table and figure.
"""
