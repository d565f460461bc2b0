"""The style that all figures share, and saving them."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.style import context

from mulch._files import replacing

# Okabe and Ito's palette, and a colour map that also reads in grey.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999"]
MARKERS = "osD^vP*X"
COLOUR_MAP = "cividis"

_STYLE: Any = {
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "text.usetex": False,
    "text.parse_math": True,
}


def style() -> Any:
    """A context for drawing and saving, in which a user's matplotlibrc has no say."""
    return context(["default", _STYLE])


def panels(rows: int, columns: int, size: tuple[float, float] = (3.2, 2.7), **options: Any) -> Any:
    """A figure and its 2-D array of axes; `size` is that of one panel, in inches."""
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def literal(text: Any) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def save(figure: Figure, stem: Path) -> None:
    """As PNG and PDF, without dates, so that equal results give equal files."""
    for suffix, metadata in ((".png", {}), (".pdf", {"CreationDate": None})):
        with (
            replacing(stem.with_suffix(suffix)) as temporary,
            warnings.catch_warnings(),
        ):  # a title in another script shows boxes, and is no error
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(temporary, dpi=130, metadata=metadata)
        figure.set_layout_engine("none")  # laying out takes longer than drawing


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()
