"""The sampled loop's stability margin: the factor by which all gains could grow before it oscillates.

At the loop's own frequencies a generator is an integrator, u' = K / eps. So each mode of the network, with
eigenvalue mu of the laws' slopes × tick / eps, is the scalar loop mu P(z) z^-latency / (z - 1), where P is the
predictor. It oscillates once its gain is 1 at a frequency where its phase is 180°. The generator's own
damping comes and goes within a spike and is left out, except where links repel: such a mode runs away by itself until
that damping holds it.

Prediction by the model takes the latency out of the loop. What is left to limit the gain is the work of a tick.
"""

import functools
from collections.abc import Iterator

import numpy as np

from ..config.plan import Floats, Plan, per_plan
from ..config.rig import CouplingMode
from ..models.generators import answers, fast_time_tu
from ..models.shared_start import shared_at_start
from .links import Bundle, bundles
from .topology import MEAN, Indices

THIN = 1.15  # A margin below this gets a warning.
ADVISED = 1.25  # Advice aims for this margin.
# This limits mu under prediction. The estimator needs more steps as mu grows, and has only so many per tick.
_MOST_PREDICTED = 100
# Past this, a repelling mode makes u leap so far in a tick that the estimate counts as diverged.
_MOST_PREDICTED_REPELLING = 7.5
# Past these sizes of a repelling mu, simulated networks oscillate whatever the damping. The second applies where the
# samples are extrapolated by more than two ticks.
_MOST_REPELLING, _MOST_REPELLING_EXTRAPOLATED = 7.5, 2
_HOLDING = 3  # Where a cubic balances a repelling gain, its slope is this many times that gain.
# The first stands for a state that has grown without limit. The second is arbitrary, so that no term vanishes.
_FAR_STATE, _SOME_STATE = 1e9, 0.7317
_SWING = np.linspace(-2.5, 2.5, 41)  # A nonlinear law is tried at these voltages.
# With more nodes than this, a bound on the eigenvalues replaces the eigenvalues themselves.
_LARGEST_EXACT = 300


@functools.cache
def _response(latency: int, extrapolated_ticks: float, baseline_ticks: int) -> tuple[Floats, Floats, Floats]:
    """Return the loop's frequency response for mu = 1.

    The arrays are the frequencies in radians per tick, the largest phase lag up to each frequency, and the largest gain
    from each frequency on.
    """
    omega = np.linspace(0, np.pi, 400 * (latency + 5) + 1)[1:]
    z = np.exp(1j * omega)
    loop = (1 + extrapolated_ticks / baseline_ticks * (1 - z**-baseline_ticks)) * z**-latency / (z - 1)
    lag = np.maximum.accumulate(-np.unwrap(np.angle(loop)))
    return omega, lag, np.maximum.accumulate(abs(loop)[::-1])[::-1]


@np.errstate(all="ignore")
def _damped_gain(plan: Plan, angles: Floats) -> Floats:
    """Return a bound on the loop gain of repelling modes, which the generators' own damping limits.

    It is taken at the peak of the extrapolation's response. The damping weakens where u turns, so only half of it
    counts.
    """
    damping = _HOLDING * np.maximum(-np.cos(angles), 0.0)
    peak = ((1 + plan.extrapolated_ticks / plan.baseline_ticks) / damping) ** 2
    decay = np.arccosh((peak - np.cos(np.pi / plan.baseline_ticks)) / (peak - 1))
    most = _MOST_REPELLING_EXTRAPOLATED if plan.extrapolated_ticks > 2 else _MOST_REPELLING
    return np.where(damping <= 1, np.inf, np.maximum(np.where(peak > 1, damping / decay, 0.0), 1 / most))


