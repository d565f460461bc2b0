"""What a model expects of a coming window.

`pairs.py` has its expected events for every pair, and `runs.py` sums up simulations of it.
"""

from mulch.models.forecast.pairs import Forecast, PairTerms, decayed_counts
from mulch.models.forecast.runs import expected_events, likeliest_links, link_shares

__all__ = [
    "Forecast",
    "PairTerms",
    "decayed_counts",
    "expected_events",
    "likeliest_links",
    "link_shares",
]
