import io
import shutil
import subprocess

import pandas as pd
import pytest

from mulch.report import style, text

AWKWARD = [
    "<b>",
    "=1+1",
    "a_b",
    "$x$",
    r"\input{x}",
    "50% & #1 ~^",
    "a|b",
    "[x]",
    "José 東京",
    "-5",
]
TABLE = pd.DataFrame({"name": AWKWARD, "value": -1.5})


def test_csv_holds_no_formula():
    table = pd.read_csv(io.StringIO(text.to_csv(TABLE)))
    assert list(table.name) == ["'=1+1" if name == "=1+1" else name for name in AWKWARD]
    assert set(table.value) == {-1.5}


def test_markdown_keeps_its_columns():
    lines = text.to_markdown(TABLE).splitlines()
    assert {line.replace(r"\|", "").count("|") for line in lines} == {3}
    assert lines[2] == r"| \<b\> | -1.5 |"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(tmp_path):
    (tmp_path / "t.tex").write_text(text.latex_document([text.to_latex(TABLE, "α ± $1_000")]))
    run = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout.decode(errors="replace")


def test_plots_take_broken_mathematics_as_text():
    figure, axes = style.panels(1, 1)
    axes[0, 0].set_title(style.literal(r"$\nonsense{$"))
    assert style.png(figure).startswith(b"\x89PNG")
