"""How many groups are worth their description, with likelihoods that the tests make up."""

import numpy as np
import pytest
from support import random_events

import mulch
from mulch.analysis import group_search
from mulch.analysis.group_search import count_of_groups, show_in_partners
from mulch.models.parts.groups.graph import Graph
from mulch.models.parts.partition import Partition


@pytest.fixture
def count(monkeypatch):
    """The nodes are dealt out evenly, and each number of groups has the worth that is given."""

    def search(worths, n_nodes=24, counts=None, n_clear=2, n_communities=2, in_partners=7):
        events = random_events(0, n_nodes, 100)
        tried = set()

        def fit(model, events, labels=None):
            k = model.n_blocks
            tried.add(k)
            cost = n_nodes * np.log(k) + 4 * (k**2 - 1)
            model.log_likelihood_ = -1000 + (k > 1) * (worths.get(k, 0) + cost - in_partners)
            return model

        monkeypatch.setattr(mulch.MULCH, "fit", fit)
        monkeypatch.setattr(Graph, "score", lambda *_: in_partners)
        monkeypatch.setattr(group_search, "count_groups", lambda _, most: min(n_clear, most))
        monkeypatch.setattr(group_search, "communities", lambda *_: np.arange(n_communities))
        monkeypatch.setattr(
            group_search, "group_partition", lambda _, k, seed: Partition(np.arange(n_nodes) % k, k)
        )
        return count_of_groups(mulch.MULCH(), events, counts, print), sorted(tried - {1})

    return search


@pytest.mark.parametrize("counts", [None, [1, 2]])
@pytest.mark.parametrize(("entropies", "expected"), [(1.24, 1), (1.26, 2)])
def test_groups_must_be_firm(count, entropies, expected, counts):
    assert count({2: entropies * 24 * np.log(2)}, counts=counts)[0] == expected


@pytest.mark.parametrize(
    ("n_nodes", "worth", "in_partners", "expected"),
    [(1000, 1.3, 0, 2), (1002, 2.1, 2.1, 2), (1002, 1.9, 2.1, 1), (1002, 2.1, 1.9, 1)],
)
def test_among_many_nodes_they_must_be_firmer(count, n_nodes, worth, in_partners, expected):
    entropy = n_nodes * np.log(2)
    assert count({2: worth * entropy}, n_nodes, in_partners=in_partners * entropy)[0] == expected


@pytest.mark.parametrize(("lead", "expected"), [(4.9, 2), (5.1, 4)])
def test_more_groups_must_be_clearly_better(count, lead, expected):
    assert count({2: 100, 4: 100 + lead})[0] == expected


def test_the_candidates(count):
    firm = dict.fromkeys(range(2, 9), 100)
    assert count(firm, n_clear=3, n_communities=7)[1] == [3, 4, 5, 7]
    assert count(firm, n_clear=7, n_communities=20)[1] == [7, 8]  # three nodes in each
    assert count(firm, n_communities=1)[1] == [2, 3, 4]
    assert count(firm, n_clear=1) == count(firm, n_nodes=2) == count(firm, counts=[1]) == (1, [])
    assert count({}, counts=[5], n_clear=1) == (5, [])
    assert count({6: 9}, counts=[6, 4], n_clear=1) == (6, [4, 6])


@pytest.mark.parametrize("score", [0, 0.5])
def test_groups_show_in_the_partners_if_they_gain_anything(score, monkeypatch):
    monkeypatch.setattr(Graph, "score", lambda *_: score)
    assert show_in_partners(random_events(0), 2, 0) == (score > 0)
