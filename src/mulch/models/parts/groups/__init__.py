"""Groups in who meets whom, found without the times of the events.

Start at `start.py`. `graph.py` scores a partition, and `count.py` says how many groups to expect.
"""
