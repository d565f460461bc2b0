import numpy as np
import pytest
from scipy.stats import kstest

from mulch.models.parts.goodness import GoodnessOfFit


@pytest.mark.parametrize("size", [1, 7, 400])
@pytest.mark.parametrize("scale", [0.5, 1, 2])
def test_it_is_scipys_test(size, scale):
    gaps = np.random.default_rng(size).exponential(scale, size)
    expected = kstest(gaps, "expon")
    assert GoodnessOfFit.of(gaps)[:2] == pytest.approx((expected.statistic, expected.pvalue))
