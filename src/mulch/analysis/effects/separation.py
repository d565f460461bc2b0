"""Terms that separate the events perfectly, as the class does where classes never meet.

Such an effect is infinite: the pairs on the other side of the term are in effect not at risk.
"""

from typing import NamedTuple

import numpy as np

from mulch._compute import Array
from mulch.analysis.effects.columns import Column
from mulch.analysis.effects.estimate import Sample
from mulch.analysis.effects.likelihood import PartialLikelihood
from mulch.analysis.effects.uncertainty import Spread, designs_of, placebo_dispersion


class Separation(NamedTuple):
    column: Column
    value: float  # of the term, at all events; no pair has a more extreme one
    n_events: int
    share: float  # of the pairs at risk, those with this value
    p_value: float  # NaN if one or two nodes or pairs decide it

    def holds(self, src: Array, dst: Array) -> Array:
        return self.column.values(src, dst) == self.value

    def sentence(self) -> str:
        factor, *others = self.column.factors
        events = f"all {self.n_events:,} events"
        if not self.column.known.all():
            events += " between nodes that have a value"
        pairs = f"{100 * self.share:.3g}% of the pairs"
        if others or factor.kind != "same" or factor.level is not None:
            where = f"where it is {self.value:g}"
            return (
                f"{self.column.name} decides who has events: {events} are on the {pairs} {where}."
            )
        alike, unlike = f"the same {factor.name}", f"a different {factor.name}"
        always, never = (alike, unlike) if self.value else (unlike, alike)
        return (
            f"Nodes with {never} never deal with each other: {events} are on the {pairs} "
            f"with {always}."
        )


def separation_by(column: Column, sample: Sample) -> Separation | None:
    """The `sample` is one without a history."""
    coded = sample.events.coded
    is_known = column.known[0, coded.src] & column.known[1, coded.dst]
    at_events = column.values(coded.src[is_known], coded.dst[is_known])
    value = float(at_events[0])
    if (at_events != value).any():
        return None
    likelihood = PartialLikelihood(sample.choices, [column], sample.events.at_risk, None)
    values = column.values(likelihood.src, likelihood.dst)
    if (values.min() == value) == (values.max() == value):
        return None
    fit = likelihood.pair_fit(likelihood.at(np.zeros(1)), sample.by_sender)
    is_other = values != value
    if not np.isin(fit.groups[is_other], fit.groups[~is_other]).any():
        return None  # the term is the same throughout each choice

    share = fit.expected[~is_other].sum() / fit.expected.sum()
    deviance = -2 * fit.observed.sum() * np.log(share)
    (design,) = designs_of(fit._replace(terms=is_other[:, None].astype(float)))
    dispersion, freedom = placebo_dispersion(fit, design)
    p_value = Spread(np.sqrt(dispersion), freedom).p_value(np.sqrt(deviance))
    p_value = np.nan if design.rests_on_few else p_value
    return Separation(column, value, len(at_events), float(share), p_value)
