"""What a model expects of a coming window.

`pairs.py` has its expected events for every pair, and `runs.py` sums up simulations of it.
`drift.py` says how many events there will be, from the past windows and the model together,
and `adjusting.py` makes the simulations agree with that.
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
