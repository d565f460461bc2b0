"""Tables, figures and pages. Nothing here fits a model.

This level has what both reports share. `fit/` is the report of `mulch fit`, and `paper/` has the
workflow's.
"""
