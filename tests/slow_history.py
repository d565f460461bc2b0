"""The definitions of the statistics and of the likelihoods, written out as slowly as they read."""

from itertools import combinations, permutations, product

import numpy as np
import pytest


def counts(
    rows, now, n, undirected, scale, window=np.inf, half_life=np.inf, timed=False, **options
):
    """N, and the rows that it is made of."""
    past = [row for row in rows if row.time < now and now - row.time < window + 1e-6 * timed]
    past = [row for row in past if options.get("type", row.type) == row.type]
    matrix = np.zeros((n, n))
    for row in past:
        weight = row.weight if options.get("weighted") else 1
        matrix[row.sender, row.receiver] += weight * 0.5 ** ((now - row.time) / half_life)
    matrix = matrix + matrix.T if undirected else matrix
    return (1.0 * (matrix > 0) if scale == "binary" else matrix), past


def follows(form, last, i, j, undirected):
    a, b = last.sender, last.receiver
    if undirected:
        return len({a, b} & {i, j}) == {"AB": 2, "AY": 1, "XY": 0}[form]
    letters = [{a: "A", b: "B"}.get(node, other) for node, other in ((i, "X"), (j, "Y"))]
    return "".join(letters) == form


def value(name, matrix, past, i, j, network, share, senders, receivers):
    undirected, everyone = network == "undirected", range(len(matrix))
    out, into = matrix.sum(axis=1), matrix.sum(axis=0)
    kind, argument = name[:-1].split("(")
    if kind == "shift":
        lasts = [row for row in past if row.time == past[-1].time]
        return any(follows(argument[3:], last, i, j, undirected) for last in lasts)
    if kind == "recency":
        own, other = ("sender", "receiver") if argument == "sent" else ("receiver", "sender")
        latest = {getattr(row, other): row.time for row in past if getattr(row, own) == i}
        return 1 / (1 + sum(time > latest[j] for time in latest.values())) if j in latest else 0
    if kind in ("inertia", "reciprocity"):
        part, whole = (matrix[i, j], out[i]) if kind == "inertia" else (matrix[j, i], into[i])
        n_partners = len(receivers) - (network != "two_mode")
        return (part / whole if whole else 1 / n_partners) if share else part
    if kind.endswith("degree"):
        node, side = (i, senders) if argument == "sender" else (j, receivers)
        degree = {"outdegree": out, "indegree": into, "degree": out + into}[kind][node]
        degree = out[i] + out[j] if undirected else degree
        total = matrix.sum() / (1 + undirected)
        return (degree / total if total else 1 / len(side)) if share else degree
    if kind == "four_cycle":
        paths = [(h, k) for h, k in product(senders, receivers) if h != i and k != j]
        return sum(min(matrix[i, k], matrix[h, k], matrix[h, j]) for h, k in paths)
    steps = {
        "transitivity": lambda h: (matrix[i, h], matrix[h, j]),
        "shared_partners": lambda h: (matrix[i, h], matrix[h, j]),
        "cycle": lambda h: (matrix[j, h], matrix[h, i]),
        "shared_receivers": lambda h: (matrix[i, h], matrix[j, h]),
        "shared_senders": lambda h: (matrix[h, i], matrix[h, j]),
    }[kind]
    return sum(min(steps(h)) for h in everyone)


def statistic(name, options, rows, now, pairs, network, senders, receivers):
    """For each of the pairs. The `rows` are those of one session."""
    is_count = not name.startswith(("shift", "recency"))
    options = {"scale": "log" if is_count else "count", **options}
    scale, n = options["scale"], max(receivers) + 1
    matrix, past = counts(rows, now, n, network == "undirected", **options)
    rest = network, scale == "share", senders, receivers
    values = np.array([value(name, matrix, past, i, j, *rest) for i, j in pairs], float)
    if scale == "std":
        is_varied = np.ptp(values) > 1e-9 * np.abs(values).max()
        return (values - values.mean()) / values.std(ddof=1) if is_varied else 0 * values
    return np.log1p(values) if scale == "log" else values


def all_pairs(network, senders, receivers):
    if network == "two_mode":
        return list(product(senders, receivers))
    return list((combinations if network == "undirected" else permutations)(senders, 2))


def likelihood(sets, coefficients):
    """With its slope and information. A set is (design, the chosen row or None, length or None)."""
    total, slope, information = 0, 0, 0
    for design, chosen, length in sets:
        rates = np.exp(design @ coefficients)
        expected = rates / rates.sum() if length is None else rates * length
        mean = expected @ design
        total -= np.log(rates.sum()) if length is None else expected.sum()
        slope -= mean
        information += (design.T * expected) @ design - np.outer(mean, mean) * (length is None)
        if chosen is not None:
            total += design[chosen] @ coefficients
            slope += design[chosen]
    return total, slope, information


def assert_at_the_maximum(table, sets):
    total, slope, information = likelihood(sets, table.estimate.to_numpy())
    assert table.attrs["log_likelihood"] == pytest.approx(total, abs=1e-7)
    assert np.linalg.solve(information, slope) / table.std_error.to_numpy() == pytest.approx(
        0, abs=1e-5
    )
    assert table.std_error.tolist() == pytest.approx(
        np.sqrt(np.diag(np.linalg.inv(information))), rel=1e-5
    )
