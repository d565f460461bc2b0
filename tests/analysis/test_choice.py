from support import two_blocks

import mulch


def test_without_a_start_up_rate_none_is_fitted():
    events = two_blocks(8, mu=0.03).simulate(60, 3)
    fading = events.take(events.times < 60 * (1 - events.coded.src / 9))
    assert mulch.auto_fit(fading, 1).start_up_.any()
    assert not mulch.auto_fit(fading, 1, start_up=False).start_up_.any()
