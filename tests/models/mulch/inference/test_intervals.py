"""Intervals beside the shared terms."""

import numpy as np
import pandas as pd
import pytest
from support import one_choice, two_blocks

import mulch

SCALES = [2.0, 0.1]


@pytest.mark.parametrize(("n_blocks", "n_runs"), [(1, 30), (2, 12)])
def test_intervals_cover_the_truth_beside_partner_choice(n_blocks, n_runs):
    blocks, own = two_blocks(8, mu=0.02), slice(n_blocks)
    truth = mulch.MULCH.from_parameters(
        blocks.mu_[own, own],
        blocks.alpha_[own, own] * 0.6,
        blocks.kernel_weights_[own, own],
        SCALES,
        labels=blocks.labels_ % n_blocks,
        partner_weights=one_choice("contacts").partner_weights_ * 0.6,
        partner_rates=[[0.05, 0, 0, 0, 0], [0] * 5],
    )
    values, tables = np.dstack((truth.mu_, truth.alpha_)).ravel(), []
    model = mulch.MULCH(n_blocks, SCALES, kernel="per_excitation", partner_choice="all")
    for seed in range(n_runs):
        events = truth.simulate(100, seed)
        table = model.fit(events, truth.labels_).intervals(events)[: len(values)]
        tables.append(table.assign(covered=(table.low <= values) & (values <= table.high)))
    by_parameter = pd.concat(tables).groupby("parameter")
    assert by_parameter.covered.mean().min() >= 0.9
    assert by_parameter.low.median()["self"] > 0  # so they are not just wide
