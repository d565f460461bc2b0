"""Saved models: one JSON document, checked as it is read. docs/saved-models.md has the format."""

import json
import os
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import mulch
from mulch._checks import check_number
from mulch._files import write_text
from mulch.errors import InputError
from mulch.events.container import as_labels
from mulch.events.units import to_seconds

if TYPE_CHECKING:
    from mulch.models.base import Model

FORMAT = "mulch-model"
FORMAT_VERSION = 1


class Field(NamedTuple):
    """A fitted attribute as it is saved.

    `shapes` lists the admitted shapes, as in "K K 6": a letter is a size that must agree between
    fields, and n is the number of nodes. `below` names the size that integers must stay under.
    """

    shapes: str
    kind: type = float
    sign: str = "non-negative"  # or "positive", or "any"
    below: str | None = None


def save(model: "Model", path: str | os.PathLike[str]) -> None:
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"mulch {mulch.__version__}",
        "model": type(model).__name__,
        "params": model.get_params(),
        "nodes": [_plain_label(node) for node in model.nodes_],
        "time_unit": model.time_unit_,
        "window": model.window_,
        "log_likelihood": None if np.isnan(model.log_likelihood_) else model.log_likelihood_,
        "converged": model.converged_,
        "fitted": {name.strip("_"): getattr(model, name) for name in model._fields},
    }
    write_text(path, json.dumps(document, default=_plain, allow_nan=False) + "\n")


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model that `model.save` wrote."""
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or no saved model: invalid JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'{path} is not a saved mulch model: it lacks "format": "{FORMAT}"')
    if document.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {document.get('format_version')!r}, and this release "
            f"reads version {FORMAT_VERSION}; a newer mulch may open it"
        )
    try:
        return _model_from(document)
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def restore(model: "Model", values: dict[str, Any]) -> None:
    """Check `values` against the model's fields, and set them."""
    sizes = {"n": len(model.nodes_)}
    for attribute, field in model._fields.items():
        name = attribute.strip("_")
        setattr(model, attribute, _checked(name, values[name], field, sizes))


def _model_from(document: dict[str, Any]) -> "Model":
    model_class: Any = getattr(mulch, document["model"], None)
    if not hasattr(model_class, "_fields"):
        raise InputError(f"unknown model {document['model']!r}")
    model: Model = model_class(**document["params"])
    model._check_params()
    model.nodes_ = as_labels([_label(node) for node in document["nodes"]])
    if model.nodes_.has_duplicates:
        raise InputError("a node is listed twice")
    check_number("time_unit", document["time_unit"], optional=True)
    model.time_unit_ = document["time_unit"]
    window, value = document["window"], document["log_likelihood"]
    model.window_ = window and tuple(
        _checked("window", window, Field("2", sign="any"), {}).tolist()
    )
    model.log_likelihood_ = np.nan if value is None else float(value)
    model.converged_ = bool(document["converged"])
    restore(model, document["fitted"])
    return model


def _checked(name: str, value: Any, field: Field, sizes: dict[str, int]) -> Any:
    if field.kind is str:
        return str(value)
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not a regular array of numbers") from None
    shapes = [shape.split() for shape in field.shapes.split("|")]
    shape = next((shape for shape in shapes if len(shape) == array.ndim), shapes[0])
    for symbol, size in zip(shape, array.shape, strict=False):
        sizes.setdefault(symbol, int(symbol) if symbol.isdigit() else size)
    expected = tuple(sizes.get(symbol, symbol) for symbol in shape)
    if array.shape != expected:
        raise InputError(f"{name} has the shape {array.shape}, not {expected}")
    signs = {"non-negative": array >= 0, "positive": array > 0, "any": True}
    if not np.all(np.isfinite(array) & signs[field.sign]):
        raise InputError(f"{name} must be finite" + f" and {field.sign}" * (field.sign != "any"))
    if field.below and np.any((array >= sizes[field.below]) | (array % 1 != 0)):
        raise InputError(f"{name} must be whole numbers below {sizes[field.below]}")
    array = array.astype(field.kind)
    return array if array.ndim else array.item()


def _plain(value: Any) -> Any:
    if isinstance(value, timedelta | np.timedelta64):
        return f"{to_seconds(value, 'duration')!r}s"
    return value.tolist() if hasattr(value, "tolist") else list(value)


def _plain_label(node: Any) -> Any:
    if isinstance(node, tuple):
        return [_plain_label(part) for part in node]
    node = node.item() if isinstance(node, np.generic) else node
    if not isinstance(node, str | int | float):
        raise InputError(
            f"cannot save the node {node!r}: labels must be text, numbers or tuples of those"
        )
    return node


def _label(node: Any) -> Any:
    return tuple(map(_label, node)) if isinstance(node, list) else node
