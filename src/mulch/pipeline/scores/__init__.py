"""The scores of many fits as tables. Start at `results.py`; `record.py` keeps our own results."""
