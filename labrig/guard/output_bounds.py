"""An upper bound on what the outputs can be asked for.

The inputs K and S depend on how far the voltages swing, and the swing depends on the inputs: repulsion widens
it. So the two are bounded in turn, until they agree. A built-in model's swing follows from its cubic. Of any
other generator only this is known, that no reading lies beyond the converter's rail.
"""

from typing import Any

import numpy as np

from ..config.models import MODELS
from ..config.plan import Floats, Plan
from ..config.stimuli import Stimulus
from ..models.generators import model_groups
from ..models.shared_start import shared_at_start
from ..models.systems import start_of
from ..network.links import Bundle, bundles
from ..network.predictor_tables import trimmed
from ..network.topology import MEAN
from .intervals import Interval, enclose, size

_OVERSHOOT = 1.15  # a finite eps, a held output and a bent curve take u past the relaxation limit by less
_MOST_ROUNDS = 40
_STATE_STEPS = (0.0, 1.0, 2.0, 4.0, 10.0, 100.0, 1e4)  # the sizes that are tried as bounds of a law's states
_WHITE_NOISES = ("gaussian", "levy")


def _stimulus_height(plan: Plan, stimulus: Stimulus) -> Any:
    """Return its largest size. White noise has none, but what does not fit is deferred, and so never clips."""
    if stimulus.formula:
        knobs = {name: (values, values) for name, values in plan.knobs.items()}
        return size(enclose([stimulus.formula.expr], knobs | {"t": (0.0, plan.duration_tu)})[0])
    if stimulus.samples:
        return abs(plan.number(stimulus.amplitude, 1.0)) * abs(np.frombuffer(stimulus.samples.values)).max()
    return abs(plan.number(stimulus.amplitude))


def _cubic_root(cubic: Any, linear: Any, height: Any) -> Any:
    """Return the largest w at which cubic × w³ − linear × w = height, for a height of 0 or more."""
    scale = 2 * np.sqrt(linear / (3 * cubic))
    ratio = np.maximum(4 * height / (cubic * scale**3), 1.0)
    return scale * np.cosh(np.arccosh(ratio) / 3)


def _built_in_swing(name: str, values: dict[str, Floats], K: Floats, S: Floats) -> tuple[Any, Any]:
    """Return bounds on the size of u and of v, for inputs that never exceed K and S.

    Each model's curve is q + p w − c w³, with w = u − centre. v passes a knee of that curve, or its height
    at rest, by at most K. u then jumps to where the curve meets this v, with K pushing it further.
    """
    if name == "fhn-leaky":  # its v cannot pass gamma × u + beta + S
        gamma, offset = abs(values["gamma"]), abs(values["beta"]) + S + abs(values["v"])
        u = np.maximum(_cubic_root(1 / 3, 1 + gamma, offset + K), abs(values["u"]))
        return u, gamma * u + offset
    a = values["a"]
    p: Any
    if name == "fhn":
        centre, c, p, q, rest = 0.0 * a, 1 / 3, 1.0, 0.0 * a, -a
    else:
        centre, c, p, rest = (1 + a) / 3, 1.0, (1 - a + a**2) / 3, values["I"]
        q = centre * (centre - a) * (1 - centre)
    w_rest, knee = abs(rest - centre) + S, 2 * p / 3 * np.sqrt(p / (3 * c))
    v = np.maximum(np.maximum(knee, c * w_rest**3 - p * w_rest) + K, abs(values["v"] - q))
    w = np.maximum(_OVERSHOOT * _cubic_root(c, p, v + K), abs(values["u"] - centre))
    return abs(centre) + w, abs(q) + np.maximum(v + K, p * w)  # with a large eps, v swings as far as u


def _per_channel(plan: Plan, values: list[float]) -> Floats:
    """Return nodes × 1. A software neuron has no converter, and so no limit."""
    found = np.full((plan.nodes, 1), np.inf)
    found[plan.wired, 0] = values
    return found


def _swings(plan: Plan, inputs: Floats) -> Floats:
    """Return 2 × nodes × lanes: bounds on the size of u and of v as they are read, given those on K and S."""
    found = np.full(inputs.shape, np.inf)
    for group in model_groups(plan):
        if group.name in MODELS:
            values = {key: each[group.nodes] for key, each in plan.generators.items()}
            found[:, group.nodes] = _built_in_swing(group.name, values, *inputs[:, group.nodes])
    fast_rails, slow_rails = [], []
    for index, node in enumerate(plan.wired):
        channel, rail_v = plan.rig.channel_of(index), plan.rig.input_rail_v(index)
        fast_rails.append((rail_v + abs(channel.ai_offset_v)) / abs(channel.ai_scale))
        slow_scale = channel.slow_ai_volts_per_unit or channel.ai_scale
        slow_rails.append((rail_v + abs(channel.slow_ai_offset_v)) / abs(slow_scale))
        # Beyond its probe, a learned curve is not known.
        if channel.measured and channel.measured.curve and not plan.trims:
            found[:, node] = np.inf
    return np.asarray(np.fmin(found, [_per_channel(plan, fast_rails), _per_channel(plan, slow_rails)]))


