"""Whether a trait of the nodes matters for who deals with whom.

Start at `estimate.py`. `setting.py` gathers what is known of the nodes, `formula.py` and
`columns.py` turn terms into numbers for each pair, `choices.py` lists the pairs that each event
was chosen from, and `likelihood.py` fits them.
"""