def _loop_gain(plan: Plan, angles: Floats) -> Floats:
    """Return the gain at which the loop's phase is 180°, for |mu| = 1 at these angles, as lanes × modes."""
    if plan.mode is CouplingMode.PREDICTED:
        return 1 / np.where(angles < np.pi / 2, _MOST_PREDICTED, _MOST_PREDICTED_REPELLING)
    omega, lag, gain = _response(plan.rig.latency, plan.extrapolated_ticks, plan.baseline_ticks)
    # A repelling mode grows in the equations too. The loop's own oscillation is then the next one up.
    needed = np.where(angles < np.pi / 2, np.pi - angles, np.pi + angles)
    # Slower than this, a generator is no integrator, and an oscillation is the network's own.
    slowest = np.minimum(2 * plan.tick_tu / fast_time_tu(plan).min(axis=0), np.interp(np.pi, lag, omega))
    crossing = np.maximum(np.interp(needed, lag, omega), slowest[:, None])
    undamped = np.where(needed < lag[-1] + 1e-6, np.interp(crossing, omega, gain), 0.0)
    return np.minimum(undamped, _damped_gain(plan, angles))


# These are the derivatives of a law's K or S by a voltage, as links × lanes.
Slopes = dict[tuple[str, str], Floats]


def _entries(plan: Plan, bundle: Bundle, slopes: Slopes) -> Iterator[tuple[str, Indices, Indices, Floats]]:
    """Yield the voltage, the rows, the columns and the values of this bundle's entries in the loop's matrix.

    The matrix has a row and a column for each u, and then for each v.
    """
    links = bundle.links
    for (output, voltage), slope in slopes.items():
        slow = int(output == "S")
        values = -slope * plan.tick_tu * answers(plan)[slow][links["target"]]
        yield (
            voltage,
            links["target"] + slow * plan.nodes,
            links["near" if voltage.endswith("i") else "source"],
            values,
        )


def _bound(plan: Plan, parts: list[tuple[Bundle, Slopes]]) -> Floats:
    """Return an upper bound on 1 / margin, from the sums of the matrix's rows."""
    attracting, repelling = _loop_gain(plan, np.tile([0, np.pi], (plan.lanes, 1))).T
    sums = np.zeros((2 * plan.nodes, plan.lanes))
    for bundle, slopes in parts:
        for voltage, rows, _, values in _entries(plan, bundle, slopes):
            if slopes.keys() == {("K", "u_i"), ("K", "u_j")}:
                pull = values if voltage == "u_i" else -values
                np.add.at(sums, rows, np.maximum(pull * attracting, -pull * repelling))
            else:
                np.add.at(sums, rows, abs(values) * np.maximum(attracting, repelling))
    return np.asarray(sums.max(axis=0))


def _matrix(plan: Plan, parts: list[tuple[Bundle, Slopes]], delayed_phase: int) -> Floats:
    slow = any(output == "S" or "v" in voltage for _, slopes in parts for output, voltage in slopes)
    matrix = np.zeros((plan.nodes * (1 + slow), plan.nodes * (1 + slow), plan.lanes))
    for bundle, slopes in parts:
        for voltage, rows, columns, values in _entries(plan, bundle, slopes):
            first, single = plan.nodes if "v" in voltage else 0, columns != MEAN
            values = (
                np.where(bundle.delay_tu > 0, delayed_phase, 1) * values if voltage.endswith("j") else values
            )
            np.add.at(matrix, (rows[single], first + columns[single]), values[single])
            for row, value, coupling in zip(
                rows[~single], values[~single], bundle.links["coupling"][~single], strict=True
            ):
                nodes = np.array(plan.nodes_of(plan.couplings[coupling]))
                matrix[row, first + nodes] += value / len(nodes)
    return np.nan_to_num(matrix, posinf=1e30, neginf=-1e30).transpose(2, 0, 1)


