import numpy as np
import pytest

from mulch.models.forecast.relevance import relevance


@pytest.mark.parametrize(
    ("means", "counts"),
    [
        ([9, 30, 25, 40, 35], [0, 22, 41, 38]),
        ([0.01, 0.01, 0.3, 0.2], [5, 1, 0]),
        ([5, 5, 900], [5, 5]),
        ([9, 0.1, 30, 28, 0.1, 35], [7, 0, 22, 50, 0]),
        ([9, 30, 0.1, 0.1, 2, 0.01, 35], [0, 22, 0, 1, 0, 0]),
    ],
)
@pytest.mark.parametrize("echoes", [[], [30, 0]])
def test_the_weights_are_those_of_the_manual(means, counts, echoes):
    quiet = min(0.5, means[-1] / 10)
    nights = [n == 0 and mean < quiet for mean, n in zip(means, counts, strict=False)]
    tests = [window for window in range(1, len(counts)) if not nights[window]][::-1]
    mornings = [window for window in tests if nights[window - 1]]
    expected = np.zeros(len(counts))
    for age, window in enumerate(tests):
        if not nights[-1]:
            expected[window] = 0.9**age
        elif window in mornings:
            expected[window] = 0.9 ** mornings.index(window)
        else:
            expected[window] = 0.9**age * (1 - (len(mornings) + len(echoes)) / 7)
    places = np.arange(-len(echoes), len(counts))
    means, counts = np.array([33] * len(echoes) + means), np.array(echoes + counts)
    found = relevance(means, counts, is_echo=places < 0, is_test=places != 0)
    assert found == pytest.approx([1] * len(echoes) + expected.tolist())


def test_with_many_mornings_no_other_window_counts():
    means, counts = np.resize([0.01, 30, 30], 32), np.resize([0, 30, 30], 31)
    found = relevance(means, counts, np.zeros(31, bool), np.ones(31, bool))
    assert found[1::3] == pytest.approx(0.9 ** np.arange(10)[::-1])
    assert not np.delete(found, slice(1, None, 3)).any()
