import numpy as np
import pytest
from support import random_events

import mulch
from mulch.analysis.validation import hold_out


@pytest.mark.parametrize(
    ("times", "n_train"),
    [
        (range(20), 16),
        ([*range(14), *[14] * 5, 15], 14),
        ([*range(13), *[13] * 5, 14, 15], 18),
        ([0] * 16 + [1] * 3 + [2], 19),  # the first part needs a length
    ],
)
def test_a_fifth_is_held_out_and_tied_events_stay_together(times, n_train):
    assert len(hold_out(mulch.Events([0] * 20, [1] * 20, times))[0]) == n_train


def test_what_cannot_be_held_out():
    with pytest.raises(mulch.InputError, match="19 events are too few"):
        hold_out(random_events(0, n_events=19))
    with pytest.raises(mulch.InputError, match="too few distinct times"):
        hold_out(mulch.Events([0] * 20, [1] * 20, [0] * 10 + [1] * 10))


@pytest.mark.parametrize(("sizes", "n_train"), [([20], 16), ([10, 10], 10), ([4] * 5, 16)])
def test_sessions_are_held_out_whole(sizes, n_train):
    sessions = np.repeat(range(len(sizes)), sizes)
    assert (
        len(hold_out(mulch.Events([0] * 20, [1] * 20, range(20), sessions=sessions))[0]) == n_train
    )
