"""Exact simulation with partner choice.

A child's time is drawn with its parent, but its partner only when that time has come, since the
choice depends on all that happens before. So events wait in a queue.
"""

from typing import Any, NamedTuple

import numpy as np

from mulch._compute import Array, helper, kernel, routine
from mulch.errors import ExplosionError
from mulch.events.networks import PairsAtRisk
from mulch.models.base import Simulator
from mulch.models.mulch.terms.contacts import N_CHOICES, Contacts, chosen_partner, remember
from mulch.models.mulch.terms.partners import Partners
from mulch.models.parts.branching import Blocks, Branching, descendants, immigrants_into
from mulch.models.parts.draws import (
    FULL,
    History,
    Key,
    Rows,
    delay_of,
    drawn_rows,
    next_arrival,
    put,
    remaining,
    subkey,
    uniform,
)


class _Shared(NamedTuple):
    """In a row that waits, the end still to be chosen holds −1 − the choice."""

    anchors: Array  # (2, n) the nodes that may be the sender, and the receiver, come first
    n_anchors: Array  # (2,)
    rates: Array  # (2 × 5,) of all anchors together
    theta: Array  # (Q, 20) summed along the side, the source and the choice
    decays: Array
    start_up: Array  # (Q,) the events still to come


def simulator(
    branching: Branching,
    shared: Partners,
    at_risk: PairsAtRisk,
    history: History,
    age: float,
    room: int,
) -> Simulator:
    """`age` is how long the history has been observed, and `room` a guess at a run's size."""
    blocks = branching.blocks()
    decays = branching.decays[0, 0].copy()
    known = len(history.times)
    may_be = at_risk.may_be
    terms = _Shared(
        np.argsort(~may_be, axis=1, kind="stable"),
        may_be.sum(axis=1),
        (shared.rates * may_be.sum(axis=1, keepdims=True)).ravel(),
        np.ascontiguousarray(np.cumsum(shared.theta.reshape(-1, len(decays)).T, axis=1)),
        decays,
        shared.start_up * np.exp(-decays * age),
    )

    def simulate(duration: float, rng: np.random.Generator, max_events: int) -> Any:
        def fill(rows: Rows, key: Key) -> int:
            count = immigrants_into(rows, known, key, blocks, duration)
            if count != FULL:
                count = _parentless(rows, count, key, terms, duration)
            if count == FULL:
                return FULL
            contacts = Contacts.empty(at_risk.modes, len(rows.times))
            return _play(rows, known, count, blocks, terms, contacts, duration)

        if (rows := drawn_rows(fill, rng, max_events, history, room)) is None:
            radius = branching.radii().max() + shared.theta.sum()
            raise ExplosionError.at_cap(max_events, float(radius))
        return rows

    return simulate


@kernel
def _parentless(rows: Rows, count: int, key: Key, terms: _Shared, duration: float) -> int:
    """Add the events of the anchors' base rates, and of the start-up."""
    key = subkey(key, 1 << 40)
    for term in range(len(terms.rates) + len(terms.decays)):
        stream = subkey(key, term)
        born = 0
        q = term - len(terms.rates)
        mean = terms.rates[term] * duration if q < 0 else terms.start_up[q]
        arrival = next_arrival(stream, 0, 0.0, mean)
        while arrival < np.inf:
            own = subkey(stream, born)
            time = arrival / mean * duration if q < 0 else delay_of(arrival, mean, terms.decays[q])
            if time > duration:
                break
            if count == len(rows.times):
                return FULL
            x = terms.anchors[0, int(uniform(own, 0) * terms.n_anchors[0])]
            y = terms.anchors[1, int(uniform(own, 1) * terms.n_anchors[1])]
            attempt = 1
            while q >= 0 and y == x:
                attempt += 1
                y = terms.anchors[1, int(uniform(own, attempt) * terms.n_anchors[1])]
            if q < 0:
                x, y = (x, -1 - term) if term < N_CHOICES else (-1 - term % N_CHOICES, y)
            put(rows, count, x, y, time, own)
            count = count + 1
            born = born + 1
            arrival = next_arrival(stream, born, arrival, mean)
    return count


@kernel
def _play(
    rows: Rows,
    known: int,
    count: int,
    blocks: Blocks,
    terms: _Shared,
    contacts: Contacts,
    duration: float,
) -> int:
    """Go through the `known` history and then the queue, and return the number of rows."""
    room = len(rows.times)
    times = rows.times
    src = np.empty(room, np.int64)
    dst = np.empty(room, np.int64)
    when = np.empty(room)  # in order
    queue = np.empty(room, np.int64)
    waiting = 0
    queued = known
    done = 0
    count = descendants(rows, 0, known, count, blocks, duration)
    while count != FULL and done < count:
        while queued < count:
            _push(queue, waiting, queued, times)
            waiting = waiting + 1
            queued = queued + 1
        row = done
        if done >= known:
            row = _pop(queue, waiting, times)
            waiting = waiting - 1
            x, y = rows.src[row], rows.dst[row]
            if min(x, y) < 0:
                remember(contacts, src, dst, when, done, np.inf)
                key = subkey(rows.keys[row], 1 << 41)
                partner = chosen_partner(contacts, src, dst, when, max(x, y), -1 - min(x, y), key)
                rows.src[row], rows.dst[row] = (x, partner) if y < 0 else (partner, y)
            count = descendants(rows, row, row + 1, count, blocks, duration)
        src[done], dst[done], when[done] = rows.src[row], rows.dst[row], times[row]
        done += 1
        if count != FULL:
            count = _choosers(rows, row, count, terms, duration)
    return count


@routine
def _choosers(rows: Rows, parent: int, count: int, terms: _Shared, duration: float) -> int:
    """Append the children of one row in which its sender or its receiver picks a partner."""
    then = rows.times[parent]
    for q, decay in enumerate(terms.decays):
        stream = subkey(rows.keys[parent], len(terms.decays) + q)
        born = 0
        total = terms.theta[q, -1]
        left = remaining(total, decay, then)
        arrival = next_arrival(stream, 0, 0.0, left)
        while arrival < np.inf:
            own = subkey(stream, born)
            time = max(then, 0.0) + delay_of(arrival, left, decay)
            if time > duration:
                break
            if count == len(rows.times):
                return FULL
            term = 0
            share = uniform(own, 0) * total
            while terms.theta[q, term] <= share:
                term += 1
            anchor = rows.dst[parent] if term // N_CHOICES % 2 else rows.src[parent]
            if term < 2 * N_CHOICES:
                put(rows, count, anchor, -1 - term % N_CHOICES, time, own)
            else:
                put(rows, count, -1 - term % N_CHOICES, anchor, time, own)
            count = count + 1
            born = born + 1
            arrival = next_arrival(stream, born, arrival, left)
    return count


@helper
def _push(heap: Array, size: int, row: int, times: Array) -> None:
    while size > 0 and times[heap[(size - 1) // 2]] > times[row]:
        heap[size] = heap[(size - 1) // 2]
        size = (size - 1) // 2
    heap[size] = row


@helper
def _pop(heap: Array, size: int, times: Array) -> int:
    first = heap[0]
    last = heap[size - 1]
    place = 0
    while 2 * place + 1 < size - 1:
        child = 2 * place + 1
        child += child + 1 < size - 1 and times[heap[child + 1]] < times[heap[child]]
        if times[heap[child]] >= times[last]:
            break
        heap[place], place = heap[child], child
    heap[place] = last
    return first
