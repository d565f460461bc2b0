"""The sentences and tables of "Who belongs together"."""

from collections import Counter

import pandas as pd

from mulch.analysis.groups import Block, Groups
from mulch.events.container import Events
from mulch.report.fit import wording
from mulch.report.text import number

_NAMES_SHOWN = 15  # per block
_NOTABLE_FACTOR = 1.5
_KINDS = {  # for one block, and for several
    "community": (
        "is a community, whose members favour each other",
        "are communities, whose members favour each other",
    ),
    "role": (
        "is a role, marked by its dealings with other blocks",
        "are roles, marked by their dealings with other blocks",
    ),
    "timing": ("differs in the timing of its events", "differ in the timing of their events"),
    "unclear": ("does not clearly stand out", "do not clearly stand out"),
}


def kinds_sentence(blocks: list[Block]) -> str:
    counts = Counter(block.kind for block in blocks)
    if len(counts) == 1:
        return f"They {_KINDS[blocks[0].kind][1]}."
    parts = [f"{count} {_KINDS[kind][count > 1]}" for kind, count in counts.most_common()]
    return f"Of these, {'; '.join(parts)}."


def blocks_table(groups: Groups, events: Events) -> pd.DataFrame:
    rows = []
    for block in groups.blocks:
        names = ", ".join(map(str, events.names[block.members[:_NAMES_SHOWN]]))
        mode = f" ({events.nodes[block.members[0]][0]}s)" if events.network == "two_mode" else ""
        rows.append(
            {
                "Block": f"{block.number}{mode}",
                "Nodes": number(len(block.members)),
                "Events with a member": number(block.n_events),
                "What it is like": f"{_sentence(block, events)} {_by_trait(block, groups)}".strip(),
                "Members, busiest first": names + ", …" * (len(block.members) > _NAMES_SHOWN),
            }
        )
    return pd.DataFrame(rows)


def _sentence(block: Block, events: Events) -> str:
    def share(other: int, with_whom: str) -> str:
        actual, by_chance = block.shares[other], block.by_chance[other]
        return f"{actual:.0%} of its dealings are {with_whom} ({by_chance:.0%} by chance)"

    facts = []
    if events.network != "two_mode":
        facts.append(share(block.number, "inside it"))
    if block.favourite is not None:
        facts.append(share(block.favourite, f"with block {block.favourite}"))
    if not 1 / _NOTABLE_FACTOR < block.busyness < _NOTABLE_FACTOR:
        facts.append(f"a member has {block.busyness:.2g} times the average number of events")
    if not 1 / (1 + _NOTABLE_FACTOR) < block.sent < _NOTABLE_FACTOR / (1 + _NOTABLE_FACTOR):
        facts.append(f"it sends {block.sent:.0%} of its events with other blocks")
    if block.cause is not None:
        cause, own, elsewhere = block.cause
        label = wording.cause_label(cause, events)
        facts.append(
            f"“{label}” explains {own:.0%} of its own events, and {elsewhere:.0%} of others"
        )
    kind = {"timing": "Set apart by timing", "unclear": "Much like the rest"}.get(block.kind)
    opening = kind or f"A {block.kind}"
    return f"{opening}: {'; '.join(facts)}." if facts else f"{opening}."


def _by_trait(block: Block, groups: Groups) -> str:
    if groups.alignment is None or block.number not in groups.commonest:
        return ""
    value, share = groups.commonest[block.number]
    return f"Its commonest {groups.alignment.index[0]} is {value} ({share:.0%})."
