"""From a file to Events.

Start at `reader.py`. `formats/` makes a Table of any file, `columns.py` finds the sender, the
receiver and the time in it, and `times/` and `rows.py` turn those into events.
"""
