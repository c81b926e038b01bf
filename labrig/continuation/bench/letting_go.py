"""Measuring an orbit's largest multiplier: displace the bench, switch the feedback off, and watch.

The twin only suggests in which directions to displace it. The growth from one period to the next is measured.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...config.plan import Floats
from .bench_session import BenchSession, PhasedSamples, Release
from .target_orbit import NotHeld, TargetOrbit, by_phase, looked_up, refined, rms, swing
from .twin import Twin

_DISPLACEMENT = 0.1  # This share of the swing stands well above the noise, and is still nearly linear.
_LINEAR = 0.25  # A bench that gets farther from the orbit than this share of the swing needs a smaller displacement.
_LOST = 0.6  # If it gets this far even so, it has left the orbit, and nothing can be measured.
_SMALLER = (1 / 3, 1 / 10)
_HELPFUL = 0.6  # A smaller displacement is kept if it shrinks that distance by this factor.
_REPEATS, _MOST_ROUNDS = 3, 3  # Each round lets go so many times, for each displacement.
_WANTED_ERROR = 0.04  # Further rounds follow while the relative error is above this.
_USELESS_ERROR = 0.3  # If it stays above this, the point is given up, unless it is clearly unstable.
_QUICK = 2.0  # Above this multiplier, a displacement stays small for only two periods.
_MOST_MODES = 4
_MINOR = 0.3  # A mode is left out if the twin's multiplier for it is below this share of the largest.
_PAUSE_CYCLES = 0.25  # After letting go, the quick disturbances die away in this time.
_HARMONICS = 2


class Multiplier(NamedTuple):
    value: complex  # It is NaN if the bench leaves the orbit too quickly for a measurement.
    error: float

    @property
    def relative_error(self) -> float:
        """Return the error as a share of 1, or of a larger multiplier."""
        return self.error / max(abs(self.value), 1.0)


def _quietest_row(target: TargetOrbit) -> int:
    """Return the row at which the voltages change least. A period that begins there cuts through no spike."""
    activity = np.sum(by_phase(target.u) ** 2, axis=1)
    return int(uniform_filter1d(activity, len(activity) // 10, mode="wrap").argmin())


def _modes(twin: Twin, target: TargetOrbit, row: int, is_forced: bool) -> tuple[list[Floats], float]:
    """Return the twin's slowest disturbances, as tables with an rms of 1, and its largest multiplier.

    Each is followed for one period from `row`.
    """
    maps, size = np.roll(twin.maps, -row, axis=0), twin.maps.shape[-1]
    plane = np.eye(size) if is_forced else np.linalg.qr(twin.local.slopes[row][:, None], "complete").Q[:, 1:]
    carried = [plane]
    for each in maps:
        carried.append(each @ carried[-1])
    multipliers, vectors = np.linalg.eig(plane.T @ carried[-1])
    shown = np.roll(twin.local.u_by_state, -row, axis=0) @ np.array(carried[:-1])
    shift, largest, modes = by_phase(target.u), float(abs(multipliers).max()), list[Floats]()
    for index in np.argsort(-abs(multipliers)):
        growth = abs(multipliers[index])
        if growth < _MINOR * largest or len(modes) >= _MOST_MODES or multipliers[index].imag < 0:
            continue
        level = shown @ vectors[:, index] / max(growth, _MINOR) ** np.linspace(0, 1, len(maps))[:, None]
        for part in (level.real, level.imag) if multipliers[index].imag else (level.real,):
            table = np.roll(part, row, axis=0)
            table = table if is_forced else table - shift * np.sum(table * shift) / np.sum(shift**2)
            modes.append(table / rms(table))
    return modes, largest


def _deviation(period: PhasedSamples, orbit: Floats, is_forced: bool) -> Floats:
    """Return a few numbers, in units of u, that say how one period differs from the orbit.

    They are each node's shift in time, and the lowest harmonics of what is left. Unlike the plain difference, a
    shift stays linear when it is longer than a spike's edge.
    """
    slopes, shifts = by_phase(orbit), np.zeros(orbit.shape[1])
    steepness = np.mean(slopes**2, axis=0)
    for _ in range(8):
        phases = period.cycles[:, None] + shifts
        left, slope = period.u - looked_up(orbit, phases), looked_up(slopes, phases)
        shifts += np.mean(left * slope, axis=0) / (np.mean(slope**2, axis=0) + 1e-3 * steepness.max())
    shifts -= 0 if is_forced else np.average(shifts, weights=steepness)
    harmonics = np.exp(-2j * math.pi * np.outer(np.arange(_HARMONICS + 1), period.cycles)) @ left / len(left)
    return np.concatenate([shifts * np.sqrt(steepness), harmonics.real, harmonics.imag], axis=None)


def _growth(responses: Floats, displacement: float) -> Multiplier:
    """Fit the linear map from each period to the next, given responses as modes × repeats × periods × numbers."""
    mean, numbers = responses.mean(axis=1), responses.shape[-1]
    before, after = mean[:, :-1].reshape(-1, numbers), mean[:, 1:].reshape(-1, numbers)
    left, strengths, right = np.linalg.svd(before, full_matrices=False)
    scatter = (responses - mean[:, None]) @ right[: len(responses)].T
    noise = rms(scatter) / math.sqrt(responses.shape[1] - 1)
    rank = int(np.sum(strengths[: len(responses)] > max(6 * noise, 0.03 * displacement)))
    if not rank and (left_over := float(strengths[0]) / displacement) < _MINOR:
        return Multiplier(left_over, left_over)  # The displacement had died away within the first period.
    rank = max(rank, 1)
    step = left[:, :rank].T @ after @ right[:rank].T / strengths[:rank, None]
    largest = complex(max(np.linalg.eigvals(step), key=abs))
    # Repeats that begin at different distances from the orbit still obey the same map, so only its misfit counts.
    coordinates = responses @ right[:rank].T
    misfit = rms(coordinates[:, :, 1:] - coordinates[:, :, :-1] @ step) / math.sqrt(responses.shape[1] - 1)
    return Multiplier(largest, misfit / float(strengths[rank - 1]))


def measure_multiplier(
    bench: BenchSession, twin: Twin, target: TargetOrbit, gain: float, wait: int, is_forced: bool
) -> Multiplier:
    """Let go after displacements of both signs. Half their difference is free of drift, and of even-order terms."""
    row = (_quietest_row(target) - round(_PAUSE_CYCLES * len(target.u))) % len(target.u)
    modes, expected = _modes(twin, target, row, is_forced)
    periods, orbit = 3 if expected < _QUICK else 2, refined(target.u)
    size = _DISPLACEMENT * swing(target.u) / max(expected, 1.0) ** (periods / 2)
    release = Release(row, periods + _PAUSE_CYCLES, periods + wait)
    phase = row / len(target.u) + _PAUSE_CYCLES

    def deviations(displacement: Floats) -> Floats:
        bench.aim(replace(target, u=target.u + displacement), gain, release)
        found = []
        for free in bench.gather(_REPEATS, wait - 2, periods, release.repeat_cycles, phase):
            free.refuse_limits()
            number = np.floor((free.cycles - phase) % release.repeat_cycles)
            found.append([_deviation(free.rows(number == each), orbit, is_forced) for each in range(periods)])
        return np.asarray(np.array(found) / math.sqrt(target.u.shape[1]))

    def round_of(size: float) -> tuple[Floats, float]:
        """Return the responses to displacements of this size, and how far they lead, as a share of the swing."""
        seen = np.array([[deviations(sign * size * mode) for sign in (1, -1)] for mode in modes])
        farthest = np.median(
            np.linalg.norm(seen, axis=-1), axis=2
        ).max()  # Noise alone may lead far just once.
        return (seen[:, 0] - seen[:, 1]) / 2, farthest / swing(target.u)

    share, (responses, farthest) = 1.0, round_of(size)
    for smaller in _SMALLER:
        if farthest < _LINEAR:
            break
        again, reached = round_of(smaller * size)
        if farthest < _LOST and reached > _HELPFUL * farthest:
            break  # It is noise that leads so far, and a smaller displacement would be lost in it.
        share, responses, farthest = smaller, again, reached
    found = _growth(responses, share * size) if farthest < _LOST else Multiplier(math.nan, math.nan)
    if found.relative_error < _WANTED_ERROR * _SMALLER[0] / 2:
        share *= _SMALLER[0]  # With so little noise, the larger error is that of the displacement's own size.
        found = _growth(responses := round_of(share * size)[0], share * size)
    for _ in range(_MOST_ROUNDS - 1):
        if found.relative_error > _WANTED_ERROR:
            responses = np.concatenate([responses, round_of(share * size)[0]], axis=1)
            found = _growth(responses, share * size)
    bench.aim(target, gain)
    is_unclear = found.relative_error > _USELESS_ERROR and abs(found.value) - 1 < 2 * found.error
    # Noise too can throw the bench off an orbit. So leaving it proves nothing where the twin expects no quick growth.
    if is_unclear or (farthest >= _LOST and expected < _QUICK):
        raise NotHeld("noise hides whether it is stable")
    return found
