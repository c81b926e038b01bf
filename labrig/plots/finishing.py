"""Applying the user's settings to a figure of any kind, after it has been drawn."""

import itertools
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import cast

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from ..errors import InputError
from ..text import plain
from .appearance import Appearance, Limits, flag_of
from .colour_scales import set_colours
from .fonts import fonts_for
from .page import DOUBTFUL_DATA, MARKS, Page
from .style import ALARM, FAINT, MM_PER_INCH, Drawing, words
from .text_fitting import all_axes, fit_text, shown_ticks, wrap

# Only the code of a kind can follow these settings, by asking `style.setting`. Here is what each one is for.
_ASKED_FOR = {
    "error_bars": "curves of a sweep's numbers",
    "stacked": "--kind traces and overview",
    "volts": "traces, overview, spacetime, portrait, spectrum, field and profile of one recording",
}
_MOST_TITLE_LETTERS = 160  # of an experiment's own title
_MOST_PIXELS = 10**8


def _like_the_first(figure: Page, along: str) -> list[Axes]:
    """Return the panels whose x or y axis shows what the first panel's does.

    An x axis without a label shares that of the next panel, and a y axis that of the panel before.
    """
    bars = [bar.ax for bar in figure.colour_bars]
    panels = [axes for axes in figure.axes if axes.axison and axes not in bars]
    own: list[str] = [getattr(axes, f"get_{along}label")() for axes in panels]
    order = -1 if along == "x" else 1
    inherited: Iterable[str] = itertools.accumulate(own[::order], lambda last, label: label or last)
    labels = [*inherited][::order]
    return [axes for axes, label in zip(panels, labels, strict=True) if label == labels[0]]


def _set_limits(axes: Axes, along: str, limits: Limits) -> None:
    shown = getattr(axes, f"get_{along}lim")()
    (least, most), axis = sorted(shown), getattr(axes, f"{along}axis")
    low, high = (end if given is None else given for given, end in zip(limits, (least, most), strict=True))
    if max(low, high) <= least or min(low, high) >= most or (None in limits and low >= high):
        raise InputError(
            f"--{along}lim: the data lie between {least:.6g} and {most:.6g}, so nothing would be left. "
            "Give limits in the unit that the axis shows. To choose a span of a recording, use --start and --stop."
        )
    if axis.get_scale() != "linear" and min(low * most, high * most) <= 0:
        raise InputError(f"--{along}lim: this axis is logarithmic, so its limits cannot reach or cross 0.")
    getattr(axes, f"set_{along}lim")((low, high) if shown[0] < shown[1] else (high, low))


def _set_axis(figure: Page, along: str, label: str | None, limits: Limits | None) -> None:
    panels = _like_the_first(figure, along)
    if not panels and (label is not None or limits):
        raise InputError(f"--{along}{'lim' if limits else 'label'}: this figure has no axes. Leave it out.")
    for axes in panels if limits else ():
        _set_limits(axes, along, limits or (None, None))
    if label is not None:
        texts = [getattr(axes, f"{along}axis").label for axes in panels]
        for text in [text for text in texts if text.get_text()] or texts[:1]:
            text.set_text(plain(label))


def _texts(figure: Page) -> list[Text]:
    """Return all of a figure's texts. The labels of ticks exist only once they have been asked for."""
    for axes in all_axes(figure):
        shown_ticks(axes.xaxis)
        shown_ticks(axes.yaxis)
    return figure.findobj(Text)