def _with_states(bundle: Bundle, names: dict[str, Interval]) -> dict[str, Interval]:
    """Add for each of the law's states a range that it cannot leave, because its slope at each end points inward."""
    names = dict(names)
    jumping = {
        state for event in bundle.law.parsed.events for state in event.assignments
    }  # these stay unbounded
    for _ in bundle.law.start:  # one state's range may depend on that of another
        for state, slope in bundle.law.parsed.slopes.items():
            if state in jumping:
                continue
            start, ends = bundle.values[start_of(state)], []
            for sign in (-1, 1):
                end = np.full(start.shape, np.inf)
                for step in reversed(_STATE_STEPS):
                    tried = np.maximum(sign * start, step)
                    [rate] = enclose([sign * slope], names | {state: (sign * tried, sign * tried)})
                    end = np.where(rate[1] <= 0, tried, end)
                ends.append(sign * end)
            names[state] = ends[0], ends[1]
    return names


def _from_links(plan: Plan, swings: Floats) -> Floats:
    """Return 2 × nodes × lanes: bounds on the K and the S that the links give."""
    found = np.zeros(swings.shape)
    ahead = (
        1 + 2 * plan.extrapolated_ticks / plan.baseline_ticks
    )  # drawing a voltage ahead can enlarge it so much
    for bundle in bundles(plan):
        links, named = bundle.links, bundle.law.parsed.named
        moving = shared_at_start(plan)  # Nothing bounds these.
        names: dict[str, Interval] = {
            key: (each, each) for key, each in bundle.values.items() if key not in moving
        }
        for voltage, swing in zip("uv", ahead * swings, strict=True):
            far = np.where(links["source"][:, None] == MEAN, swing.max(axis=0), swing[links["source"]])
            names[f"{voltage}_j"] = -far, far
            names[f"{voltage}_i"] = -swing[links["near"]], swing[links["near"]]
        names = _with_states(bundle, names | {"t": (0.0, plan.duration_tu)})
        for total, output in zip(found, "KS", strict=True):
            if output in named:
                np.add.at(total, links["target"], size(enclose([named[output]], names)[0]))
    return found


def _output_scales(plan: Plan) -> tuple[Any, Any]:
    """Return the size of the volts per unit, and of the offset, each as (fast, slow) × channels × 1."""
    channels = [plan.rig.channel_of(index) for index in range(plan.channels)]
    scales = [[each.ao_scale, each.slow_ao_volts_per_unit or each.ao_scale] for each in channels]
    offsets_v = [[each.ao_offset_v, each.slow_ao_offset_v] for each in channels]
    return abs(np.reshape(scales, (-1, 2))).T[..., None], abs(np.reshape(offsets_v, (-1, 2))).T[..., None]


@np.errstate(all="ignore")
def reach_v(plan: Plan, pulse: float = 0.0) -> Floats:
    """Return for each lane the most that any output can be asked for, with a further pulse of this height.

    It is infinite if no bound can be given, as for a gain that may grow without end.
    """
    stimuli, noisy = np.zeros((2, plan.nodes, plan.lanes)), np.zeros((2, plan.nodes, 1), bool)
    stimuli[0] = abs(pulse)
    for stimulus in plan.stimuli:
        place = int(stimulus.input == "slow"), plan.nodes_of(stimulus)
        stimuli[place] += _stimulus_height(plan, stimulus)
        noisy[place] |= stimulus.kind in _WHITE_NOISES
    scales, offsets_v = _output_scales(plan)
    limits = np.array(
        [_per_channel(plan, each[:, 0]) for each in (plan.rig.output_limit_v + offsets_v) / scales]
    )
    asked = stimuli
    for _ in range(_MOST_ROUNDS):
        given = np.where(noisy, limits, np.minimum(asked, limits))
        asked, before = stimuli + _from_links(plan, _swings(plan, given)), asked
        if np.allclose(asked, before, rtol=1e-3):
            break
    if plan.trims:
        asked = trimmed(plan, asked, _swings(plan, asked))
    return np.asarray((offsets_v + scales * asked[:, plan.wired]).max(axis=(0, 1), initial=0.0))
