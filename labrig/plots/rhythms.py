"""The panels that show a recording's rhythms: spectra, autocorrelations and the mean field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from ..analysis.arrays import Floats
from ..analysis.plot_series import peaks
from ..analysis.spectra.welch import Spectra
from ..config.units import show_hertz, show_seconds
from .style import colours, legend, say_in, words
from .trace_panels import band, time_axis, u_label
from .view import BINS, View, time_unit

_DECADES = 7  # of power, below the highest
_SHOWN_POWER = 0.98  # the frequencies up to twice those that hold this share
_SHOWN_CORRELATION_TIMES = 40
_MOST_CYCLES = 20  # of a steady rhythm, which has no correlation time
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _inks(view: View, names: Sequence[str]) -> list[Any]:
    """Return the colours of single nodes, or else of the mean fields of groups."""
    return view.colours(names) if {*names} <= {*view.recording.names} else colours(len(names))


def _lines(
    axes: Axes, x: Floats, columns: Floats, names: Sequence[str], inks: Sequence[Any], title: str | None
) -> None:
    """Draw each column as a line, thinned in such a way that no peak is lost."""
    span = max(len(x) // BINS, 1)
    values = np.stack(peaks(columns.astype(np.float32), span), axis=1).reshape(-1, columns.shape[1])
    lines = [
        axes.plot(x[::span].repeat(2), column, color=colour, linewidth=0.7)[0]
        for column, colour in zip(values.T, inks, strict=True)
    ]
    legend(axes, lines, names, title)


def spectrum(axes: Axes, view: View, spectra: Spectra, names: Sequence[str]) -> None:
    hz, density, peaks_hz = spectra.frequency_hz, spectra.density, spectra.peak_hz()
    axes.set(xlabel="frequency (Hz)", ylabel="power density (u² / Hz)")
    view.notes.append(f"Unit of u: {words(view.recording.unit)}.")
    if np.isnan(spectra.autocorrelation).all():
        say_in(axes, "the voltages stand still")
        return
    power_below = np.nansum(density, axis=1).cumsum()
    top_hz = max(
        2 * hz[power_below.searchsorted(_SHOWN_POWER * power_below[-1])],
        *np.nan_to_num(3.5 * peaks_hz),
        hz[1],
    )
    hz, density = hz[hz <= top_hz], density[hz <= top_hz]
    labels = [
        f"{words(name, 12)}: {show_hertz(peak, 4) if peak > 0 else 'none'}"
        for name, peak in zip(names, peaks_hz, strict=True)
    ]
    highest = np.nanmax(density)
    lowest = max(min(np.nanmin(density[1:]), highest / 100), highest / 10**_DECADES)
    _lines(axes, hz, np.maximum(density, lowest / 10), labels, _inks(view, names), "peak")
    axes.set(yscale="log", xlim=(0, hz[-1]), ylim=(lowest, 2 * highest))
    axes.yaxis.set_major_formatter(  # matplotlib's own would be mathtext
        FuncFormatter(lambda value, _: "10" + f"{round(np.log10(value))}".translate(_SUPERSCRIPTS))
    )
    resolution = show_hertz(1 / (spectra.longest * spectra.step_s), 2)
    segments = "1 segment" if spectra.segments == 1 else f"{spectra.segments:,} segments"
    view.notes.append(f"Hann window, {segments}, resolution {resolution}.")


def autocorrelation(axes: Axes, view: View, spectra: Spectra, names: Sequence[str]) -> None:
    lag_s, times_s = spectra.lag_s, spectra.correlation_time_s()
    if np.isnan(spectra.autocorrelation).all() or len(lag_s) < 2:
        say_in(axes, "the voltages stand still" if len(lag_s) > 1 else "too few samples")
        return
    needed_s = np.where(times_s > 0, _SHOWN_CORRELATION_TIMES * times_s, _MOST_CYCLES / spectra.peak_hz())
    shown = ~(lag_s > max(np.fmax.reduce(needed_s), 10 * spectra.step_s))
    name, unit_s = time_unit(lag_s[shown][-1])
    labels = [
        f"{words(name, 12)}: {show_seconds(time_s, 3) if time_s > 0 else 'none'}"
        for name, time_s in zip(names, times_s, strict=True)
    ]
    axes.axhline(0, color="0.7", linewidth=0.6)
    _lines(
        axes,
        lag_s[shown] / unit_s,
        spectra.autocorrelation[shown],
        labels,
        _inks(view, names),
        "correlation time",
    )
    axes.set(xlim=(0, lag_s[shown][-1] / unit_s), xlabel=f"lag ({name})", ylabel="autocorrelation of u")
    if np.isnan(times_s).any():
        view.notes.append("None: the autocorrelation does not die away within the span.")


def mean_field(axes: Axes, view: View, groups: dict[str, list[int]]) -> None:
    time_s, low, high = view.mean_envelope([*groups.values()])
    lines = [
        band(axes, view, time_s, low[:, column], high[:, column], colour)
        for column, colour in enumerate(_inks(view, [*groups]))
    ]
    legend(axes, lines, [*groups])
    axes.set_ylabel(u_label(view, "mean of u"))
    time_axis(axes, view)
