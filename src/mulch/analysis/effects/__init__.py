"""Whether traits of the nodes, and statistics of the past, matter for who deals with whom.

Start at `estimate.py`. `setting.py` gathers what is known and asked, and `formula.py` and
`columns.py` turn terms into numbers for each pair. `sample.py` finds the pairs that each event was
chosen from, `fit.py` brings `likelihood.py` to its maximum, and `result.py` makes the table. The
commands get their terms from `plan.py`, and their tables from `survey.py`.
"""
