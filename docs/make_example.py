"""Run the code of example.md on the files in MULCH_USER_FILES, for its output and pictures."""

import contextlib
import io
import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

PAGE = Path(__file__).resolve().with_name("example.md")
_BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n.*?^```\n)?", re.DOTALL | re.MULTILINE)


def run(files: Path, pictures: Path) -> str:
    """The page, with what each block of code prints beneath it."""
    names: dict[str, Any] = {}

    def with_output(block: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(block[1], names)
        printed = output.getvalue()
        return f"```python\n{block[1]}```\n" + (printed and f"\n```text\n{printed}```\n")

    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(files, folder, dirs_exist_ok=True)
        with contextlib.chdir(folder):
            page = _BLOCK.sub(with_output, PAGE.read_text("utf-8"))
        for picture in Path(folder).glob("example-*.png"):
            shutil.copy(picture, pictures)
    return page


if __name__ == "__main__":
    PAGE.write_text(run(Path(os.environ["MULCH_USER_FILES"]), PAGE.parent), "utf-8")
