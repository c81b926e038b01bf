"""What one channel's answer to the probe says: its generator's values, or what is wrong with it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..config.plan import Floats
from ..config.units import show_seconds
from ..guard.calibrated import ROUGH_SHARE
from .channel_fit import ChannelFit, fit_generator, fit_typed
from .fitting.assessment import FittedValue
from .fitting.reading_noise import converter_step_v, input_noise_v
from .fitting.regression import Windows
from .fitting.state_space import Response
from .probe import Probe, channel_name
from .target import WIRING_KEYS, Target
from .wiring import Connection, is_copy

_MOST_MISFIT = 0.05
_MOST_SD = 0.1  # It is relative.
_LEAST_SD = 1e-4  # Relative. Neither a converter's gain nor the fit's integration is surer than this.
_PINNED = ("volts_per_unit", "ao_volts_per_unit", "time_unit_s")  # These must be sure, and so must eps.
_LARGE_LEAK = 0.3  # With more, a generator is nearer to fhn-leaky than to fhn.
_FEWEST_WINDOWS = 200  # The first guess needs so many that are free of long gaps.
_STILL_V = 0.05  # An input whose standard deviation is below this does not move.
_UNANSWERED = (
    "dead",
    "Its input moves, but answers to no output. Check the output's wire, and for noise on the input.",
)
_PLATEAU = 0.02  # Of the samples. A generator's true extreme is touched far more rarely.


@dataclass(frozen=True)
class Noise:
    input_v: float  # It includes the converter's rounding.
    step_v: float
    circuit: float  # As the `sim` rig's circuit_noise.


@dataclass(frozen=True)
class ChannelFinding:
    """The status is ok, rough, inverted, dead, saturated, swapped, undetermined or "poor fit"."""

    name: str
    status: str
    remark: str = ""
    fit: ChannelFit | None = None
    values: dict[str, FittedValue] = field(default_factory=dict)  # Only those that can be trusted.
    noise: Noise | None = None

    @property
    def good(self) -> bool:
        return self.status in ("ok", "rough", "inverted")


def _flat_at(x: Floats) -> float | None:
    """Return the level at which the voltage is cut off, if it is."""
    for level in np.quantile(x, [0.001, 0.999]):
        if np.mean(abs(x - level) < np.ptp(x) / 1000) > _PLATEAU:
            return float(level)
    return None


def _wiring_fault(
    probe: Probe, node: int, connection: Connection | None, target: Target
) -> tuple[str, str] | None:
    """Return the status and its remark. A typed model's gentle steps may show only in the fit."""
    x, rig = probe.input_v[:, node], probe.plan.rig
    if (railed := np.mean(abs(x) >= rig.input_rail_v(node) * (1 - 1e-6))) > 1e-4:
        return "saturated", (
            f"Its input is at the converter's rail {100 * railed:.3g} % of the time. Widen the input's range, or "
            "divide the voltage. If the steps have pushed the circuit there, restart it and lower --amplitude."
        )
    if not connection and x.std() < _STILL_V:
        return (
            "dead",
            f"Its input stays at {x.mean():.3g} V. Check the generator's power, and both its wires.",
        )
    if not connection:
        return None if target.is_typed and np.ptp(probe.output_v[:, node]) else _UNANSWERED
    if connection.output != node:
        other = channel_name(rig, connection.output)
        return "swapped", f"Its input answers to the output of {other}. Exchange the wires, or their names."
    if is_copy(probe, node, connection):
        return "dead", "Its input repeats its output. Put the generator in place of the loop-back wire."
    return None


def _size(key: str, values: dict[str, float], target: Target) -> float:
    """Return what a value's uncertainty is compared with. Some values may well be 0."""
    if key in ("offset_v", "latency_ticks"):
        return abs(values["volts_per_unit"]) if key == "offset_v" else 1.0
    if key in target.fitted:
        return max(abs(values[key]), abs(target.guesses[key]) or 1.0)
    return math.hypot(values[key], 0.1) if key in ("a", "beta", "I") else abs(values[key])


def _vaguer_than(share: float, fit: ChannelFit, target: Target) -> list[str]:
    keys = [key for key in (*_PINNED, *(target.fitted if target.is_typed else ["eps"])) if key in fit.values]
    return [key for key in keys if not fit.values[key].sd <= share * _size(key, fit.best, target)]


def _why_poor(fit: ChannelFit, target: Target) -> str:
    best = fit.best
    if not fit.misfit <= _MOST_MISFIT:
        return f"{target.name} misses by {100 * fit.misfit:.2g} %, and {100 * _MOST_MISFIT:g} % is the limit."
    positive = ["time_unit_s"] if target.is_typed else ["time_unit_s", "eps"]
    if not math.isfinite(sum(best.values())) or min(best[key] for key in positive) <= 0:
        return f"No {target.name} generator behaves like this."
    if not fit.solution.converged:
        return "The fit did not converge."
    if not target.is_typed and (vague := _vaguer_than(_MOST_SD, fit, target)):
        return f"The probe does not pin down {', '.join(vague)}."
    return ""


