"""With each output wired to its own input: the latency, gain, offset, noise and crosstalk of every channel."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..config.plan import Floats, Plan
from ..config.rig import Rig
from ..config.units import Time
from ..loop.backend import Clock
from .probe import Probe, channel_name, probe_plan
from .wiring import Connection, find_connections, is_copy

_AMPLITUDE_V = 1.0
_STEPS, _STEP_TICKS = 400, 25
_UNSETTLED_TICKS = 4  # So many are left out on either side of a step.
_MOST_GAIN_ERROR, _MOST_OFFSET_V = 0.02, 0.02
_MOST_CROSSTALK = 0.001  # More would pass for coupling.
_SIGMAS = 5.0  # A crosstalk that is only noise stays within so many standard deviations.
_LATENCY_SLACK_TICKS = 0.25  # The rig file may be so far off without a warning.
_UNSCALED = {"volts_per_unit": 1.0, "ao_volts_per_unit": 1.0, "ao_offset_v": 0.0}


@dataclass(frozen=True)
class Wire:
    """What the loop-back found for one channel. The status is ok, "no wire" or swapped."""

    name: str
    status: str
    remark: str = ""
    latency_ticks: int | None = None
    gain: float | None = None
    offset_v: float | None = None
    noise_v: float | None = None
    crosstalk: float | None = None  # The largest share of another channel's voltage in this reading.
    crosstalk_from: int | None = None  # The number of that channel, if the share is more than noise.


def loopback_plan(timed: Plan) -> Plan:
    """Return a probe whose steps are in volts, whatever scales the rig file has for its generators."""
    rig: Rig = timed.rig.wired_back()
    rig = rig.model_copy(update={"channel": [each.model_copy(update=_UNSCALED) for each in rig.channel]})
    amplitude_v = min(
        _AMPLITUDE_V, rig.output_limit_v, *(rig.input_rail_v(node) / 2 for node in range(timed.nodes))
    )
    steps = {"kind": "steps", "amplitude": amplitude_v, "width": _STEP_TICKS * timed.tick_tu}
    duration = Time(_STEPS * _STEP_TICKS * timed.tick_tu)
    return probe_plan(rig, timed.rig_source, timed.model_names, duration, stimulus=[steps])


def _latency(probe: Probe, lag: int, first_lag: int) -> int:
    """Return the latency in whole ticks. An output that acts from one tick is first read at the next.

    On a card's clock, an input that is scanned after the first may see it a tick sooner. A latched output cannot
    act before the next edge.
    """
    if probe.timing.clock == Clock.CARD and lag == first_lag - 1:
        lag = first_lag
    return max(lag - 1, 1 if probe.timing.latched else 0)


def _shares(input_v: Floats, outputs_v: Floats) -> tuple[Floats, float, float]:
    """Return how much of each output the input reads, its offset, and the noise that is left."""
    terms = np.column_stack([outputs_v, np.ones(len(input_v))])
    weights = np.linalg.lstsq(terms, input_v)[0]
    residue_v = input_v - terms @ weights
    return weights[:-1], float(weights[-1]), math.sqrt(residue_v @ residue_v / (len(terms) - len(weights)))


def _crosstalk(shares: Floats, node: int, share_sd: float) -> tuple[float | None, int | None]:
    if len(shares) < 2:
        return None, None
    others = np.where(np.arange(len(shares)) == node, 0.0, abs(shares / shares[node]))
    return float(others.max()), int(others.argmax()) + 1 if others.max() > _SIGMAS * share_sd else None


def _measure(probe: Probe, node: int, connection: Connection | None, first_lag: int) -> Wire:
    rig = probe.plan.rig
    name = channel_name(rig, node)
    if not connection or not is_copy(probe, node, connection):
        return Wire(name, "no wire", "Its input does not repeat any output. Join its output to its input.")
    if connection.output != node:
        return Wire(
            name, "swapped", f"Its input repeats the output of {channel_name(rig, connection.output)}."
        )
    x, read = probe.input_v[connection.lag_ticks :, node], probe.read[connection.lag_ticks :]
    y = probe.output_v[: len(x)]
    steps, restarts = np.diff(y, axis=0, prepend=np.inf).any(axis=1), ~read & ~np.roll(read, 1)
    settled = read & ~maximum_filter1d(steps | restarts, 2 * _UNSETTLED_TICKS + 1)
    if settled.sum() < _STEPS:
        return Wire(name, "no wire", "Too many ticks were missed to tell. Lower the rate.")
    shares, offset_v, noise_v = _shares(x[settled], y[settled])
    gain = float(shares[node])
    # A quiet converter repeats its rounding, so only the steps count as independent.
    crosstalk, source = _crosstalk(shares, node, noise_v / (float(x[settled].std()) * math.sqrt(_STEPS)))
    remarks = []
    if abs(gain - 1) > _MOST_GAIN_ERROR or abs(offset_v) > _MOST_OFFSET_V:
        remarks.append(
            f"A plain wire has a gain of 1 and no offset, but here they are {gain:.3g} and {offset_v:.2g} V. "
            "Check the ground and the terminal mode."
        )
    if source and crosstalk and crosstalk > _MOST_CROSSTALK:
        remarks.append(
            f"It also reads {100 * crosstalk:.2g} % of channel {source}. Such crosstalk would pass for coupling. "
            "Lower convert_rate, put a follower before each input, and check the ground and the terminal mode."
        )
    latency = _latency(probe, connection.lag_ticks, first_lag)
    return Wire(name, "ok", " ".join(remarks), latency, gain, offset_v, noise_v, crosstalk, source)


def measure_wires(probe: Probe) -> list[Wire]:
    found = find_connections(probe, np.diff(probe.input_v, axis=0, prepend=probe.input_v[:1]))
    lags = (each.lag_ticks for node, each in enumerate(found) if each and is_copy(probe, node, each))
    first_lag = next(lags, 0)
    return [_measure(probe, node, connection, first_lag) for node, connection in enumerate(found)]


def wire_warnings(wires: list[Wire], plan: Plan, timed_ticks: float | None) -> list[str]:
    """Return the warnings. The wires show whole ticks of latency, and the loop's `timed_ticks` has the fraction."""
    found = [
        f"{each.name}: {'' if each.status == 'ok' else each.status + '. '}{each.remark}"
        for each in wires
        if each.remark
    ]
    believed = plan.rig.exact_latency
    for whole in sorted({each.latency_ticks for each in wires if each.latency_ticks is not None}):
        latency = timed_ticks if timed_ticks and math.floor(timed_ticks) == whole else whole
        if abs(latency - believed) > _LATENCY_SLACK_TICKS:
            numbers = ", ".join(
                str(node) for node, each in enumerate(wires, 1) if each.latency_ticks == whole
            )
            found.append(
                f"The latency of channel {numbers} is {latency:g} tick(s), but {plan.rig_source} has {believed:g}. "
                f"Set latency_ticks = {latency:g}: the guard and the compensation rely on it."
            )
    return found
