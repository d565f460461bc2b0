"""Going on when one part of a report cannot be made."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from mulch.errors import GapWarning, InputError

Result = TypeVar("Result")


class Gaps(dict[str, str]):
    """What is missing, and why."""

    def attempt(self, what: str, make: Callable[..., Result], *arguments: Any) -> Result | None:
        try:
            return make(*arguments)
        except GapWarning:  # where warnings are errors, as in the tests
            raise
        except Exception as error:  # whatever the fault, the rest of the report is worth having
            named = isinstance(error, InputError)
            self[what] = str(error) if named else f"{type(error).__name__}: {error}"
            warnings.warn(f"could not make {what}: {self[what]}", GapWarning, stacklevel=2)
            return None
