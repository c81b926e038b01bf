"""Following the regime from window to window, and what came just before each switch."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ..accumulating.sums import Sums
from ..arrays import Floats, Ints
from ..rates import spike_rates
from ..settings import Settings
from .classifier import Pattern
from .naming import IRREGULAR, REGIMES, REST, UNDETERMINED

_RATE_JUMP = 0.06  # Between patterns of one name, a jump in rate by this share is a switch.
_LASTING = 2  # windows for which a new pattern must last
_LASTING_BLUR = 6  # the same, for a pattern that has only lost its name
_CODE, _RATE, _MARGIN = range(3)  # the rows of a window's traits
_KEPT_WINDOWS = 6000
_KEPT_REGIMES = 10_000


class Window(NamedTuple):
    """The measures of one window of a single run."""

    end_s: float
    R: float
    rate_hz: float  # the nodes' mean
    regime: str


class Disturbance(NamedTuple):
    """A change of pattern that followed a stall."""

    time_s: float  # good to one window
    regime: str
    stall_s: float


def _traits(sums: Sums, pattern: Pattern) -> Floats:
    """Return the regime's code, the nodes' mean rate, and how far that rate can move with no switch, × lanes."""
    rates = spike_rates(sums)
    # A window may hold a burst more or less, so bursts give their own mean rate.
    in_bursts_hz = (pattern.spikes_per_burst * pattern.burst_rate_hz).T
    rate_hz = np.where((in_bursts_hz > 0) & (pattern.codes[-1] != REST), in_bursts_hz, rates.rate_hz).mean(
        axis=0
    )
    # Four standard errors of a count of spikes whose intervals vary so much.
    unevenness = np.nan_to_num(rates.interval_cv, nan=1.0).mean(axis=0)
    chance = 4 * unevenness / np.sqrt(np.maximum(sums["spikes"].sum(axis=0), 1))
    return np.stack([pattern.codes[-1], rate_hz, rate_hz * np.maximum(_RATE_JUMP, chance)])


def _one_rate(first: Floats, second: Floats) -> Any:
    return abs(first[_RATE] - second[_RATE]) <= np.maximum(first[_MARGIN], second[_MARGIN])


def _alike(first: Floats, second: Floats) -> Any:
    return (first[_CODE] == second[_CODE]) & _one_rate(first, second)


def _has_changed(before: Floats, seen: Floats) -> Any:
    """Tell whether one window shows a change. Noise or a gap often costs a pattern its name, so that alone is none."""
    blurred = _one_rate(before, seen) & (seen[_CODE] == IRREGULAR)
    return (
        ~np.isnan(before[_CODE] + seen[_CODE])
        & ~_alike(before, seen)
        & ~blurred
        & (seen[_CODE] != UNDETERMINED)
    )


class RegimeHistory:
    """The regimes that a run has passed through.

    A switch is a new pattern that lasts, so the window that straddles it does not count. A short trial has no room
    for that. So a stall is also blamed if the first regime is not the pattern that had settled before the stall,
    or if the run ends in another pattern than it had before the stall.
    """

    def __init__(self, settings: Settings, lanes: int) -> None:
        self.windows: deque[Window] = deque(maxlen=_KEPT_WINDOWS)  # These three follow the first lane.
        self.regimes: deque[dict[str, Any]] = deque(maxlen=_KEPT_REGIMES)
        self._disturbances: deque[Disturbance] = deque(maxlen=_KEPT_REGIMES)
        self.switches, self._disturbed, self._lasted = np.zeros((3, lanes), np.int64)
        self._window_s = settings.window_s
        self._steps_s = [(start_s, from_s) for start_s, from_s, _ in settings.stages_s[1:]]
        # `_current` has the traits of the regime or, until there is one, of the last steady pattern.
        self._current, self._last = np.full((2, 3, lanes), np.nan)
        self._current_until_s: Floats = np.full(lanes, np.inf)
        self._has_regime = np.zeros(lanes, bool)
        self._onset = np.full((3, lanes), np.nan)  # the new pattern's start, and the step and stall before it

    def _causes_s(self, end_s: float, stalled_s: float) -> Floats:
        """Return the times of a protocol's step and of a stall since the current pattern was last sure, or NaN.

        A kick may take a window to show.
        """
        since_s = np.minimum(end_s - 2 * self._window_s, self._current_until_s)
        step_s, settled_s = max((each for each in self._steps_s if each[0] < end_s), default=(np.nan, np.nan))
        stepped = settled_s >= since_s
        stalled = ~stepped & (stalled_s >= since_s)
        return np.array([np.where(stepped, step_s, np.nan), np.where(stalled, stalled_s, np.nan)])

    def add(
        self, sums: Sums, pattern: Pattern, span_s: tuple[float, float], stalled_s: float, measured: bool
    ) -> None:
        """Add a window. `stalled_s` is the end of the last stall."""
        seen, causes_s = _traits(sums, pattern), self._causes_s(span_s[1], stalled_s)
        code, rate_hz, _ = seen[:, 0].tolist()
        self.windows.append(Window(span_s[1], float(sums.synchrony()[0]), rate_hz, REGIMES[int(code)]))
        is_current = _alike(seen, self._current)
        if measured:
            is_current |= self._look_for_switch(seen, span_s[0], causes_s)
        # While it settles, a network may change for reasons of its own. At rest, a stall does nothing.
        free = ~self._has_regime & (np.isnan(self._current[_CODE]) | np.isnan(causes_s[1]))
        steady = ~np.isin(seen[_CODE], (REST, IRREGULAR, UNDETERMINED)) & (span_s[1] > 1.5 * self._window_s)
        self._current = np.where(free, np.where(steady, seen, np.nan), self._current)
        self._current_until_s = np.where(is_current | free, span_s[1], self._current_until_s)
        self._last = seen

    def _look_for_switch(self, seen: Floats, start_s: float, causes_s: Floats) -> Any:
        """Return the lanes in which a new regime has now lasted long enough to be named."""
        is_old = (self._has_regime & _alike(seen, self._current)) | (seen[_CODE] == UNDETERMINED)
        lasted = np.where(is_old, 0, np.where(_alike(seen, self._last), self._lasted + 1, 1))
        first = lasted == 1
        self._onset[0, first], self._onset[1:, first] = start_s, causes_s[:, first]
        # Under noise a pattern often loses its name for a while, and is still the same pattern.
        blurred = self._has_regime & _one_rate(seen, self._current) & (seen[_CODE] == IRREGULAR)
        began = lasted >= np.where(blurred, _LASTING_BLUR, _LASTING)
        switched = began & self._has_regime
        after_step = switched & ~np.isnan(self._onset[1])
        after_stall = (switched | (began & _has_changed(self._current, seen))) & ~np.isnan(self._onset[2])
        self.switches += switched & ~after_step
        self._disturbed += after_stall
        self._has_regime |= began
        self._lasted = np.where(began, 0, lasted)
        self._current = np.where(began, seen, self._current)
        if began[0]:
            self._note_regime(bool(after_step[0]), bool(after_stall[0]))
        return began

    def _note_regime(self, after_step: bool, after_stall: bool) -> None:
        (start_s, _, stall_s), window = self._onset[:, 0].tolist(), self.windows[-1]
        self.regimes.append(
            {
                "start_s": start_s,
                "regime": window.regime,
                "rate_hz": window.rate_hz,
                "after_step": after_step,
                "after_stall": after_stall,
                "stall_s": stall_s if after_stall else np.nan,
            }
        )
        if after_stall:
            self._disturbances.append(Disturbance(start_s, window.regime, stall_s))

    def disturbances(
        self, open_window: tuple[Sums, Pattern] | None, now_s: float, stalled_s: float
    ) -> tuple[Ints, list[Disturbance]]:
        """Return how many disturbances each lane would have if the run ended now, and those of the first lane."""
        seen = _traits(*open_window) if open_window else self._last
        at_end = _has_changed(self._current, seen) & ~np.isnan(self._causes_s(now_s, stalled_s)[1])
        found = [*self._disturbances]
        if at_end[0]:
            found.append(
                Disturbance(float(self._current_until_s[0]), REGIMES[int(seen[_CODE, 0])], stalled_s)
            )
        return self._disturbed + at_end, found
