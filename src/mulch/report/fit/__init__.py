"""The report of `mulch fit`, and the public plots.

Start at `page.py`. The sentences are in `templates/`, a file for each section.
"""
