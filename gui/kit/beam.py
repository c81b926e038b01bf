"""Painting traces into pixels. Each pixel is as bright as a fine pen through every sample would make it.

A pixel that was either lit or dark would beat with spikes about a pixel apart, and show notches that the
signal does not have. So each column is cut into slices, and the slices are averaged.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labrig.compiled import compiled_on_arrays

SLICES = 3  # the width of each pixel is cut into so many slices
Pixels = NDArray[np.uint32]  # rows × columns of premultiplied ARGB
Floats = NDArray[np.float64]
Samples = NDArray[np.float32]


@compiled_on_arrays
def _slice(x: Floats, low: Samples, high: Samples, longest: float, least: Floats, most: Floats) -> None:
    """Fill `least` and `most` with the extremes in each slice, of the samples and of the lines between them."""
    count = len(least)
    least[:], most[:] = np.inf, -np.inf
    for at in range(len(x)):
        if not low[at] <= high[at]:
            continue
        here = math.floor(x[at])
        if 0 <= here < count:
            least[here], most[here] = min(least[here], low[at]), max(most[here], high[at])
        if at == 0 or x[at] - x[at - 1] > longest or not low[at - 1] <= high[at - 1]:
            continue
        for edge in range(max(math.floor(x[at - 1]) + 1, 1), min(here + 1, count)):
            share = (edge - x[at - 1]) / (x[at] - x[at - 1])
            below = low[at - 1] + share * (low[at] - low[at - 1])
            above = high[at - 1] + share * (high[at] - high[at - 1])
            for side in (edge - 1, edge):
                least[side], most[side] = min(least[side], below), max(most[side], above)


@compiled_on_arrays
def _blended(under: int, colour: int, opacity: int) -> int:
    """Mix a colour over a pixel, with an opacity out of 256. Two of the four channels are mixed at a time."""
    even = ((colour & 0xFF00FF) * opacity + (under & 0xFF00FF) * (256 - opacity)) >> 8
    odd = (colour >> 8 & 0xFF00FF) * opacity + (under >> 8 & 0xFF00FF) * (256 - opacity)
    return even & 0xFF00FF | odd & 0xFF00FF00


@compiled_on_arrays
def _stroke(pixels: Pixels, tops: Floats, bottoms: Floats, colour: int) -> None:
    """Paint one trace. The pen is a pixel wide, so at each slice it also covers the two slices beside it."""
    for column in range(pixels.shape[1]):
        top, bottom = tops[SLICES * column :], bottoms[SLICES * column :]
        upper = min(top[0], top[1], top[2]), min(top[1], top[2], top[3]), min(top[2], top[3], top[4])
        lower = (
            max(bottom[0], bottom[1], bottom[2]),
            max(bottom[1], bottom[2], bottom[3]),
            max(bottom[2], bottom[3], bottom[4]),
        )
        if min(upper) >= max(lower):
            continue
        solid_from, solid_to = max(upper), min(lower) - 1
        for row in range(max(int(min(upper)), 0), min(math.ceil(max(lower)), pixels.shape[0])):
            if solid_from <= row <= solid_to:
                pixels[row, column] = colour
                continue
            covered = 0.0
            for part in range(SLICES):
                covered += max(min(lower[part], row + 1.0) - max(upper[part], row), 0.0) / SLICES
            opacity = int(256 * covered * (2 - covered))  # the screen's gamma would dim a shared line
            pixels[row, column] = _blended(int(np.int64(pixels[row, column])), colour, opacity)


@compiled_on_arrays
def _paint(
    pixels: Pixels,
    x: Floats,
    low: Samples,
    high: Samples,
    places: Floats,
    colours: NDArray[np.int64],
    longest: float,
    pen: float,
) -> None:
    least, most, tops, bottoms = np.empty((4, SLICES * pixels.shape[1] + 2))
    for line in range(len(low)):
        zero, rows_per_unit, first, last = places[line]
        _slice(x, low[line], high[line], longest, least, most)
        for at in range(len(least)):
            if least[at] > most[at]:
                tops[at], bottoms[at] = np.inf, -np.inf
                continue
            one, other = zero + rows_per_unit * least[at], zero + rows_per_unit * most[at]
            tops[at] = min(max(min(one, other), first), last) - pen / 2
            bottoms[at] = min(max(max(one, other), first), last) + pen / 2
        _stroke(pixels, tops, bottoms, colours[line])


def paint_traces(
    pixels: Pixels, x: Floats, low: Any, high: Any, places: Any, colours: Any, longest: float, pen: float
) -> None:
    """Paint traces into the pixels. `low` and `high` are samples × traces.

    A NaN, or a jump in `x` of over `longest` pixels, is a gap. Each of `places` has the row of a trace's zero, its
    rows per unit, and the first and last row that it may reach.
    """
    lows = np.array(low.T, np.float32, order="C")
    highs = lows if high is low else np.array(high.T, np.float32, order="C")
    places, colours = np.array(places, np.float64).reshape(-1, 4), np.array(colours, np.int64)
    _paint(pixels, SLICES * x + 1, lows, highs, places, colours, float(SLICES * longest), float(pen))


def compile_beam() -> None:
    """Compile the painting now, so that the first frame does not wait for it."""
    nothing = np.zeros((1, 1))
    paint_traces(np.zeros((1, 1), np.uint32), np.zeros(1), nothing, nothing, [0, 1, 0, 1], [0], 1, 1)
