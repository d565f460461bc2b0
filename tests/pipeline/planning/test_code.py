import pytest

from mulch.pipeline.planning.code import code, source_files


def names(*modules):
    return {path.name for path in source_files(*modules)}


def test_imports_are_followed_also_inside_functions_and_through_public_names():
    assert {"kmeans.py", "univariate.py", "_compute.py"} <= names("models.baselines.chip")
    assert {"links.py", "motifs.py"} <= names("pipeline.stages.evaluate")
    assert {"style.py", "real.py", "paper.html"} <= names("pipeline.stages.render")


def test_a_fit_does_not_depend_on_other_models():
    used = names("pipeline.stages.fit", "models.baselines.chip")
    assert not used & {"newton_step.py", "adm4.py", "descent.py", "tables.py"}


def test_a_module_that_has_moved_is_an_error():
    with pytest.raises(ModuleNotFoundError, match="nowhere"):
        code("models.nowhere")
