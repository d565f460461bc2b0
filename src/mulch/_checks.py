"""Checks of single arguments, with messages that name the argument."""

import math
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from mulch.errors import InputError


def check_integer(name: str, value: Any, minimum: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, got {value!r}")


def check_number(name: str, value: Any, *, zero: bool = False, optional: bool = False) -> None:
    """Require a finite positive number; `zero` admits 0 and `optional` admits None."""
    if value is None and optional:
        return
    finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not finite or value < 0 or (value == 0 and not zero):
        kind = "zero or a positive number" if zero else "a positive number"
        raise InputError(f"{name} must be {kind}, got {value!r}")


def check_share(name: str, value: Any) -> None:
    check_number(name, value)
    if value >= 1:
        raise InputError(f"{name} must lie between 0 and 1, got {value!r}")


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def preview(values: Any, limit: int = 5) -> str:
    """The first few of `values`, for a message."""
    values = list(values)
    return ", ".join(map(repr, values[:limit])) + (", ..." if len(values) > limit else "")


def check_seed(random_state: Any) -> None:
    if random_state is not None:
        check_integer("random_state", random_state, 0)


def nearest(name: str, known: Any) -> str:
    """Advice on a name that is not among the `known`."""
    by_lower_case = {str(own).lower(): own for own in known}
    close = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    if close:
        return f"did you mean {by_lower_case[close[0]]!r}?"
    return f"there are {preview(known, 12)}" if by_lower_case else "there are none"
