"""The probe of a calibration: random steps that begin gently and grow in stages, as far as each circuit allows.

The stages are fixed before the run, so the recording holds all that ran, and a late computer cannot make the steps
grow. Where a channel should not go on to its next stage, the run is ended and begun again with that channel capped.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..config.plan import Floats, Plan
from ..config.rig import Rig
from ..config.sources import read_rig
from ..config.units import Time
from ..errors import InputError, RunError
from ..watcher import Watcher
from .probe import Probe, Stopped, channel_name, node_count, parse_duration, probe_plan, record
from .target import Target, read_target

_STAGES, _MOST_STAGE_STEPS = 20, 100  # A stage of growth lasts a twentieth of the probe, or so many steps.
_SHARES = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 0.7, 1.0)  # Of the amplitude. The last one stays.
_JUDGED_SHARE = 0.8  # Of a stage. The rest leaves time to end the run before the next stage begins.
_USUAL_STEPS = {
    "fhn": (2.0, 1.0),
    "fhn-leaky": (2.0, 1.0),
    "fhn-cubic": (0.33, 5.0),
}  # Amplitude, and width in tu.
_TYPED_AMPLITUDE = 0.6  # It is lower, since nothing is known of what a typed model bears.
_LARGEST_AMPLITUDE = 3.0  # For a built-in model.
_USUAL_DURATION_TU, _FEWEST_STEPS = 2000, 200
_NEXT_STAGE_SWING = 0.3  # Of the voltage's span: about the most that the next stage adds at either end.
_RETREAT = 8  # A probe that has made a simulated circuit run away is tried once more, so much weaker.
_OWN_SWING = 1.3  # A swing that grows by less than this under fourfold steps is the circuit's own.
_MOST_OVERDRIVE = 1.5  # A generator is driven to this many times its own swing. No experiment needs more.


@dataclass(frozen=True)
class Staircase:
    rig: Rig
    source: str
    target: Target
    duration: Time
    amplitude: float
    width_tu: float
    last_stages: tuple[int, ...]  # For each channel, the stage from which its steps grow no further.

    def amplitudes(self, node: int) -> tuple[float, ...]:
        """Return the steps' limit in each stage of growth. They never reach the output's limit."""
        channel = self.rig.channel_of(node)
        allowed = 0.999 * (self.rig.output_limit_v - abs(channel.ao_offset_v)) / abs(channel.ao_scale)
        top = max(min(self.amplitude, allowed), 0)
        return tuple(top * _SHARES[min(stage, self.last_stages[node])] for stage in range(len(_SHARES)))

    def _layers(self) -> list[dict[str, object]]:
        """A simulated bench keeps its own generators, whichever model is fitted to them."""
        nodes, name = len(self.last_stages), self.target.name
        if self.target.is_typed:
            own = self.rig.circuit_defaults(name)
            return [
                {"model": name, **{key: own[key] for key in own if key in self.target.model.defaults}}
            ] * nodes
        known = [each and each.model for each in [*self.rig.known_generators(), *[None] * nodes][:nodes]]
        return [{"model": each if each in _USUAL_STEPS else name} for each in known]

    def plan(self) -> Plan:
        """Return the probe as an experiment. Channels with the same amplitudes share a stimulus and its knob."""
        groups: dict[tuple[float, ...], list[int]] = {}
        for node in range(len(self.last_stages)):
            groups.setdefault(self.amplitudes(node), []).append(node + 1)
        knobs = {f"probe_amplitude_{number}": amplitudes for number, amplitudes in enumerate(groups, 1)}
        tables = self.target.tables | {
            "title": "The probe of a calibration",
            "params": self.target.tables.get("params", {}) | {knob: each[0] for knob, each in knobs.items()},
            "stimulus": [
                {"kind": "steps", "amplitude": knob, "width": self.width_tu, "nodes": groups[amplitudes]}
                for knob, amplitudes in knobs.items()
            ],
        }
        duration_tu = probe_plan(self.rig, self.source, self._layers(), self.duration, **tables).duration_tu
        stage_tu = min(int(duration_tu / _STAGES / self.width_tu), _MOST_STAGE_STEPS) * self.width_tu
        steps = [
            {"at": stage * stage_tu, "set": {knob: amplitudes[stage] for knob, amplitudes in knobs.items()}}
            for stage in range(1, len(_SHARES))
            if duration_tu >= _STAGES * self.width_tu
        ]
        return probe_plan(self.rig, self.source, self._layers(), self.duration, **tables, step=steps)


def design_probe(
    source: str,
    model: str | None = None,
    nodes: int | None = None,
    amplitude: float | None = None,
    duration: str | None = None,
    fit: str | None = None,
) -> Staircase:
    """Return the probe that these options of `labrig calibrate` ask for, or refuse them."""
    rig = read_rig(source)
    count = node_count(rig, source, nodes)
    target = read_target(model, fit, rig, count)
    if target.is_typed:
        usual, width_tu, largest = _TYPED_AMPLITUDE, target.model.period / 5, 1e6
        fast_time_tu = width_tu / 4
    else:
        (usual, width_tu), largest = _USUAL_STEPS[target.name], _LARGEST_AMPLITUDE
        fast_time_tu = target.fast_time_tu()
    if amplitude is not None and not 0 < amplitude <= largest:
        raise InputError(f"--amplitude: {amplitude:g} will not do. Give above 0, and {largest:g} at most.")
    time = (
        parse_duration(duration) if duration else Time(max(_USUAL_DURATION_TU, 2 * _FEWEST_STEPS * width_tu))
    )
    staircase = Staircase(
        rig, source, target, time, amplitude or usual, width_tu, (len(_SHARES) - 1,) * count
    )
    plan = staircase.plan()
    if plan.duration_tu < _FEWEST_STEPS * width_tu:
        raise InputError(
            f"--duration: {time} is too short to fit. Give {_FEWEST_STEPS * width_tu:g} tu or more."
        )
    if plan.tick_tu > fast_time_tu * 1.05:
        raise InputError(
            f"{source}: rate: a tick is {plan.tick_tu:.3g} tu, and {target.name} generators move within "
            f"{fast_time_tu:g} tu. Raise the rate, or give the generators' real time_unit."
        )
    return staircase


def _own_swing_v(stages: list[Floats]) -> float:
    """Return the span of the circuit's own spikes or oscillation, or infinity if it has shown none yet."""
    for earlier, later in zip(stages, stages[2:], strict=False):
        is_noise = earlier.std() < 10 * np.median(abs(np.diff(earlier, 2)))
        if not is_noise and np.ptp(earlier) / _OWN_SWING < np.ptp(later) < _OWN_SWING * np.ptp(earlier):
            return float(np.ptp(earlier))
    return np.inf


