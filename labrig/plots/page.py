"""The figure that labrig returns, with its caption, and saving it."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from ..errors import InputError
from ..storage.destination import refuse_existing, with_default_suffix
from ..storage.export import new_file
from ..text import plain

# These stand in the footer. Each is also the gid of the artists that it explains, which a clean figure leaves out.
DOUBTFUL, UNFINISHED, STALL = "×", "○", "▲"
FEWER = "Small numbers: the trials of a point that has fewer."
MIXED = "◇ The trials of this point end in different states, which a mean mixes: see the attractors figure."
MARKS = (DOUBTFUL, UNFINISHED, STALL, FEWER, MIXED)
DOUBTFUL_DATA = "doubtful data"  # the gid of values that are drawn as crosses, and as dots in a clean figure
_FORMATS = (".png", ".pdf", ".svg")


@contextlib.contextmanager
def using(styles: Sequence[Any]) -> Iterator[None]:
    """Apply these matplotlib styles. Missing glyphs are reported once by `fonts.py`, and not at every drawing."""
    with matplotlib.style.context([*styles]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@dataclass(frozen=True)
class Caption:
    """The words that belong to a figure."""

    title: str = ""
    doubts: Sequence[str] = ()
    notes: Sequence[str] = ()
    details: Sequence[str] = ()  # Only the caption file has room for these. They say all that the marks do.

    @property
    def footer(self) -> str:
        return plain(" ".join([*self.doubts, *dict.fromkeys(self.notes)]))

    def __str__(self) -> str:
        """Return the text of the caption file. It has no signs, since a clean figure has no marks."""
        sentences = [each for each in (*self.doubts, *dict.fromkeys(self.notes)) if each != FEWER]
        summary = " ".join(each.lstrip(f"{DOUBTFUL}{UNFINISHED}{STALL} ") for each in sentences)
        parts = (plain(self.title), plain(summary), "\n".join(map(plain, self.details)))
        return "\n\n".join(filter(None, parts)) + "\n"


def caption_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.caption.txt")


class Page(Figure):
    """A matplotlib figure that keeps its style and its caption, whoever draws or saves it later."""

    def __init__(self, size_in: tuple[float, float], styles: Sequence[Any]) -> None:
        super().__init__(size_in, layout="constrained")
        self.styles, self.caption, self.is_clean = [*styles], Caption(), False
        self.colour_bars: list[Colorbar] = []
        self.warnings: list[str] = []

    def colorbar(self, *arguments: Any, **options: Any) -> Colorbar:
        self.colour_bars.append(bar := super().colorbar(*arguments, **options))
        return bar

    def draw(self, renderer: Any) -> None:
        with using(self.styles):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save as matplotlib does, which overwrites. A clean figure's caption is written beside it."""
        if is_named := isinstance(fname, str | os.PathLike):
            fname = Path(fname) if options.get("format") else with_default_suffix(Path(fname), ".png")
        with using(self.styles):
            super().savefig(fname, **options)
        if is_named and self.is_clean:
            caption_path(fname).write_text(str(self.caption), "utf-8")


def checked_path(path: Path, is_clean: bool = False) -> Path:
    """Return the name under which a figure will be saved, once it is known to be free and of a known format."""
    path = with_default_suffix(path, ".png")
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--out: {path} names no format. End it in one of {', '.join(_FORMATS)}.")
    for each in (path, caption_path(path)) if is_clean else (path,):
        refuse_existing(each)
    return path


def save(figure: Page, path: Path, dpi: float | None = None) -> list[Path]:
    """Write a figure to a new file, and a clean one never without its caption. Return the files."""
    with new_file(path, "xb") as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=dpi)
        if figure.is_clean:
            with new_file(caption_path(path), encoding="utf-8") as beside:
                beside.write(str(figure.caption))
    return [path, caption_path(path)] if figure.is_clean else [path]
