"""Which source files a job depends on, worked out from their imports."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from mulch._names import HOMES

_PACKAGE = Path(__file__).resolve().parents[2]


@cache
def code(*modules: str) -> str:
    """A digest of these modules, such as "models.base", and of all that they import.

    As a rule's parameter, it reruns what changed code had made.
    """
    digest = hashlib.sha256()
    for path in sorted(source_files(*modules)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def source_files(*modules: str) -> set[Path]:
    waiting = [_file(module) for module in modules]
    found = set()
    if None in waiting:
        raise ModuleNotFoundError(f"mulch.{modules[waiting.index(None)]}")
    while waiting:
        if (path := waiting.pop()) and path not in found:
            found.add(path)
            waiting += _imported(path)
    templates = {file for path in found for file in _templates(path.parent)}
    return found | templates


@cache
def _templates(folder: Path) -> list[Path]:
    return list(folder.glob("templates/*"))


@cache
def _file(module: str) -> Path | None:
    stem = _PACKAGE.joinpath(*module.split("."))
    return next((p for p in (stem / "__init__.py", Path(f"{stem}.py")) if p.is_file()), None)


@cache
def _imported(path: Path) -> list[Path | None]:
    return [_file(name) for name in _names(ast.parse(path.read_bytes())) if name]


def _names(tree: ast.Module) -> Iterator[str | None]:
    """All that may name a module of ours. `mulch.CHIP` stands for the module that defines it."""
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            yield from (_inside(alias.name) for alias in node.names)
            if any(alias.name.partition(".")[0] == "mulch" for alias in node.names):
                yield from map(HOMES.get, _attributes(tree))
        elif isinstance(node, ast.ImportFrom):
            yield _inside(str(node.module))
            for alias in node.names:
                yield _inside(f"{node.module}.{alias.name}")
                yield HOMES.get(alias.name) if node.module == "mulch" else None


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Walking into the expressions too would take most of the time of an idle run."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from _statements(child)


def _attributes(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "mulch":
            yield node.attr


def _inside(module: str) -> str | None:
    return module.removeprefix("mulch.") if module.startswith("mulch.") else None
