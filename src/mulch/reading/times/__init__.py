"""From columns of numbers, dates and clocks to times. Start at `parsing.py`."""
