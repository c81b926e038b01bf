"""What all figures share: the style, the words above and below, and the file."""

import contextlib
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..storage.export import new_file
from ..text import plain

T = TypeVar("T")

WIDTH_IN = 7.0  # two columns of a journal
DPI = 300
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")  # Okabe and Ito's
ALARM, FAINT, BLANK = "#B03A00", "0.35", "0.88"
_FORMATS = (".png", ".pdf", ".svg")
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 0.9,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.handlelength": 1.2,
    "legend.labelspacing": 0.25,
    "text.parse_math": False,  # users' text stays text
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
    "agg.path.chunksize": 10_000,  # smaller chunks draw faster, but leave gaps in a trace
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply labrig's style to all that is drawn and saved within. The user's own settings neither apply nor change."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def words(text: str, most: int = 32) -> str:
    """Return a user's text as a label, shortened in the middle if it is too long."""
    text = plain(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 + 1 :]}"


def spaced(items: Sequence[T], most: int) -> list[T]:
    """Return up to `most` items, evenly spaced from the first to the last."""
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(most, len(items)))]


def colours(count: int) -> list[Any]:
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count)))


def legend(
    axes: Axes, lines: Sequence[Any], names: Sequence[str], title: str | None = None, marker_scale: float = 1
) -> None:
    """Draw the legend to the right of the panel, where it hides nothing."""
    shown = spaced(range(len(lines)), len(PALETTE))
    labels = [f" {words(names[at], 24)}" for at in shown]  # matplotlib drops a label that starts with _
    axes.legend(
        [lines[at] for at in shown],
        labels,
        title=title,
        markerscale=marker_scale,
        loc="upper left",
        bbox_to_anchor=(1, 1.04),
    )


def say_in(axes: Axes, text: str) -> None:
    """Write a remark in the middle of a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=FAINT)


def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Figure:
    return Figure((width_in, height_in), layout="constrained")


def caption(figure: Figure, title: str, doubts: Sequence[str], notes: Sequence[str]) -> None:
    """Write the title above the figure and the notes below it. The figure grows to make room."""
    width_in, height_in = figure.get_size_inches()
    above = textwrap.wrap(plain(title), int(11 * width_in), max_lines=2, placeholder=" …")
    below = textwrap.wrap(plain(" ".join([*doubts, *dict.fromkeys(notes)])), int(17 * width_in))
    figure.set_size_inches(width_in, height_in + 0.18 * len(above) + 0.13 * len(below))
    figure.suptitle("\n".join(above), x=0.01, ha="left", size=9, weight="bold")
    figure.supxlabel("\n".join(below), x=0.01, ha="left", size=7, color=ALARM if doubts else FAINT)


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--out: {path} names no format. End it in one of {', '.join(_FORMATS)}.")


def save(figure: Figure, path: Path, dpi: int = DPI) -> None:
    with new_file(path, "xb") as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=dpi)
