"""Partner choice, the start-up and the rhythm, transcribed directly and slowly."""

from collections import Counter
from itertools import groupby, pairwise
from math import exp, log

import numpy as np
import oracles
from support import rows_of


def chances(rows, v, candidates):
    """For each of the five choices, {w: p(w given v)} after `rows`."""

    def partners(node):
        return Counter(y if x == node else x for x, y, _ in rows if node in (x, y))

    def normalised(weights):
        total = sum(weights.get(w, 0) for w in candidates)
        return {w: weights.get(w, 0) / total if total else 1 / len(candidates) for w in candidates}

    def lately(memory):
        weights, place = Counter(), 0
        for _, tied in groupby(rows, key=lambda row: row[2]):
            tied = list(tied)
            weight = np.mean([exp((place + k - len(rows)) / memory) for k in range(len(tied))])
            place += len(tied)
            for node in (end for row in tied for end in row[:2]):
                weights[node] += weight
        return normalised(weights)

    two_steps = Counter()
    for u, count in partners(v).items():
        onward = set(partners(u)) - {v} or candidates
        two_steps.update(dict.fromkeys(onward, count / len(onward)))
    popular = {w: len(partners(w)) + 0.25 for w in candidates}
    return [*map(normalised, (partners(v), two_steps, popular)), lately(20), lately(500)]


def clock(model, t):
    """The model's own time, and its speed."""
    hour = 3600 / (model.time_unit_ or 1)
    whole = int(t // hour)
    weeks, rest = divmod(whole, 168)
    speed = model.rhythm_[rest]
    return hour * (168 * weeks + model.rhythm_[:rest].sum()) + speed * (t - whole * hour), speed


def terms(model, events, rows, i, j):
    """After `rows`: the constant rate of i→j, and (time, jump, decay) of all that excites it."""
    constant, excited = oracles.mulch_terms(
        model, oracles.blocks_of(model, events.nodes), rows, i, j
    )
    excited, nodes, decays = (
        [term[1:] for term in excited],
        list(events.nodes),
        1 / model.timescales_,
    )
    for side, (anchor, other) in enumerate(((i, j), (j, i))):
        candidates = [w for w in nodes if w != anchor]
        p = np.array([choice[other] for choice in chances(rows, anchor, candidates)])
        constant += model.partner_rates_[side] @ p
        for row in rows:
            for source in (source for source in (0, 1) if row[source] == anchor):
                jumps = p @ model.partner_weights_[side, source] * decays
                excited += zip([row[2]] * len(decays), jumps, decays, strict=True)
    jumps = model.start_up_ * decays / (len(nodes) * (len(nodes) - 1))
    return constant, [*excited, *zip([events.start] * len(decays), jumps, decays, strict=True)]


def intensity(model, events, i, j, t):
    constant, excited = terms(model, events, [r for r in rows_of(events) if r[2] < t], i, j)
    now, speed = clock(model, t)
    fading = (jump * exp(-beta * (now - clock(model, s)[0])) for s, jump, beta in excited)
    return speed * (constant + sum(fading))


def integral(model, events, rows, i, j, low, high):
    """Of the intensity, if nothing followed `rows`."""
    constant, excited = terms(model, events, rows, i, j)
    low, high = clock(model, low)[0], clock(model, high)[0]
    return constant * (high - low) + sum(
        jump / beta * exp(-beta * (low - clock(model, s)[0])) * (1 - exp(-beta * (high - low)))
        for s, jump, beta in excited
    )


def log_likelihood(model, events):
    rows, nodes = rows_of(events), events.nodes
    total = sum(log(intensity(model, events, *row)) for row in rows)
    for low, high in pairwise(sorted({events.start, *events.times, events.end})):
        past = [row for row in rows if row[2] <= low]
        total -= sum(
            integral(model, events, past, i, j, low, high) for i in nodes for j in nodes if i != j
        )
    return total
