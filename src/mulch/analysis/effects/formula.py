"""Parsing terms such as `same(team) + send(legal):receive(legal)`. Nothing is run as code."""

import re
from typing import NamedTuple

from mulch._checks import nearest
from mulch.errors import InputError

KINDS = ("send", "receive", "sum", "same", "difference", "tie")

_WORD = r""""[^"]*"|'[^']*'|`[^`]*`|[^\s,()="'`][^,()=]*?"""
_FACTOR = re.compile(
    rf"""\s*(?P<kind>\w+)\s*\(\s*(?P<name>{_WORD})\s*
    (?: ==?\s*(?P<level>{_WORD}) | ,\s*ref(?:erence)?\s*=\s*(?P<reference>{_WORD}) )?
    \s*\)\s*(?P<joint>[+:]|\Z)""",
    re.VERBOSE,
)


class Factor(NamedTuple):
    kind: str
    name: str  # of a trait, or of a table of pairs
    level: str | None = None
    reference: str | None = None

    def __str__(self) -> str:
        level = "" if self.level is None else f"={self.level}"
        against = "" if self.reference is None else f" vs {self.reference}"
        return f"{self.kind}({self.name}{level}{against})"


Term = tuple[Factor, ...]  # their product


def parse(formula: str) -> list[Term]:
    if not isinstance(formula, str) or not formula.strip():
        raise InputError(f"the terms must be text such as 'same(department)', got {formula!r}")
    terms: list[Term] = []
    position, joint = 0, "+"
    while joint:
        if (match := _FACTOR.match(formula, position)) is None:
            rest = formula[position:].strip()
            raise InputError(
                f"cannot read the terms {f'from {rest!r} on' if rest else 'to their end'}; "
                "write them like same(department) + send('job title'):receive(age)"
            )
        factor = _factor(match)
        terms.append((*terms.pop(), factor) if joint == ":" else (factor,))
        position, joint = match.end(), match["joint"]
    return terms


def _factor(match: re.Match[str]) -> Factor:
    kind = match["kind"]
    if kind not in KINDS:
        raise InputError(f"there is no term {kind!r}; {nearest(kind, KINDS)}")
    name, level, reference = (_unquoted(match[part]) for part in ("name", "level", "reference"))
    if level is not None and kind in ("difference", "tie"):
        raise InputError(f"{kind}({name}) takes no level")
    if reference is not None and kind not in ("send", "receive", "sum"):
        raise InputError(f"{kind}({name}) takes no reference")
    return Factor(kind, str(name), level, reference)


def _unquoted(word: str | None) -> str | None:
    return word[1:-1] if word and word[0] in "\"'`" else word
