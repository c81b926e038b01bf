"""Finding installed fonts for the letters that the figure's own font lacks."""

import contextlib
from collections.abc import Iterator

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties, fontManager

_NORMAL_WEIGHT = 400


def _lacking(family: str, letters: set[str]) -> set[str]:
    """Return those of the letters that a font family cannot draw."""
    try:
        font = font_manager.get_font(
            fontManager.findfont(FontProperties(family=[family]), fallback_to_default=False)
        )
    except (ValueError, OSError, RuntimeError):  # It is not installed, or its file cannot be read.
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _installed() -> Iterator[str]:
    """Yield the font families, those without serifs first. matplotlib's list lacks any that were installed since."""
    known = {each.fname for each in fontManager.ttflist}
    for path in {*font_manager.findSystemFonts()} - known:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    names = {
        each.name for each in fontManager.ttflist if each.weight == _NORMAL_WEIGHT and each.style == "normal"
    }
    # "Last Resort" has a placeholder for every letter.
    names = {name for name in names if "lastresort" not in name.lower().replace(" ", "")}
    yield from sorted(names, key=lambda name: ("sans" not in name.lower(), name))


def fonts_for(text: str) -> tuple[list[str], list[str]]:
    """Return the font families that draw this text, with the style's own first, and a warning for each failure."""
    asked = [*matplotlib.rcParams["font.family"]]
    families = [family for family in asked if not _lacking(family, {"a"})]
    warnings = [
        f'The font "{name}" is not installed, so another is used.' for name in asked if name not in families
    ]
    families = families or ["DejaVu Sans"]  # It comes with matplotlib.
    missing = {letter for letter in text if letter.isprintable() and not letter.isspace()}
    for family in families:
        missing = _lacking(family, missing)
    if missing:
        # A font that has most of the letters comes first, so that one word is not set in several fonts.
        left = {family: _lacking(family, missing) for family in _installed()}
        for family in sorted(left, key=lambda family: len(left[family])):
            if missing - left[family]:
                families.append(family)
                missing &= left[family]
    if missing:
        warnings.append(
            f"No installed font has the letters {' '.join(sorted(missing)[:20])}, so a PNG or PDF shows boxes for "
            "them. Install a font for that script, such as one of the Noto fonts, or save as SVG."
        )
    return families, warnings
