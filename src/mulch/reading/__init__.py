"""From files to Events, and to the traits of their nodes and pairs.

Start at `reader.py`. `formats/` makes a Table of any file, `columns.py` finds the sender, the
receiver and the time in it, and `times/` and `rows.py` turn those into events.
`traits.py` and `pairs.py` start from the same Table, and `values.py` types their columns.
"""
