"""What sets off what."""

import numpy as np
import pytest
from support import random_events, rows_of, two_blocks, with_all_terms

import mulch
from mulch.models.mulch.terms.contacts import CHOICES

SCALES = [2.0, 0.1]


def test_every_delay_belongs_to_a_cause():
    model = with_all_terms()
    model.partner_weights_[:, :, CHOICES.index("popular")] = 0  # it is still picked unprompted
    events = model.simulate(30, 0)
    causes = model.excitation_shares(events).drop(["base rate", "start-up"])
    assert list(model.delays(events).index) == list(causes.index)


@pytest.mark.parametrize("network", ["directed", "undirected", "two_mode"])
def test_events_set_off_add_up_to_the_shares_of_the_causes(network):
    frame = with_all_terms(n_nodes=8).simulate(80, 0).to_frame()
    events = mulch.Events(
        frame.sender,
        frame.receiver,
        frame.time.round(1),
        network=network,
        sessions=frame.time // 30,
    )
    model = mulch.MULCH(2, SCALES, partner_choice="all").fit(events)
    shares = model.excitation_shares(events).drop(["base rate", "self"])
    assert model.events_set_off(events).sum() == pytest.approx(shares.sum() * len(events))


def test_an_event_sets_off_its_share_of_each_later_intensity():
    model = two_blocks(6)
    events = random_events(0, 6, 12, ties=False, span=3)
    rows = rows_of(events)

    def rate(history, row):
        return model.intensity(events.take(np.array(history, int)), *row)[0]

    direct = [
        sum(
            (rate([parent], row) - rate([], row)) / rate(range(12), row)
            for row in rows[parent + 1 :]
            if row[:2] != rows[parent][:2]
        )
        for parent in range(12)
    ]
    assert model.events_set_off(events).tolist() == pytest.approx(direct)
