"""What the code of every kind of figure draws with: the style, the colours, the legend and a new page."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.transforms import ScaledTranslation

from ..text import plain
from .appearance import Appearance
from .page import Caption, Page, using
from .user_style import read_style

T = TypeVar("T")

WIDTH_IN = 7.0  # two columns of a journal
_NARROW_LEGEND_LETTERS = 12
_X_LABEL_LINES = 3.5  # the height of the ticks and the label of an x axis, in sizes of the font
MM_PER_INCH = 25.4
_NARROW_IN = 4.8  # Below this width, panels that would stand side by side are set one above another.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")  # Okabe and Ito's
ALARM, FAINT, BLANK = "#B03A00", "0.35", "0.88"
_FURTHER_COLOURS = ("#882255", "#999933", "#332288", "#999999", "#8C510A")
MOST_COLOURS = len(PALETTE) + len(_FURTHER_COLOURS)  # that can be told apart
_STYLE = {
    "font.size": 8,
    "figure.titlesize": "large",
    "figure.titleweight": "bold",
    "axes.prop_cycle": cycler(color=[*PALETTE, *_FURTHER_COLOURS]),
    "axes.titlesize": "medium",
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
    "legend.fontsize": "small",
    "legend.handletextpad": 0.3,
    "legend.columnspacing": 0.8,
    "legend.borderaxespad": 0.2,
    "legend.handlelength": 1.2,
    "legend.labelspacing": 0.25,
    "savefig.dpi": 300,
    "text.hinting": "none",  # A line is then equally long at any resolution, so a wrapped one always fits.
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
    "agg.path.chunksize": 10_000,  # smaller chunks draw faster, but leave gaps in a trace
}
# No style can change these. Users' text stays text, and a figure keeps the size that was asked for.
_FIXED = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "savefig.bbox": None,
}


@dataclass(frozen=True)
class Drawing:
    """The settings of the figure that is being drawn, and the names of those that its code has asked for."""

    appearance: Appearance
    styles: list[Any]
    asked: set[str] = field(default_factory=set)


_DRAWING: ContextVar[Drawing] = ContextVar("drawing")


@contextlib.contextmanager
def styled(appearance: Appearance | None = None) -> Iterator[Drawing]:
    """Draw within this. The user's own matplotlib settings neither apply nor change."""
    appearance = appearance or Appearance()
    sizes = {"font.size": appearance.font_pt, "savefig.dpi": appearance.dpi}
    own = read_style(appearance.style) if appearance.style else {}
    styles = ["default", _STYLE, own, {key: size for key, size in sizes.items() if size}, _FIXED]
    token = _DRAWING.set(drawing := Drawing(appearance, styles))
    try:
        with using(styles):
            yield drawing
    finally:
        _DRAWING.reset(token)


def setting(name: str) -> Any:
    """Return a field of `Appearance`. By asking for it, a kind of figure promises to follow it."""
    drawing = _DRAWING.get()
    drawing.asked.add(name)
    return getattr(drawing.appearance, name)


def page_width_in(usual_in: float = WIDTH_IN) -> float:
    width_mm: float | None = setting("width_mm")
    return width_mm / MM_PER_INCH if width_mm else usual_in


def is_narrow() -> bool:
    """Tell whether the user asked for about one column of a journal."""
    return page_width_in() < _NARROW_IN


def words(text: str, most: int = 32) -> str:
    """Return a user's text as a label, shortened in the middle if it is too long."""
    text = plain(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 + 1 :]}"


def spaced(items: Sequence[T], most: int) -> list[T]:
    """Return up to `most` items, evenly spaced from the first to the last."""
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(most, len(items)))]


def colours(count: int) -> list[Any]:
    """Return the style's colours. If it has too few, return labrig's, or else a gradient in which the order shows."""
    for known in (
        matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", []),
        PALETTE + _FURTHER_COLOURS,
    ):
        if count <= len(known):
            return list(known[:count])
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count)))


def legend(
    axes: Axes, lines: Sequence[Any], names: Sequence[str], title: str | None = None, marker_scale: float = 1
) -> None:
    """Draw the legend to the right of the panel, where it hides nothing. In a narrow figure a wide one goes below."""
    shown = spaced(range(len(lines)), MOST_COLOURS)
    labels = [f" {words(names[at], 24)}" for at in shown]  # matplotlib drops a label that starts with _
    letters = max(map(len, [*labels, title or ""]))
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1.04)}
    across = layout.ncols if (layout := axes.get_gridspec()) else 1
    if is_narrow() and letters * across > _NARROW_LEGEND_LETTERS:
        below_in = _X_LABEL_LINES * matplotlib.rcParams["font.size"] / 72
        anchor = axes.transAxes + ScaledTranslation(0, -below_in, axes.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
        place["ncols"] = 2 if across == 1 else 1
        rows, page = -(-len(shown) // place["ncols"]) + bool(title), axes.figure.figure
        page.set_figheight(page.get_figheight() + 1.15 * rows * matplotlib.rcParams["font.size"] / 72)
    elif len(shown) > len(PALETTE) and letters < 6:
        place["ncols"] = 2
    handles = [lines[at] for at in shown]
    axes.legend(handles, labels, title=title, title_fontsize="small", markerscale=marker_scale, **place)


def say_in(axes: Axes, text: str) -> None:
    """Write a remark in the middle of a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=FAINT)


def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Page:
    """Return a figure of this size, or of the user's width. The height then changes less, as text keeps its size."""
    growth = float(np.clip(page_width_in(width_in) / width_in, 0.85, 1.25))
    for_text = max(matplotlib.rcParams["font.size"] / 8, 1) ** 0.5
    return Page((page_width_in(width_in), height_in * growth * for_text), _DRAWING.get().styles)


def caption(
    figure: Figure, title: str, doubts: Sequence[str], notes: Sequence[str], details: Sequence[str] = ()
) -> None:
    """Give a figure its words. `finishing.py` writes them on it, unless they go into a caption file."""
    cast(Page, figure).caption = Caption(title, doubts, notes, details)