def _rename(figure: Page, new_words: Mapping[str, str]) -> None:
    """Replace whole words and phrases, the longest first."""
    phrases = (r"\s+".join(map(re.escape, old.split())) for old in sorted(new_words, key=len, reverse=True))
    pattern, found = re.compile(rf"(?<!\w)(?:{'|'.join(phrases)})(?!\w)"), set[str]()

    def new(match: re.Match[str]) -> str:
        found.add(old := " ".join(match[0].split()))
        return plain(new_words.get(old, old))

    def renamed(named: FuncFormatter) -> FuncFormatter:
        return FuncFormatter(lambda at, place: pattern.sub(new, named(at, place)))

    for text in _texts(figure):
        text.set_text(pattern.sub(new, text.get_text()))
    for axis in (axis for axes in all_axes(figure) for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(named := axis.get_major_formatter(), FuncFormatter):
            axis.set_major_formatter(renamed(named))
    if absent := [old for old in new_words if old not in found]:
        raise InputError(
            f'--rename: no label or legend of this figure has the words "{absent[0]}". Check them.'
        )


def _remove_marks(figure: Page) -> None:
    for artist in figure.findobj(lambda each: each.get_gid() in MARKS):
        artist.remove()
    keys = [line for axes in figure.axes if (legend := axes.get_legend()) for line in legend.get_lines()]
    crosses = [line for line in figure.findobj(Line2D) if line.get_gid() == DOUBTFUL_DATA]
    for line in [*crosses, *keys] if crosses else ():
        if line.get_marker() == "x":
            line.set_marker("o")


def _write_caption(figure: Page, appearance: Appearance) -> list[Text]:
    """Write the title above the figure and the footer below it, unless it is clean. Return those texts."""
    caption, texts = figure.caption, []
    usual = "" if appearance.clean else words(caption.title, _MOST_TITLE_LETTERS)
    if title := usual if appearance.title is None else plain(appearance.title):
        texts.append(figure.suptitle(title, x=0.01, ha="left"))
        figure.caption = replace(caption, title=appearance.title or caption.title)
    if caption.footer and not appearance.clean:
        size = 0.875 * FontProperties().get_size_in_points()
        colour = ALARM if caption.doubts else FAINT
        texts.append(figure.supxlabel(caption.footer, x=0.01, ha="left", size=size, color=colour))
    return texts


def _set_fonts(figure: Page) -> None:
    texts = _texts(figure)
    families, figure.warnings = fonts_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_fontfamily(families)
    figure.styles.append({"font.family": families})


def _set_height(figure: Page, appearance: Appearance, around: list[Text]) -> None:
    """Wrap the title and the footer. Unless the user gave a height, the figure grows by what they need."""
    for text in around:
        wrap(text, 0.97 * figure.bbox.width)
    added_in = sum(text.get_window_extent().height / figure.dpi + 0.06 for text in around)
    height_in = (
        appearance.height_mm / MM_PER_INCH if appearance.height_mm else figure.get_figheight() + added_in
    )
    figure.set_figheight(height_in)
    if figure.get_figwidth() * height_in * (appearance.dpi or 0) ** 2 > _MOST_PIXELS:
        raise InputError(f"--dpi: the figure would have over {_MOST_PIXELS:,} pixels. Lower it.")


def _lay_out(figure: Page) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied")
        try:
            fit_text(figure)
        except UserWarning:
            width_mm, height_mm = figure.get_size_inches() * MM_PER_INCH
            raise InputError(
                f"This figure does not fit into {width_mm:.0f} × {height_mm:.0f} mm. Give a larger --width-mm or "
                "--height-mm, a smaller --font-pt, fewer --nodes, or --clean."
            ) from None


def _allow_mathematics(figure: Page) -> None:
    """Let a script add $…$ or a logarithmic axis later. Texts that already have a $ are the user's, and stay text."""
    for text in _texts(figure):
        text.set_parse_math("$" not in text.get_text())
    figure.styles.append({"text.parse_math": True})


def finished(drawn: Figure, drawing: Drawing) -> Page:
    """Apply the settings to a figure that came from `new_figure`. Call it within the `styled` that gave `drawing`."""
    figure, appearance = cast(Page, drawn), drawing.appearance
    for name, purpose in _ASKED_FOR.items():
        if getattr(appearance, name) and name not in drawing.asked:
            raise InputError(f"{flag_of(name)}: it is for {purpose}, and not for this figure. Leave it out.")
    FigureCanvasAgg(figure)  # It measures the texts.
    _set_axis(figure, "x", appearance.xlabel, appearance.xlim)
    _set_axis(figure, "y", appearance.ylabel, appearance.ylim)
    set_colours(figure, appearance)
    if appearance.clean:
        figure.is_clean = True
        _remove_marks(figure)
    if appearance.rename:
        _rename(figure, appearance.rename)
    around = _write_caption(figure, appearance)
    _set_fonts(figure)
    _set_height(figure, appearance, around)
    _lay_out(figure)
    _allow_mathematics(figure)
    return figure
