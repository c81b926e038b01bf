"""Making a figure's words fit: long lines are wrapped, and crowded ticks are thinned."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator

_OVERHANG_IN = 0.2  # by which a label may be longer than its panel
_TICK_GAP_IN = 0.04  # between the labels of two ticks side by side
_ROUNDS = 3  # Each change of the words moves the panels, which may call for another.
_NUMBER = re.compile(r"[-−+\d.,e⁻⁰¹²³⁴-⁹ ]*")


def all_axes(figure: Figure) -> Iterator[Any]:
    """Yield the panels and the colour bars, also those that are insets of a panel."""
    for axes in figure.axes:
        yield from (axes, *axes.child_axes)


def wrap(text: Text, width_px: float) -> bool:
    """Break a text's lines so that none is wider than this, and tell whether that changed it."""
    renderer: Any = text.get_figure().canvas.get_renderer()  # type: ignore[union-attr]

    def fits(line: str) -> bool:
        return bool(
            renderer.get_text_width_height_descent(line, text.get_fontproperties(), False)[0] <= width_px
        )

    def pieces(line: str) -> Iterator[str]:
        """Yield the words with their spaces. Very long ones come letter by letter, as in scripts without spaces."""
        for word in re.findall(r"\([^()]{,14}\)\S* *|\S+ *", line):
            yield from [word] if len(word) < 16 or fits(word) else word

    lines, before = [], text.get_text()
    for line in before.split("\n"):
        lines.append("")
        for piece in [line] if not line or fits(line) else pieces(line):
            if lines[-1] and not fits(lines[-1] + piece.rstrip()):
                lines.append("")
            lines[-1] += piece
    text.set_text("\n".join(line.rstrip() for line in lines))
    return text.get_text() != before


def shown_ticks(axis: Axis) -> list[tuple[float, Text]]:
    """Return the place and the label of each labelled tick within the axis."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return [(at, label) for at, label in ticks if low - slack <= at <= high + slack and label.get_text()]


def _thin(axis: Axis, is_horizontal: bool) -> bool:
    """Make room between the labels of ticks that touch, and tell whether there were any."""
    ticks = shown_ticks(axis) if axis.get_visible() else []
    gap_px = _TICK_GAP_IN * axis.figure.dpi / 2 if is_horizontal else -0.5
    boxes = [label.get_window_extent().padded(gap_px) for _, label in ticks]
    if not any(one.overlaps(other) for one, other in itertools.pairwise(boxes)):
        return False
    locator = axis.get_major_locator()
    if isinstance(locator, MaxNLocator) and len(ticks) > 3:
        locator.set_params(nbins=max(len(ticks) - 2, 1))
    elif all(_NUMBER.fullmatch(label.get_text()) for _, label in ticks):
        axis.set_major_locator(FixedLocator([at for at, _ in ticks[::2]]))
    elif is_horizontal and not ticks[0][1].get_rotation():  # Every name is needed.
        axis.set_tick_params(labelrotation=90)
    else:
        return False
    return True


def titles_of(axes: Axes) -> list[Text]:
    """Return a panel's three titles. matplotlib names only the one in the centre."""
    return [each for each in axes.get_children() if isinstance(each, Text) and each not in axes.texts]


def fit_text(figure: Figure) -> None:
    overhang_px, engine = _OVERHANG_IN * figure.dpi, figure.get_layout_engine()
    for _ in range(_ROUNDS):
        if engine:
            engine.execute(figure)
        changed = False
        for axes in all_axes(figure):
            box = axes.get_window_extent()
            for text in titles_of(axes):
                changed |= wrap(text, min(box.width + overhang_px, figure.bbox.x1 - box.x0))
            changed |= wrap(axes.xaxis.label, box.width + overhang_px)
            if axes.yaxis.label.get_rotation():
                changed |= wrap(axes.yaxis.label, box.height + overhang_px)
            if axes.axison:
                changed |= _thin(axes.xaxis, True) | _thin(axes.yaxis, False)
        if not changed:
            return
