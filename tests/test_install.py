"""Installed outside the checkout, from a wheel and from a git URL."""

import os
import shutil
import site
import subprocess
import sys

import pytest
from support import ROOT, two_blocks

pytestmark = pytest.mark.slow


def call(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, (result.stdout + result.stderr)[-4000:]
    return result.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, so that changes are tested before they are committed."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("src", "conf", "workflow", "profiles"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "Snapshot"]):
        call("git", *step, cwd=folder)
    return folder


def install(source, folder):
    """Into a new environment that borrows this one's dependencies, but not its mulch."""
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin" / "python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source)
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    assert call(python, "-c", "import mulch; print(mulch.__file__)").startswith(str(folder))
    return packages / "mulch"


def test_a_wheel_fits_and_reproduces_and_git_installs_the_same(repository, tmp_path):
    call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, repository)
    (wheel,) = tmp_path.glob("*.whl")
    packages = [
        install(source, tmp_path / name)
        for name, source in (("wheel", wheel), ("git", f"git+file://{repository}"))
    ]
    from_wheel, from_git = (
        {
            p.relative_to(root): p.read_bytes()
            for p in root.rglob("*")
            if p.is_file() and p.suffix != ".pyc"
        }
        for root in packages
    )
    assert from_wheel == from_git

    work, command = tmp_path / "work", tmp_path / "wheel" / "bin" / "mulch"
    work.mkdir()
    environment = {k: v for k, v in os.environ.items() if k != "MULCH_DATA_MIRROR"}
    (work / "conf/experiment").mkdir(parents=True)
    (work / "conf/experiment/paper.yaml").write_text("grids: [{dataset: [demo, enron]}]")
    call(command, "reproduce", "--cores", 2, "tables", cwd=work, env=environment)
    assert "Demo (simulated)" in (work / "results/tables/test_log_likelihood.md").read_text()
    two_blocks().simulate(50, 0).to_frame().to_csv(work / "calls.csv")
    assert "K = " in call(command, "fit", "calls.csv", "--out", "run", cwd=work)
    assert (work / "run/report.html").exists()
