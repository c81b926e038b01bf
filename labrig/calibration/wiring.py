"""Which output each input answers to, and how soon. Every output takes random steps of its own."""

from dataclasses import dataclass

import numpy as np

from ..config.plan import Floats
from .probe import Probe

_SIGMAS = 6.0  # A correlation that is only chance stays within so many standard deviations.
_SPARE_LAG_TICKS = 200  # An answer is looked for this far past the rig file's latency.
_UNCLIPPED_SHARE = 0.7
_FORECAST_TERMS = 6


@dataclass(frozen=True)
class Connection:
    output: int
    lag_ticks: int


def _standard(columns: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-12))


def surprises(input_v: Floats, span: int) -> Floats:
    """Return by how much each voltage, `span` ticks later, misses the best linear forecast from its own past.

    A step shows in this, whether it bends the voltage at once or only through another state.
    """
    found = np.empty_like(input_v)
    for column, volts in enumerate(_standard(input_v).T):
        past = np.array([np.roll(volts, span * back) for back in range(_FORECAST_TERMS)])
        later = np.roll(volts, -span)
        found[:, column] = later - np.linalg.lstsq(past @ past.T, past @ later, rcond=1e-12)[0] @ past
    return found


def find_connections(probe: Probe, marks: Floats) -> list[Connection | None]:
    """Return the output that each input answers to, or None. `marks` is what a step shows in, as ticks × inputs.

    Only the steps' signs are used, and large marks are clipped. So neither steps that grow nor a few spikes can
    make a chance correlation look significant.
    """
    lags = range(probe.plan.rig.latency + _SPARE_LAG_TICKS)
    steps = np.diff(probe.output_v, axis=0, prepend=probe.output_v[:1])[: -len(lags)]
    at = np.flatnonzero(steps.any(axis=1))
    if len(at) < _SIGMAS**2:
        return [None] * probe.plan.nodes
    signs = _standard(np.sign(steps[at]))

    def correlations(lag: int) -> Floats:
        """Return them as inputs × outputs."""
        seen = marks[at + lag] - np.median(marks[at + lag], axis=0)
        most = np.quantile(abs(seen), _UNCLIPPED_SHARE, axis=0)
        return np.asarray(abs(_standard(np.clip(seen, -most, most)).T @ signs))

    found: list[Connection | None] = []
    for own in np.array([correlations(lag) for lag in lags]).transpose(1, 0, 2):
        lag, output = np.unravel_index(own.argmax(), own.shape)
        found.append(Connection(int(output), int(lag)) if own.max() * len(at) ** 0.5 > _SIGMAS else None)
    return found


def is_copy(probe: Probe, node: int, connection: Connection) -> bool:
    """Return whether the input repeats the output, as over a plain wire."""
    late = probe.input_v[connection.lag_ticks :, node]
    pair = _standard(np.column_stack([late, probe.output_v[: len(late), connection.output]]))
    return bool(abs(pair[:, 0] @ pair[:, 1]) > 0.9)