def _undetermined(name: str, fit: ChannelFit, target: Target, keys: list[str]) -> ChannelFinding:
    if fit.undetermined:
        cause, remedy, rest = "other values would give the same voltage", "Check the equations", fit.separable
    else:
        cause, remedy = f"the uncertainty is over {100 * _MOST_SD:g} %", "Raise --amplitude or --duration"
        rest = [key for key in target.fitted if key not in keys]
    if 0 < len(rest) < len(target.fitted):
        remedy += f", or give the true values of the others in defaults and use --fit {','.join(rest)}"
    remark = f"The data cannot fix {', '.join(keys)}: {cause}. {remedy}."
    return ChannelFinding(
        name, "undetermined", remark, fit, {k: v for k, v in fit.values.items() if k not in keys}
    )


def _accepted(probe: Probe, node: int, fit: ChannelFit, target: Target) -> tuple[str, str]:
    """Return the status of a fit that can be used, and its remark."""
    channel, best = probe.plan.rig.channel_of(node), fit.best
    signs = {
        "input": best["volts_per_unit"] * channel.ai_scale,
        "output": best["ao_volts_per_unit"] * channel.ao_scale,
    }
    inverted = " and ".join(side for side in signs if signs[side] < 0)
    vague = ", ".join(_vaguer_than(ROUGH_SHARE, fit, target))
    remarks = []
    if inverted:
        remarks.append(f"The rig file has the wrong sign for its {inverted}. Calibration corrects that.")
    if vague:
        remarks.append(f"The fit is rough: uncertain by over {100 * ROUGH_SHARE:g} % are {vague}.")
    if target.name == "fhn" and not target.is_typed and best.get("leak", 0) > _LARGE_LEAK:
        remarks.append(
            f"Its leak is {best['leak']:.2g}, where fhn has none. --model fhn-leaky may suit it better."
        )
    return "inverted" if inverted else "rough" if vague else "ok", " ".join(remarks)


@np.errstate(all="ignore")  # A hopeless fit overflows, and is then judged by its misfit.
def examine_channel(
    probe: Probe, node: int, connection: Connection | None, windows: Windows, target: Target
) -> ChannelFinding:
    plan, name = probe.plan, channel_name(probe.plan.rig, node)
    if len(windows) < _FEWEST_WINDOWS and not (target.is_typed and probe.read.mean() > 0.5):
        return ChannelFinding(
            name, "poor fit", "Too many ticks were missed. Lower the rate, or close other programs."
        )
    if fault := _wiring_fault(probe, node, connection, target):
        return ChannelFinding(name, *fault)
    drive_v = probe.output_v[:, node] - plan.rig.channel_of(node).ao_offset_v
    response = Response(np.ascontiguousarray(probe.input_v[:, node]), drive_v, probe.read)
    latency = plan.rig.latency if target.is_typed or not connection else connection.lag_ticks
    noise_v = input_noise_v(response, latency)
    if target.is_typed:
        fit = fit_typed(probe, node, response, noise_v, target)
        remedy = "Check the equations, and give closer guesses: in defaults, and for the rig file's scales."
    elif (level := _flat_at(response.input_v)) is not None and np.ptp(response.input_v) > 500 * noise_v:
        remark = f"Its voltage is cut off at {level:.3g} V. Check the supply and the amplifiers on its way."
        return ChannelFinding(name, "saturated", remark)
    else:
        fit = fit_generator(probe, node, response, noise_v, latency, windows, target)
        remedy = (
            f"Check --model, and that the time unit is near {show_seconds(plan.time_unit_s)}. "
            "If the figure shows no spikes, raise --amplitude."
        )
    if why := _why_poor(fit, target):
        return ChannelFinding(name, "poor fit", f"{why} {remedy}", fit)
    floors = {key: _LEAST_SD * _size(key, fit.best, target) for key in fit.values}
    fit = replace(
        fit,
        values={
            key: FittedValue(float(value), math.hypot(sd, floors[key]))
            for key, (value, sd) in fit.values.items()
        },
    )
    vague = _vaguer_than(_MOST_SD, fit, target)
    if not connection and "ao_volts_per_unit" in vague and not fit.undetermined:
        return ChannelFinding(name, *_UNANSWERED, fit)
    if keys := [key for key in (*target.fitted, *WIRING_KEYS) if key in (*fit.undetermined, *vague)]:
        return _undetermined(name, fit, target, keys)
    found_noise = Noise(noise_v, converter_step_v(response.input_v[probe.read]), fit.circuit_noise)
    return ChannelFinding(name, *_accepted(probe, node, fit, target), fit, fit.values, found_noise)
