"""The same work done by other software, in the same process."""

import os
import sys
from pathlib import Path

import numpy as np

import mulch
from benchmarks import networks
from benchmarks.measuring import Values, timed

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))


def tick() -> Values:
    """A MULCH on 20 nodes, as a Hawkes process of 380 dimensions."""
    import oracles
    from support import two_blocks
    from tick.hawkes import ModelHawkesSumExpKernLogLik, SimuHawkesSumExpKernels

    model = two_blocks(20)
    events, decays = model.simulate(200, 0), 1 / model.timescales_
    pairs, base, weights = oracles.as_multivariate(model)
    frame = events.to_frame()
    times = [
        frame.time[(frame.sender == i) & (frame.receiver == j)].to_numpy(copy=True)
        for i, j in pairs
    ]

    def their_likelihood() -> float:
        loss = (
            ModelHawkesSumExpKernLogLik(decays)
            .fit(times, events.end)
            .loss(np.append(base, weights))
        )
        return -loss * len(events) - len(pairs) * events.end  # tick's is relative to unit rates

    def their_simulation() -> None:
        SimuHawkesSumExpKernels(weights, decays, base, 200, seed=1, verbose=False).simulate()

    ours, direct = model.log_likelihood(events), []
    formula = timed(lambda: direct.append(oracles.log_likelihood(model, events)), 1)
    np.testing.assert_allclose([their_likelihood(), *direct], ours, rtol=1e-9)
    likelihood = timed(lambda: model.log_likelihood(events.replaced()), 9)
    return {
        "likelihood": [likelihood, timed(their_likelihood)],
        "formula": [likelihood, formula],
        "simulation": [timed(lambda: model.simulate(200, 0), 9), timed(their_simulation, 1)],
    }


def raphtory(name: str) -> Values:
    """Motifs within a week. Building raphtory's graph is not timed; building our indexes is."""
    from raphtory import Graph, algorithms

    if name == "CollegeMsg":
        events = mulch.read_events(Path(os.environ["MULCH_USER_FILES"]) / "CollegeMsg.txt")
    else:
        events = networks.real(name).train
    graph, per_unit = Graph(), events.time_unit or 1
    for src, dst, time in zip(
        events.coded.src.tolist(), events.coded.dst.tolist(), events.times, strict=True
    ):
        graph.add_edge(round(time * per_unit), src, dst)
    ours = timed(lambda: mulch.count_motifs(events.replaced(), "1w"), 7)
    theirs = timed(lambda: algorithms.global_temporal_three_node_motif(graph, 604_800, threads=1))
    return {"motifs": [ours, theirs]}
