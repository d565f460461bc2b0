"""How much each past window says of how far off the next forecast may be."""

import numpy as np

from mulch._compute import Array

_DISCOUNT = 0.9  # on a past window, for each window since
_QUIET, _QUIET_SHARE = 0.5, 0.1  # a forecast below so many events, and this share of the next
_ENOUGH_ALIKE = 7  # windows after a night, from which no others count for the next such one


def discounts(n_windows: int) -> Array:
    """The weights of the last windows, up to the latest."""
    return _DISCOUNT ** np.arange(n_windows)[::-1]


def relevance(means: Array, counts: Array, is_echo: Array, is_test: Array) -> Array:
    """A weight for each of the `counts`; the `means` have one more, for the window to come.

    The echoes come first, and then the recent windows in order. A night that was foreseen says
    nothing, and would only push the day before it out of memory. The window after a night is harder
    to forecast than the rest of its day, so it goes by its like, as far as there are enough.
    """
    is_night = (counts == 0) & (means[:-1] < min(_QUIET, _QUIET_SHARE * means[-1]))
    is_telling = is_test & ~is_night
    weights = 1.0 * is_telling
    recent = np.flatnonzero(is_telling & ~is_echo)
    weights[recent] = discounts(len(recent))
    if is_night[-1]:
        is_like = is_telling & (is_echo | np.roll(is_night, 1))
        weights[~is_like] *= max(1 - is_like.sum() / _ENOUGH_ALIKE, 0)
        mornings = np.flatnonzero(is_like & ~is_echo)
        weights[mornings] = discounts(len(mornings))
    return weights
