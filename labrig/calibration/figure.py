"""The fit against the measurement, with a row for each channel: in time, as a curve, and as residuals."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..storage.export import new_file
from .calibration import Calibration
from .channel_fit import ChannelFit
from .fitting.assessment import forecast
from .fitting.prediction_error import HELD_OUT, ticks_in
from .model_units import in_model_units, model_cubic

_PERIODS = 4  # So many typical periods are shown.
_MOST_ROWS = 32
_MOST_POINTS = 4000
_RESIDUAL_BINS = 25
_FITTED, _MEASURED = "C3", "0.65"


def _draw_trace(axes: Axes, calibration: Calibration, node: int) -> None:
    """Draw the beginning of the last held-out block, where the steps are strongest."""
    probe, fit = calibration.probe, calibration.channels[node].fit
    first = -(-len(probe.read) * int(np.flatnonzero(HELD_OUT)[-1]) // len(HELD_OUT))
    ticks = 5 * fit.horizon_ticks if fit else round(calibration.target.model.period / probe.plan.tick_tu)
    shown = np.arange(first, min(first + _PERIODS * ticks, len(probe.read)))
    time_ms = shown * 1e3 / probe.plan.rig.rate
    axes.plot(time_ms, np.where(probe.read[shown], probe.input_v[shown, node], np.nan), color=_MEASURED, lw=3)
    axes.set(ylim=axes.get_ylim(), xlabel="time (ms)", ylabel="input (V)")
    axes.locator_params(axis="x", nbins=5)
    if fit:
        axes.plot(
            time_ms,
            forecast(fit.solution.system, fit.response, fit.horizon_ticks)[shown],
            color=_FITTED,
            lw=1,
        )


def _draw_curve(axes: Axes, fit: ChannelFit, model: str) -> None:
    volts = np.linspace(fit.response.input_v.min(), fit.response.input_v.max(), 400)
    u, f = in_model_units(fit.solution.system, model, fit.best, volts)
    axes.plot(u, f, color=_FITTED, lw=1.2, label="learned" if fit.curve else "fitted", zorder=3)
    axes.set(ylim=axes.get_ylim(), xlabel="u", ylabel="f(u)")
    axes.plot(u, model_cubic(model, u), color="0.2", lw=1, ls="--", label="the model's cubic")
    axes.legend(fontsize="x-small", frameon=False)


def _draw_residuals(axes: Axes, fit: ChannelFit, in_units: bool) -> None:
    """Draw the misses of the held-out readings, and their median for each stretch of u."""
    foreseen_v = fit.solution.innovations.foreseen_v
    ticks = ticks_in(HELD_OUT, fit.response) & np.isfinite(foreseen_v)
    u, misses_mv = foreseen_v[ticks], 1e3 * (fit.response.input_v - foreseen_v)[ticks]
    if in_units:
        u = (u - fit.best["offset_v"]) / fit.best["volts_per_unit"]
    some = slice(None, None, len(u) // _MOST_POINTS + 1)
    axes.plot(u[some], misses_mv[some], ".", color="0.5", ms=1.5)
    if len(u):
        bins = np.digitize(u, np.linspace(u.min(), u.max(), _RESIDUAL_BINS))
        medians = [
            (np.median(u[bins == each]), np.median(misses_mv[bins == each])) for each in np.unique(bins)
        ]
        axes.plot(*np.transpose(medians), color=_FITTED, lw=1.2)
    axes.set(xlabel="u" if in_units else "input (V)", ylabel="residual (mV)")
    axes.set_title(f"misfit {100 * fit.misfit:.2g} %", fontsize="medium")


def calibration_figure(calibration: Calibration) -> Figure:
    """On a large bench, the faulty channels are the ones that are sure to be drawn."""
    findings, target = calibration.channels, calibration.target
    nodes = sorted(sorted(range(len(findings)), key=lambda node: findings[node].good)[:_MOST_ROWS])
    figure = Figure((11, 0.7 + 2.2 * len(nodes)), layout="constrained")
    widths = (3, 1) if target.is_typed else (2, 1, 1)
    rows = figure.subplots(len(nodes), len(widths), squeeze=False, width_ratios=widths)
    for node, (trace, *panels) in zip(nodes, rows, strict=True):
        finding = findings[node]
        _draw_trace(trace, calibration, node)
        colour = "black" if finding.good else _FITTED
        trace.set_title(f"{finding.name}: {finding.status}", loc="left", color=colour, parse_math=False)
        if finding.fit:
            _draw_residuals(panels[-1], finding.fit, finding.good)
        if finding.fit and finding.good and not target.is_typed:
            _draw_curve(panels[0], finding.fit, target.name)
        for panel in panels:
            if not panel.lines:
                panel.set_axis_off()
    rig = "SIMULATED rig" if calibration.probe.plan.rig.simulated else "real cards"
    figure.suptitle(
        f"Measured (grey) and fitted {target.name} (red), {rig}. In each red stretch the equations run freely.\n"
        "A residual is the miss of a forecast one tick ahead, on the part of the probe that the fit has not seen.",
        fontsize="medium",
    )
    return figure


def write_figure(calibration: Calibration, path: Path) -> None:
    with new_file(path, "xb") as file:
        calibration_figure(calibration).savefig(file, format="png", dpi=100)
