import numpy as np
import pandas as pd
import pytest

import mulch
from mulch.report.fit.together import pieces_sentence


def pairs(n_pieces, n_events):
    first = np.repeat(2 * np.arange(n_pieces), n_events)
    return mulch.Events(first, first + 1, np.arange(len(first)))


@pytest.mark.parametrize(
    ("n_pieces", "n_events", "n_blocks", "ending"),
    [
        (3, 10, 3, "The largest has 2 of the 6 nodes that have events."),
        (3, 10, 2, "2 of the pieces share a block with another."),
        (3, 9, 1, "events. The search gives no block of its own to a piece that chance could"),
        (70, 10, 64, "7 of the pieces share a block with another. The search makes at most 64"),
    ],
)
def test_pieces_that_share_a_block_are_counted_and_explained(n_pieces, n_events, n_blocks, ending):
    labels = pd.Series(np.minimum(np.arange(2 * n_pieces) // 2, n_blocks - 1))
    text = pieces_sentence(pairs(n_pieces, n_events), labels)
    assert text.startswith(f"The network is in {n_pieces} separate pieces")
    assert ending in text
    assert ("search" in text) == ("search" in ending)


def test_one_piece_is_not_spoken_of():
    assert pieces_sentence(pairs(1, 10), pd.Series([0, 0])) is None
