"""Whether a trait of the nodes matters for who deals with whom.

Start at `estimate.py`. `setting.py` gathers what is known of the nodes, `formula.py` and
`columns.py` turn terms into numbers for each pair, `choices.py` lists the pairs that each event
was chosen from, `likelihood.py` fits them, and `uncertainty.py` gives the errors. The commands
get their terms from `plan.py`, and their tables from `survey.py`.
"""
