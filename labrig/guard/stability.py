"""The sampled loop's stability margin: the factor by which all gains could grow before it oscillates.

At the loop's own frequencies a generator is an integrator, u' = K / eps. So each mode of the network, with
eigenvalue mu of the gains × tick / eps, is the scalar loop mu P(z) z^-latency / (z - 1), where P is the
predictor. It oscillates once its gain is 1 at a frequency where its phase is 180°. The generator's own
damping comes and goes within a spike and is left out.
"""

import functools

import numpy as np

from ..config.plan import Floats, Plan
from ..network.topology import Wiring, link_weights, memristor_k, per_coupling, wiring

THIN = 1.15  # a margin below this is warned of
ADVISED = 1.25  # the margin that advice aims for
_FAR_Z = 1e9
_LARGEST_EXACT = 300  # nodes; past this, a bound on their size replaces the eigenvalues


@functools.cache
def _response(latency: int, predicted_ticks: float, baseline_ticks: int) -> tuple[Floats, Floats, Floats]:
    """Frequencies in radians a tick, the phase lag reached by each, and the largest gain from each on."""
    omega = np.linspace(0, np.pi, 400 * (latency + 5) + 1)[1:]
    z = np.exp(1j * omega)
    loop = (1 + predicted_ticks / baseline_ticks * (1 - z**-baseline_ticks)) * z**-latency / (z - 1)
    lag = np.maximum.accumulate(-np.unwrap(np.angle(loop)))
    return omega, lag, np.maximum.accumulate(abs(loop)[::-1])[::-1]


def _loop_gain(plan: Plan, angles: Floats) -> Floats:
    """For mu of size 1 at these angles, lanes × modes: the gain where the loop's phase is 180°."""
    omega, lag, gain = _response(plan.rig.latency, plan.predicted_ticks, plan.baseline_ticks)
    # A repelling mode grows in the equations too. The loop's own oscillation is then the next one up.
    needed = np.where(angles < np.pi / 2, np.pi - angles, np.pi + angles)
    # Slower than this, a generator is no integrator, and an oscillation is the network's own.
    slowest = np.minimum(2 * plan.tick_tu / plan.fast_time_tu.min(axis=0), np.interp(np.pi, lag, omega))
    crossing = np.maximum(np.interp(needed, lag, omega), slowest[:, None])
    return np.asarray(np.interp(crossing, omega, gain) * (needed < lag[-1] + 1e-6))


def _strain(plan: Plan, wired: Wiring, gains: Floats) -> Floats:
    """1 / margin in each lane, with these gains on the links."""
    links = wired.links
    if plan.rig.continuous or not gains.any():
        return np.zeros(plan.lanes)
    rates = gains * (plan.tick_tu / plan.fast_time_tu)[links["target"]]
    if plan.nodes > _LARGEST_EXACT:
        attracting, repelling = _loop_gain(plan, np.tile([0, np.pi], (plan.lanes, 1))).T
        rows = np.zeros((plan.nodes, plan.lanes))
        np.add.at(rows, links["target"], 2 * np.maximum(rates * attracting, -rates * repelling))
        return np.asarray(rows.max(axis=0))
    delayed = per_coupling(plan, links, "delay") > 0
    strain = np.zeros(plan.lanes)
    for phase in (1, -1) if delayed.any() else (1,):  # a delayed source may arrive in either phase
        matrix = np.zeros((plan.nodes, plan.nodes, plan.lanes))
        np.add.at(matrix, (links["target"], links["minus"]), rates)
        np.add.at(matrix, (links["target"], links["source"]), -rates * np.where(delayed, phase, 1))
        modes = np.linalg.eigvals(matrix.transpose(2, 0, 1))
        angles = np.abs(np.angle(modes), dtype=np.float64)
        strain = np.maximum(strain, (abs(modes) * _loop_gain(plan, angles)).max(axis=1))
    return strain


def margin(plan: Plan, grown: bool = False) -> Floats:
    """In each lane; below 1 the loop is unstable. Memristors count as they start, or `grown` to their cap."""
    wired = wiring(plan.experiment)
    a, b, z0 = (per_coupling(plan, wired.memristors, key) for key in ("a", "b", "z0"))
    cap = per_coupling(plan, wired.memristors, "max_gain", np.inf)
    starting = np.clip(memristor_k(plan, wired) * (a + b * (_FAR_Z if grown else z0) ** 2), -cap, cap)
    factors = np.vstack([starting, np.ones(plan.lanes)])[wired.memristor_of]
    return 1 / np.maximum(_strain(plan, wired, link_weights(plan, wired) * factors), 1e-12)


def gain_limit(plan: Plan, wired: Wiring) -> Floats:
    """The size of gain at which the loop turns unstable, were every memristor to reach it."""
    memristive = (wired.memristor_of >= 0)[:, None]
    if not memristive.any():
        return np.full(plan.lanes, np.inf)
    weights = link_weights(plan, wired)
    signs = np.vstack([np.sign(memristor_k(plan, wired)), np.zeros(plan.lanes)])[wired.memristor_of]
    room = np.maximum(1 - _strain(plan, wired, weights * ~memristive), 0)
    return room / np.maximum(_strain(plan, wired, weights * signs), 1e-12)
