"""The settings of a figure's appearance. The command line's options and `labrig.plot`'s keywords follow from them.

This file does not import matplotlib, which would slow `labrig --help` down.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from ..config.values import Bounds, find_name, plain_number
from ..errors import InputError, suggest

Limits = tuple[float | None, float | None]  # None leaves that end to the data.
ERROR_BARS = {
    "sd": "± one standard deviation of the trials",
    "se": "± one standard error of the mean",
    "range": "from the lowest trial to the highest",
    "none": "",
}
_LONGEST_TEXT = 500


class Setting(NamedTuple):
    """How one setting is shown to the user, and how it is read."""

    label: str
    sentence: str
    read: Callable[
        [Any], Any
    ]  # It takes typed text or a Python value, and raises a ValueError if that is wrong.
    example: str = ""  # A switch has none.


def _between(low: float, high: float) -> Callable[[Any], float]:
    return lambda value: plain_number(value, Bounds(low, high))


def _text(value: Any) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or len(text) > _LONGEST_TEXT:
        raise ValueError(f"give a text of up to {_LONGEST_TEXT} letters.")
    return text


def _switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{value!r} is neither True nor False. Give one of them.")
    return bool(value)


def _limits(value: Any) -> Limits:
    ends = value.split(":") if isinstance(value, str) else [*value] if hasattr(value, "__len__") else []
    if len(ends) != 2:
        raise ValueError(
            f"{value!r} is not two limits. Write them as 0:1.5, or leave one to the data, as in 0:."
        )
    low, high = (None if end is None or not str(end).strip() else plain_number(end) for end in ends)
    if low is not None and low == high:
        raise ValueError("the two limits are equal. Move them apart.")
    return low, high


def _replacements(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        texts = [*map(_text, value if isinstance(value, list | tuple) else [value])]
        if wrong := [text for text in texts if "=" not in text]:
            raise ValueError(f'"{wrong[0]}" is not OLD=NEW. Write it as in "time=Zeit".')
        value = dict(text.split("=", 1) for text in texts)
    return {_text(old).strip(): _text(new).strip() for old, new in value.items()}


def _error_bars(value: Any) -> str:
    return find_name(value, ERROR_BARS, "kind of error bars")


def _setting(*about: Any, default: Any = None) -> Any:
    return field(default=default, metadata={"setting": Setting(*about)})


# ruff: noqa: RUF009 (`_setting` returns a dataclass field)
# fmt: off
@dataclass(frozen=True)
class Appearance:
    """How a figure looks, whatever its kind. A setting that is None is left to labrig."""

    width_mm: float | None = _setting(
        "Width (mm)", "The figure's width in mm. A journal's column is about 85.", _between(40, 600), "85")
    height_mm: float | None = _setting(
        "Height (mm)", "The figure's height in mm, with its title and footer.", _between(20, 600), "60")
    title: str | None = _setting(
        "Title", "Replaces the title. An empty text leaves it out.", _text, "TEXT")
    xlabel: str | None = _setting(
        "Label of x", "Replaces the label of the horizontal axis.", _text, "TEXT")
    ylabel: str | None = _setting(
        "Label of y", "Replaces the label of the vertical axis.", _text, "TEXT")
    colour_label: str | None = _setting(
        "Label of the colours", "Replaces the label of the colour bar.", _text, "TEXT")
    rename: Mapping[str, str] | None = _setting(
        "Rename", "Replaces words in all labels and legends. May be repeated.", _replacements, "OLD=NEW")
    xlim: Limits | None = _setting(
        "Limits of x", "The ends of the horizontal axis, in the unit that it shows.", _limits, "LOW:HIGH")
    ylim: Limits | None = _setting(
        "Limits of y", "The ends of the vertical axis, in the unit that it shows.", _limits, "LOW:HIGH")
    colour_limits: Limits | None = _setting(
        "Limits of the colours", "The ends of the colour scale.", _limits, "LOW:HIGH")
    colour_map: str | None = _setting(
        "Colour map", "One of matplotlib's colour maps, such as magma or gray.", _text, "NAME")
    log_colours: bool = _setting(
        "Logarithmic colours", "Makes the colour scale logarithmic.", _switch, default=False)
    error_bars: str | None = _setting(
        "Error bars", "Standard deviation (sd), standard error (se), range, or none.", _error_bars, "KIND")
    stacked: bool = _setting(
        "Stacked traces", "Draws each node's trace in a row of its own.", _switch, default=False)
    volts: bool = _setting(
        "In volts", "Shows u as the volts at the rig's inputs.", _switch, default=False)
    clean: bool = _setting(
        "Clean", "Moves the title, the footer and the marks into a caption file.", _switch, default=False)
    font_pt: float | None = _setting(
        "Font size (pt)", "The size of the labels in points. Default: 8.", _between(4, 40), "8")
    dpi: float | None = _setting(
        "Resolution (dpi)", "The dots per inch of all images. Default: 300.", _between(30, 1200), "300")
    style: str | None = _setting(
        "Style", "A matplotlib style: its name, or an .mplstyle file.", _text, "STYLE")


    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Read the settings as the user gave them, and report all faults together."""
        values, faults = {}, []
        for name, value in given.items():
            try:
                if name not in SETTINGS:
                    raise ValueError(f"a figure has no such setting. {suggest(name, SETTINGS)}")
                if value is not None:
                    values[name] = SETTINGS[name].read(value)
            except ValueError as error:
                faults.append(f"{flag_of(name)}: {error}")
        if faults:
            raise InputError(*faults)
        return cls(**values)


# fmt: on
SETTINGS: dict[str, Setting] = {each.name: each.metadata["setting"] for each in fields(Appearance)}


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"
