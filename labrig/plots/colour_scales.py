"""Changing the colour scale of a finished figure, as the user's settings ask."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, Normalize

from ..config.values import find_name
from ..errors import InputError
from ..text import plain
from .appearance import Appearance, flag_of
from .knob_axis import plain_log_ticks
from .page import Page

_SETTINGS = ("colour_label", "colour_limits", "colour_map", "log_colours")
_MOST_CATEGORIES = 64  # A map of no more colours than this names categories, such as regimes.


def _label_of(bar: Colorbar) -> str:
    return bar.ax.get_ylabel() or bar.ax.get_xlabel()


def _colour_map(name: str) -> Any:
    try:
        return matplotlib.colormaps[find_name(name, matplotlib.colormaps, "colour map")]
    except ValueError as error:
        raise InputError(f"--colour-map: {error}") from None


def _norm(old: Any, values: Any, appearance: Appearance) -> Any:
    is_log = appearance.log_colours or isinstance(old, LogNorm)
    low, high = appearance.colour_limits or (None, None)
    if low is None:
        low = values[values > 0].min(initial=old.vmax) if is_log and old.vmin <= 0 else old.vmin
    high = old.vmax if high is None else high
    if is_log and (low <= 0 or (appearance.log_colours and (values < 0).any())):
        raise InputError(
            "--log-colours: a logarithmic scale needs values and limits above 0. Use a linear one."
        )
    if not low < high:
        raise InputError(
            f"--colour-limits: the scale would run from {low:g} to {high:g}. Give a rising range."
        )
    return (LogNorm if is_log else Normalize)(low, high)


def _change(figure: Page, bar: Colorbar, appearance: Appearance) -> None:
    drawn: list[Any] = figure.findobj(lambda each: isinstance(each, ScalarMappable) and each.norm is bar.norm)
    drawn = [each for each in drawn if each.axes is not bar.ax and each.get_array() is not None]
    values = np.concatenate([[], *(np.ma.masked_invalid(each.get_array()).compressed() for each in drawn)])
    norm = _norm(bar.norm, values, appearance)
    lowest, highest = norm.vmin, norm.vmax
    colour_map = _colour_map(appearance.colour_map) if appearance.colour_map else bar.cmap
    if isinstance(norm, LogNorm):  # A value of 0 would otherwise look like no value.
        colour_map = colour_map.with_extremes(under=colour_map(0.0))
        for each in drawn:
            each.set_array(np.ma.maximum(np.ma.masked_invalid(each.get_array()), 1e-3 * lowest))
    below, above = bool((values < lowest).any()), bool((values > highest).any())
    for each in drawn:
        each.set(norm=norm, cmap=colour_map)
    label = _label_of(bar) if appearance.colour_label is None else plain(appearance.colour_label)
    bar.ax.cla()  # A bar cannot gain or lose its pointed ends, so a new one takes its place.
    new = figure.colorbar(
        ScalarMappable(norm, colour_map),
        cax=bar.ax,
        orientation=bar.orientation,
        extend=("neither", "min", "max", "both")[below + 2 * above],
        label=label,
    )
    if isinstance(norm, LogNorm):
        plain_log_ticks(
            new.ax.yaxis if new.orientation == "vertical" else new.ax.xaxis, *new.mappable.get_clim()
        )


def set_colours(figure: Page, appearance: Appearance) -> None:
    """Change the first colour bar, and all others that have its label."""
    if not (given := [name for name in _SETTINGS if getattr(appearance, name) not in (None, False)]):
        return
    bars = [bar for bar in figure.colour_bars if bar.cmap.N > _MOST_CATEGORIES]
    if not bars:
        raise InputError(f"{flag_of(given[0])}: this figure has no colour scale of numbers. Leave it out.")
    for bar in [bar for bar in bars if _label_of(bar) == _label_of(bars[0])]:
        _change(figure, bar, appearance)