def _strain(plan: Plan, parts: list[tuple[Bundle, Slopes]]) -> Floats:
    """Return 1 / margin in each lane, for laws with these slopes."""
    strain = np.zeros(plan.lanes)
    if plan.rig.continuous or not any(slope.any() for _, slopes in parts for slope in slopes.values()):
        return strain
    if plan.nodes > _LARGEST_EXACT:
        return _bound(plan, parts)
    delayed = any((bundle.delay_tu > 0).any() for bundle, _ in parts)
    for phase in (1, -1) if delayed else (1,):  # A delayed source may arrive in either phase.
        modes = np.linalg.eigvals(_matrix(plan, parts, phase))
        angles = np.abs(np.angle(modes), dtype=np.float64)
        strain = np.maximum(strain, (abs(modes) * _loop_gain(plan, angles)).max(axis=1))
    return strain


def _slopes(bundle: Bundle, **others: Floats | float) -> Slopes:
    return dict(
        zip(bundle.gains.slopes, bundle.at_start([*bundle.gains.slopes.values()], **others), strict=True)
    )


def _steepest(plan: Plan, bundle: Bundle) -> Slopes:
    """Return each slope of a nonlinear law at its largest, over the voltages of a spike."""
    thresholds, rearms = plan.spike_levels
    swing = np.mean(thresholds) + _SWING * max(1.0, *np.subtract(thresholds, rearms))
    found = {key: np.zeros(bundle.delay_tu.shape) for key in bundle.gains.slopes}
    for near in np.array_split(swing, min(len(swing), 1 + bundle.delay_tu.size // 100)):
        u_i, u_j = (grid.reshape(-1, 1, 1) for grid in np.meshgrid(near, swing))
        for key, slope in _slopes(bundle, u_i=u_i, u_j=u_j, v_i=u_i / 2, v_j=u_j / 2).items():
            tried = np.concatenate([found[key][None], np.nan_to_num(slope.reshape(-1, *found[key].shape))])
            found[key] = np.take_along_axis(tried, abs(tried).argmax(axis=0)[None], axis=0)[0]
    return found


def _linear(plan: Plan) -> list[Bundle]:
    return [bundle for bundle in bundles(plan) if bundle.gains.is_linear]


def _margin(plan: Plan, parts: list[tuple[Bundle, Slopes]]) -> Floats:
    return 1 / np.maximum(_strain(plan, parts), 1e-12)


@per_plan
def margin(plan: Plan) -> Floats:
    """Return the stability margin in each lane. Below 1, the loop is unstable.

    The laws' states count with their starting values, and nonlinear laws are left out.
    """
    return _margin(plan, [(bundle, _slopes(bundle)) for bundle in _linear(plan)])


def grown_margin(plan: Plan) -> Floats:
    """Return the margin once the laws' states have grown without limit, so that memristors are at their cap."""
    return _margin(
        plan, [(each, _slopes(each, **dict.fromkeys(each.law.start, _FAR_STATE))) for each in _linear(plan)]
    )


def steepest_margin(plan: Plan) -> Floats:
    """Return the margin with the nonlinear laws at their steepest.

    They are that steep only briefly, so the loop may well be stable even where this is below 1.
    """
    return _margin(
        plan,
        [(each, _slopes(each) if each.gains.is_linear else _steepest(plan, each)) for each in bundles(plan)],
    )


@per_plan
def gain_limit(plan: Plan) -> Floats:
    """Return the size of a watched gain at which the loop becomes unstable, if every such link reached it."""
    growing = []
    for bundle in bundles(plan):
        if bundle.gains.watched:
            states = dict.fromkeys([*bundle.law.start, "t", *shared_at_start(plan)], _SOME_STATE)
            size = np.maximum(abs(bundle.at_start([bundle.gains.watched], **states)[0]), 1e-300)
            growing.append((bundle, {key: slope / size for key, slope in _slopes(bundle, **states).items()}))
    if not growing:
        return np.full(plan.lanes, np.inf)
    fixed = [(bundle, _slopes(bundle)) for bundle in bundles(plan) if bundle.gains.is_fixed]
    return np.maximum(1 - _strain(plan, fixed), 0) * _margin(plan, growing)
