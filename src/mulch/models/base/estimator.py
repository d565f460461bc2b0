"""Constructor arguments, handled as in scikit-learn."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache
from typing import Any, Self

from mulch._checks import preview
from mulch.errors import InputError


class Estimator(ABC):
    """Its constructor only stores its arguments, each under its own name."""

    @abstractmethod
    def _check_params(self) -> None:
        """Raise InputError for a bad constructor argument."""

    def checked(self) -> Self:
        """This model, if its arguments are good; otherwise an InputError."""
        self._check_params()
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments."""
        return {name: getattr(self, name) for name in self.arguments()}

    def set_params(self, **params: Any) -> Self:
        """Change constructor arguments."""
        if unknown := sorted(params.keys() - self.get_params().keys()):
            raise InputError(f"{type(self).__name__} has no parameter {preview(unknown)}")
        vars(self).update(params)
        return self

    def clone(self) -> Self:
        """An unfitted model with the same arguments."""
        return type(self)(**self.get_params())

    def for_validation(self) -> Self:
        """A clone without any slow step that hardly changes a held-out score."""
        return self.clone()

    @classmethod
    @cache
    def arguments(cls) -> Mapping[str, inspect.Parameter]:
        """The constructor's parameters."""
        return inspect.signature(cls).parameters

    def __repr__(self) -> str:
        defaults = self.arguments()
        changed = [
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(defaults[name].default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"
