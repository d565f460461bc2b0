import pytest

import mulch
from mulch.models.forecast.past import _n_closing


@pytest.mark.parametrize(
    ("end", "last", "count"), [(None, 9000, 2), (None, 9001, 0), (9000, 9000, 0)]
)
def test_only_events_that_end_the_data_are_left_out(end, last, count):
    events = mulch.Events([0, 0, 0, 0], [1, 1, 1, 2], [0, 1, 9000, 9000], end=end)
    assert _n_closing(events.replaced(end=last), 5000) == count
