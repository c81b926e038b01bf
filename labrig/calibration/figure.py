"""Fit against measurement, a row for each channel."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..config.models import MODELS
from ..storage.export import new_file
from .calibration import Calibration
from .fit import replay

_PERIODS = 8  # shown; the fit starts afresh in each, as an excitable generator magnifies its own noise
_MOST_ROWS = 32
_MOST_POINTS = 2000


def _draw_trace(axes: Axes, calibration: Calibration, node: int) -> None:
    probe, fit = calibration.probe, calibration.channels[node].fit
    x, period = probe.input_v[:, node], round(MODELS[calibration.model].period_tu / probe.plan.tick_tu)
    shown = np.arange(len(x) // 2, min(len(x) // 2 + _PERIODS * period, len(x) - 3))
    time_ms = shown * 1e3 / probe.plan.rig.rate
    axes.plot(time_ms, np.where(probe.read[shown], x[shown], np.nan), color="0.65", lw=3)
    axes.set(ylim=axes.get_ylim(), ylabel="input (V)")
    if fit:
        drive = probe.output_v[:, node] - probe.plan.rig.channel_of(node).ao_offset_v
        with warnings.catch_warnings(action="ignore"):  # a poor fit may run away
            pieces = [replay(fit.equation, x, drive, first, period) for first in shown[::period].tolist()]
        axes.plot(time_ms, np.concatenate(pieces)[: len(shown)], color="C3", lw=1)


def calibration_figure(calibration: Calibration) -> Figure:
    """On a large bench, the faulty channels are the ones that are sure to be drawn."""
    findings = calibration.channels
    nodes = sorted(sorted(range(len(findings)), key=lambda node: bool(findings[node].values))[:_MOST_ROWS])
    figure = Figure((10, 0.8 + 1.7 * len(nodes)), layout="constrained")
    rows = figure.subplots(len(nodes), 2, squeeze=False, width_ratios=(4, 1))
    for node, (trace, sides) in zip(nodes, rows, strict=True):
        finding = findings[node]
        _draw_trace(trace, calibration, node)
        colour = "black" if finding.values else "C3"
        trace.set_title(f"{finding.name}: {finding.status}", loc="left", color=colour, parse_math=False)
        sides.set(xticks=[], yticks=[])
        if fit := finding.fit:
            some = slice(None, None, len(fit.measured) // _MOST_POINTS + 1)
            sides.plot(fit.fitted[some], fit.measured[some], ".", color="0.4", ms=2)
            sides.axline((0, 0), slope=1, color="C3", lw=0.8)
            sides.set(xlabel="fitted u″", ylabel="measured u″", title=f"misfit {100 * fit.misfit:.2g} %")
        else:
            sides.set_axis_off()
    rows[-1][0].set_xlabel("time (ms)")
    rig = "SIMULATED rig" if calibration.probe.plan.rig.simulated else "real cards"
    figure.suptitle(
        f"Measured (grey) and fitted {calibration.model} (red), {rig}. "
        f"The fit runs freely for {MODELS[calibration.model].period_tu:g} tu at a time."
    )
    return figure


def write_figure(calibration: Calibration, path: Path) -> None:
    with new_file(path, "xb") as file:
        calibration_figure(calibration).savefig(file, format="png", dpi=100)
