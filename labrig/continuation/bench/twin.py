"""The equations as a guide to the bench: they say how to correct a target, and which gain holds it.

They never decide where the orbit is. Wrong equations only make the corrections converge more slowly.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...config.plan import Floats
from ..family import Family
from ..newton import factorised
from ..shooting import continuity_matrix
from .target_orbit import NotHeld, TargetOrbit, by_phase, even_phases, looked_up, swing

_SPEED_PENALTY = 0.3  # In the fit, a speed that is 2 % off costs as much as a misfit of 1 % of the swing.
_FIT_ITERATIONS = 15
_FITTED = 1e-3  # The fit ends with a change below this share of each state's scale.
_LONGEST_CHANGE = 0.4
_FILTERED_PERIODS = 5
_DRIFT = 0.1  # The first estimate lets each state stray from its equation by about this share in a period.
_UNLIKE = (
    "the equations could not be fitted to it, so they cannot guide the search. The orbit may be very sensitive "
    "there, as along a canard, or the rig may need calibrating"
)


class TwinFit(NamedTuple):
    target: TargetOrbit
    states: Floats
    speeds: Floats


class Twin:
    """An orbit of the equations that has the bench's period and knob, and as nearly as possible its shape.

    A small error in a generator's rate moves a weakly coupled network's orbits far, or removes them. So each node's
    speed is fitted too. The orbit is solved by multiple shooting, with one segment for each row of the target.
    """

    def __init__(self, family: Family, target: TargetOrbit) -> None:
        self._family, self._phases = family, even_phases(len(target.u))
        self._node_states = family.field(target.knob).node_of[:, None] == np.arange(target.u.shape[1])
        self._speeds, self._states = np.ones(target.u.shape[1]), self._following(target)
        sizes = abs(self._states).max(axis=0)
        self._scales = np.maximum(sizes, 0.1 * min(sizes.max(), 1.0))
        # A change of a target has a length of 1 if it is as large as the swing, or spans the knob's range.
        per_entry = 1 / (target.u.size * swing(target.u) ** 2)
        self.weights = np.append(np.full(target.u.size, per_entry), [1.0, 1 / family.axis.width**2])
        self.fit(target)

    def _following(self, target: TargetOrbit) -> Floats:
        """Estimate the states behind the target's voltages, by an extended Kalman filter."""
        field, step_tu = self._family.field(target.knob), target.period_tu / len(target.u)
        state, states, unit = field.start, np.empty((len(target.u), field.size)), np.eye(field.size)
        covariance = process_noise = np.diag((_DRIFT * (1 + abs(state))) ** 2) / len(target.u)
        reading_noise = (_DRIFT * swing(target.u)) ** 2 * np.eye(target.u.shape[1]) / len(target.u)
        for row in [*range(len(target.u))] * _FILTERED_PERIODS:
            seen = field.linearise(state, row * step_tu)
            reading = seen.u_by_state[0]
            gain = np.linalg.solve(reading @ covariance @ reading.T + reading_noise, reading @ covariance).T
            states[row] = state + gain @ (target.u[row] - seen.u[0])
            [state], [change], _ = field.flow(
                states[row], row * step_tu, (row + 1) * step_tu, unit, tolerance=1e-6
            )
            covariance = change @ (covariance - gain @ reading @ covariance) @ change.T + process_noise
            covariance = (covariance + covariance.T) / 2
            if not np.isfinite(covariance).all():
                raise NotHeld(_UNLIKE)
        return states

    def _over_segments(self, at_starts: Floats) -> Floats:
        """Return how terms of the slopes move each segment's end, by the trapezoidal rule."""
        return np.asarray((self.maps @ at_starts + np.roll(at_starts, -1, axis=0)) * (self._step_tu / 2))

    def _linearise(self, target: TargetOrbit) -> Floats:
        """Linearise the equations along the present states, and return the gaps between the segments."""
        family, times_tu = self._family, np.append(self._phases, 1) * target.period_tu
        family.speed_factors = 1 + self._node_states @ (self._speeds - 1)
        flow, self._step_tu = family.shoot(self._states, target.knob, times_tu), times_tu[1]
        self.local = family.field(target.knob).linearise(self._states, times_tu[:-1])
        self.maps, self._by_knob = flow.tangents[..., :-1], flow.tangents[..., -1]
        self._by_input = self._over_segments(self.local.by_input)
        rows = np.arange(len(self._phases) + 1)
        self._reading = sparse.bsr_array((self.local.u_by_state, rows[:-1], rows)).tocsr()
        return np.ravel((flow.states - np.roll(self._states, -1, axis=0)) / self._scales)

    def _fitting_change(self, target: TargetOrbit) -> tuple[Floats, Floats]:
        """Return one Gauss-Newton step for the states and the speeds, with the segments' joining as a constraint."""
        gaps, reading, nodes = self._linearise(target), self._reading, len(self._speeds)
        by_speed = self._over_segments(self.local.slopes[..., None] * self._node_states / self._speeds)
        joining = continuity_matrix(self.maps, by_speed, self._scales)
        cost = sparse.block_diag([self.weights[0] * reading.T @ reading, _SPEED_PENALTY * sparse.eye(nodes)])
        misfit = self.weights[0] * reading.T @ (target.u - self.local.u).ravel()
        wanted = np.concatenate([misfit, _SPEED_PENALTY * (1 - self._speeds), -gaps])
        change = _solved(sparse.bmat([[cost, joining.T], [joining, None]]), wanted)
        return change[: len(gaps)].reshape(self._states.shape), change[len(gaps) : len(gaps) + nodes]

    def fit(self, target: TargetOrbit) -> None:
        """Move the orbit to one that the bench has shown. If that raises NotHeld, `restore` must follow."""
        for _ in range(_FIT_ITERATIONS):
            states, speeds = self._fitting_change(target)
            size = abs(states / self._scales).max()
            share = min(1.0, _LONGEST_CHANGE / max(size, 4 * abs(speeds).max()))
            self._states, self._speeds = self._states + share * states, self._speeds + share * speeds
            if size < _FITTED:
                self._target = target
                return
        raise NotHeld(_UNLIKE)

    @property
    def fitted(self) -> TwinFit:
        return TwinFit(self._target, self._states, self._speeds)

    def restore(self, fitted: TwinFit) -> None:
        self._target, self._states, self._speeds = fitted
        self._linearise(self._target)

    def _period_equation(self) -> tuple[Floats, Floats]:
        """Return the effect of log(period) on each segment, and the row that fixes the phase or the period."""
        family, target, slopes = self._family, self._target, self.local.slopes
        if not family.is_forced:
            return np.roll(slopes, -1, axis=0) * self._step_tu, self.weights * np.append(
                by_phase(target.u), [0, 0]
            )
        times_tu = np.append(self._phases, 1)[:, None] * target.period_tu
        starts = np.einsum("sij,sj->si", self.maps, slopes)
        other, change = family.nearby(target.knob)
        slope = math.log(family.forcing_period_tu(other) / family.forcing_period_tu(target.knob)) / change
        by_period = np.roll(slopes, -1, axis=0) * times_tu[1:] - starts * times_tu[:-1]
        return by_period, np.append(np.zeros(target.u.size), [1.0, -slope])

    def corrections(self, misses: Floats, gain: float, direction: Floats) -> tuple[Floats, Floats]:
        """Return the change of the target that would remove each of some misses, and the branch's tangent.

        A miss is the table of target - u. Each change is normal to `direction`, and the tangent points along it.
        """
        by_period, closing = self._period_equation()
        joining = continuity_matrix(self.maps, np.stack([by_period, self._by_knob], -1), self._scales)
        shown = sparse.block_diag([self._reading, sparse.eye(2)], "csr")
        rows = np.array([closing, self.weights * direction])
        # Within a segment, the control that acts was worked out from samples that are a latency older.
        sampled = self._phases + (self._step_tu / 2 - self._delay_tu) / self._target.period_tu
        controls = gain * np.array([looked_up(each, sampled) for each in misses])
        pushes = np.einsum("sij,msj->msi", self._by_input, controls) / self._scales
        flat = np.pad(misses.reshape(len(misses), -1), ((0, 1), (0, 2)))
        wanted = np.hstack([np.pad(pushes.reshape(len(misses), -1), ((0, 1), (0, 0))), flat @ rows.T])
        wanted[-1, -1] = 1.0
        solved = _solved(sparse.vstack([joining, sparse.csr_array(rows) @ shown]), wanted.T)
        changes = (shown @ solved).T - flat
        return changes[:-1], changes[-1] / self.length(changes[-1])

    def length(self, change: Floats) -> float:
        return math.sqrt(self.weights @ change**2)

    @property
    def _delay_tu(self) -> float:
        return self._family.plan.lead_ticks * self._family.plan.tick_tu

    def gains(self) -> tuple[Floats, Floats]:
        """Return a rising series of gains, and the factor by which a disturbance changes in a period under each."""
        inputs, readings = self.local.by_input, self.local.u_by_state
        response = np.mean(np.linalg.norm(inputs, axis=1) * np.linalg.norm(readings, axis=2))
        sign = -1 if np.einsum("sij,sji->", readings, inputs) < 0 else 1
        if not response > 0:
            raise NotHeld("the input K does not act on these generators")
        gains = sign * 2 ** np.arange(1, 10, 0.5) / (response * self._target.period_tu)
        whole, share = divmod(max(self._delay_tu / self._step_tu - 0.5, 0.0), 1)
        states = np.tile(np.diag(self._scales), (len(gains), 1, 1))
        past, sizes = [0 * readings[0] @ states] * (int(whole) + 1), []
        with np.errstate(all="ignore"):
            for _ in range(4):
                for segment, by_input, reading in zip(self.maps, self._by_input, readings, strict=True):
                    past.append(reading @ states)
                    seen = share * past.pop(0) + (1 - share) * past[0]
                    states = segment @ states - gains[:, None, None] * (by_input @ seen)
                sizes.append(np.linalg.norm(states, axis=(1, 2)))
            return gains, np.nan_to_num(np.sqrt(sizes[3] / sizes[1]), nan=np.inf)


def _solved(matrix: Any, wanted: Floats) -> Floats:
    try:
        solution = factorised(matrix)(wanted)
    except RuntimeError:
        raise NotHeld(_UNLIKE) from None
    if not np.isfinite(solution).all():
        raise NotHeld(_UNLIKE)
    return np.asarray(solution)