def last_stage(stages: list[Floats], rail_v: float, is_typed: bool) -> tuple[int, str] | None:
    """Return the stage after which the steps should grow no more, and why. `stages` has the voltage in each so far.

    A typed model that swings by itself may be chaotic, and strong steps could push it out of its basin.
    """
    for stage, volts in enumerate(stages[: len(_SHARES) - 1]):
        own_swing_v = _own_swing_v(stages[: stage + 1])
        if abs(volts).max() + _NEXT_STAGE_SWING * np.ptp(volts) > rail_v:
            return stage, "its input came near the converter's rail"
        if is_typed and np.isfinite(own_swing_v):
            return stage, "the circuit swings by itself"
        if np.ptp(volts) > _MOST_OVERDRIVE * own_swing_v:
            return stage, "that drove the circuit well beyond its own spikes"
    return None


class _Capped(Exception):
    """A run is ended with this, to be begun again. It holds the new last stage of some channels, with the reason."""

    def __init__(self, caps: dict[int, tuple[int, str]]) -> None:
        self.caps = caps


def probe_generators(staircase: Staircase, watcher: Watcher) -> Probe:
    """Run the probe, as often as it takes to find how far each channel's steps may grow."""
    first_design, plan = staircase, staircase.plan()
    reasons: dict[int, str] = {}
    notes: list[str] = []
    stage_ticks = float(plan.number(plan.steps[0].at)[0]) / plan.tick_tu
    starts = np.arange(len(_SHARES) - 1) * stage_ticks
    stretches = [slice(int(start), int(start + _JUDGED_SHARE * stage_ticks)) for start in starts]

    def watch(probe: Probe) -> None:
        caps = {}
        for node, volts in enumerate(probe.input_v.T):
            stages = [volts[each] for each in stretches if each.stop <= len(volts)]
            cap = last_stage(stages, plan.rig.input_rail_v(node), staircase.target.is_typed)
            if cap and node not in reasons:
                caps[node] = cap
        if caps:
            first = min(stage for stage, _ in caps.values())  # A simulated rig may have run further by now.
            raise _Capped({node: cap for node, cap in caps.items() if cap[0] == first})

    while True:
        try:
            probe = record(staircase.plan(), watcher, watch, [each.stop for each in stretches])
            break
        except RunError as error:
            # A simulated circuit that has left its basin overflows. A real one would show it at its rail.
            if isinstance(error, Stopped) or not (plan.rig.simulated and staircase.target.is_typed) or notes:
                raise
            staircase = replace(first_design, amplitude=first_design.amplitude / _RETREAT)
            reasons.clear()
            notes.append(f"The first probe failed, so its steps were made {_RETREAT} times weaker. {error}")
        except _Capped as capped:
            stages = [capped.caps.get(node, (stage,))[0] for node, stage in enumerate(staircase.last_stages)]
            staircase = replace(staircase, last_stages=tuple(stages))
            reasons |= {node: reason for node, (_, reason) in capped.caps.items()}
    notes += [
        f"The steps on {channel_name(plan.rig, node)} stopped growing at ±{staircase.amplitudes(node)[-1]:.2g}, "
        f"because {reason}."
        for node, reason in sorted(reasons.items())
    ]
    return replace(probe, notes=notes)
