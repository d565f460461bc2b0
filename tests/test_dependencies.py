import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from support import ROOT


def normalised(name):
    return re.match(r"[\w-]+", name)[0].lower().replace("_", "-")


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


def test_whatever_the_source_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = set(map(normalised, project["dependencies"]))
    modules = {name for path in ROOT.glob("src/**/*.py") for name in imported_by(path)}
    modules -= {*sys.stdlib_module_names, "mulch"}
    homes = packages_distributions()
    needed = {normalised(homes.get(module, [module])[0]) for module in modules}
    for_benchmarks = {"igraph", "leidenalg", "statsmodels"}
    assert needed - declared == for_benchmarks
    assert for_benchmarks <= set(project["optional-dependencies"]["dev"])
