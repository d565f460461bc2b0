"""Which blocks a fit gets: the candidates, their scores, and the rule that picks one.

1. Separate pieces come first, each with the groups that rule 2 finds in it alone.
2. Else the groups in who meets whom, if any pay for their description.
3. Else the blocks that predict best, if that is clearly better than one block does.

Validation comes last because it is noisy, and since blocks that mean nothing to anyone often
predict a little better than real groups. Only it can see blocks that differ in timing alone.
"""

from typing import NamedTuple

import numpy as np

from mulch._margins import SCORE_MARGIN, first_best
from mulch.analysis.validation import Trial
from mulch.events.container import Events
from mulch.models.mulch.model import MULCH
from mulch.models.parts.groups.division import Division, best_of, price_among, worthiest
from mulch.models.parts.groups.pieces import Pieces
from mulch.models.parts.groups.start import blocks_for, divisions_of, group_labels, groups_by_piece
from mulch.models.parts.partition import Partition

# Meaningless blocks gain up to 0.01 per event, and on few events a few units in all.
_BEYOND_CHANCE, _BEYOND_CHANCE_IN_ALL = 0.015, 4


class GroupTrials(NamedTuple):
    """Candidates from who meets whom."""

    trials: list[Trial]
    divisions: list[Division]  # one for each
    n_pieces: int  # that are no crumbs

    @classmethod
    def of(cls, simplest: MULCH, events: Events, counts: list[int] | None) -> "GroupTrials":
        """With the numbers of blocks in `counts`, or else with those that the events suggest."""
        seed, main = simplest.random_state, Pieces.of(events).main
        if counts is None and len(main) > 1:
            counts = [blocks_for(events, groups_by_piece(events, seed).sum())]
        if counts is None:
            divisions = divisions_of(events, main[0], seed) if len(main) else []
            counts = [blocks_for(events, division.n_groups) for division in divisions]
        else:
            counts = [count for count in counts if count > 1]
            divisions = [_division(events, count, seed) for count in counts]
        source = f"{len(main):,} separate pieces" if len(main) > 1 else "who meets whom"
        trials = []
        for count, division in zip(counts, divisions, strict=True):
            model = simplest.clone().set_params(n_blocks=count, start="groups")
            name = f"K = {count}, from {source}"
            trials.append(Trial(name, model, gain=division.gain, cost=division.cost))
        return cls(trials, divisions, len(main))

    @property
    def firmest(self) -> int:
        return self.divisions.index(worthiest(self.divisions))

    @property
    def winner(self) -> int | None:
        """By rules 1 and 2."""
        if self.trials and self.n_pieces > 1:
            return self.firmest
        return self.firmest if best_of(self.divisions) else None

    def judged(self) -> list[Trial]:
        return [
            trial._replace(kept=place == self.winner, reason=self._reason(place))
            for place, trial in enumerate(self.trials)
        ]

    def _reason(self, place: int) -> str:
        if self.n_pieces > 1 and place == self.winner:
            return "Separate pieces come first, whatever they cost. Each is divided on its own."
        if self.n_pieces <= 1 and self.divisions[place].worth() <= 0:
            return "It gains less than it costs to describe."
        price = price_among(self.divisions)
        measure = "gain less cost" if price == 1 else f"gain less {price} × cost"
        return f"Its {measure} is {'the' if place == self.winner else 'not the'} highest."


def _division(events: Events, n_blocks: int, seed: int | None) -> Division:
    labels = group_labels(events, n_blocks, seed)
    return Division.of(events, Partition.coarsest(events).divided(labels, n_blocks))


def by_prediction(trials: list[Trial], one_block: Trial | None, n_events: int) -> list[Trial]:
    """By rule 3, on so many validation events. None is kept if `one_block` stands."""
    scores = np.array([trial.log_likelihood for trial in trials])
    best = first_best(scores, SCORE_MARGIN) if trials else None
    margin = max(_BEYOND_CHANCE, _BEYOND_CHANCE_IN_ALL / n_events)
    judged = []
    for place, trial in enumerate(trials):
        if one_block is not None and scores[place] <= one_block.log_likelihood + margin:
            kept, reason = False, f"It does not beat one block by {margin:.3f}, as chance might."
        elif place == best:
            kept, reason = True, "It predicts best, and no groups of partners pay for themselves."
        else:
            kept, reason = False, "Other blocks predict better."
        judged.append(trial._replace(kept=kept, reason=reason))
    return judged
