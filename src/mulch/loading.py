"""Finding a model's class by its name, and opening saved models."""

import os
from importlib import import_module
from typing import Any

from mulch._names import HOMES
from mulch.errors import InputError
from mulch.models import storage
from mulch.models.base import Model


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model that `model.save` wrote. The result is of the class that was saved."""
    return storage.read(path, lambda saved: find_class(saved.model).restored(saved))


def find_class(name: str) -> type[Model]:
    """One of the library's models, or else a subclass of Model that the user has defined."""
    if name in HOMES:
        own = getattr(import_module(f"mulch.{HOMES[name]}"), name)
        if isinstance(own, type) and issubclass(own, Model):
            return own
    classes = Model.__subclasses__()
    for found in classes:
        if found.__name__ == name:
            return found
        classes += found.__subclasses__()
    raise InputError(f"unknown model {name!r}")
