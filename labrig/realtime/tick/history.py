"""The signals' past, for delays and for extrapolation."""

from ...compiled import Lanes, clamp, compiled, floor, fma, gather, maximum, where
from ..network import Network
from .structs import History

STENCIL = 4  # One interpolation reads so many rows.
# A slope may grow by this factor in one tick. Over a longer baseline that would overshoot.
_MOST_GROWTH = 1.08
_SLIGHT = 1e-4  # A move whose square is below this may be noise, and is extrapolated as it is.


@compiled
def _row_before(history: History, steps: int) -> int:
    row = history.newest - steps
    return row + len(history.values) // history.present if row < 0 else row


@compiled
def remember(network: Network, steps: int) -> None:
    """Add the present signals, `steps` after the last ones. Missed steps are filled along a straight line."""
    history = network.history
    count, values, first = history.present, history.values, history.length == 0
    depth = len(values) // count
    rows = STENCIL + 2 * history.baseline_ticks if first else min(steps, depth)  # The start is also the past.
    for left in range(rows, 0, -1):
        before = history.newest
        history.newest = before + 1 if before + 1 < depth else 0
        for signal in range(count):
            value = network.signals[signal].value
            if left > 1 and not first:
                earlier = values[before * count + signal].value
                value = earlier + (value - earlier) / left
            values[history.newest * count + signal].value = value
    history.length += 1 if first else steps


@compiled
def revise(network: Network) -> None:
    """Write the present signals over the newest row."""
    history = network.history
    for signal in range(history.present if len(history.values) else 0):
        history.values[history.newest * history.present + signal].value = network.signals[signal].value


@compiled
def extrapolate(network: Network) -> None:
    """Move each present signal along its recent slope, to the moment at which the output will act.

    A straight line overshoots the end of a spike's edge, enough to change a ring's regime. So a slope that is
    dying down is taken to go on dying down.
    """
    history = network.history
    count, values, baseline = history.present, history.values, history.baseline_ticks
    row, older = _row_before(history, baseline), _row_before(history, 2 * baseline)
    reach = history.extrapolated_ticks / baseline
    most = _MOST_GROWTH if baseline == 1 else 1.0
    for signal in range(count):
        now, before = network.signals[signal].value, values[row * count + signal].value
        move, earlier = now - before, before - values[older * count + signal].value
        trend = clamp(fma(move, earlier, _SLIGHT) / fma(earlier, earlier, _SLIGHT), 0.0, most)
        network.signals[signal].value = fma(move * trend * trend, reach, now)


@compiled
def _past(history: History, signal: int, steps_ago: Lanes) -> Lanes:
    row = history.newest - steps_ago
    row = where(row < 0.0, row + len(history.values) // history.present, row)
    return gather(history.values, fma(row, history.present, signal))  # type: ignore[no-any-return]


@compiled
def recall(network: Network, steps_ahead: Lanes) -> None:
    """Set each echo's signal for a moment `steps_ahead` of the newest row, by cubic interpolation."""
    history = network.history
    oldest = min(max(history.length - 1, 0), len(history.values) // history.present - STENCIL)
    for index in range(len(history.echoes)):
        echo = history.echoes[index]
        ago = clamp(fma(echo.delay, 1.0 / network.step_tu, -steps_ahead), -1.0, oldest)
        nearest = maximum(floor(ago) - 1.0, 0.0)
        x = ago - nearest
        u0, u1 = _past(history, echo.source, nearest), _past(history, echo.source, nearest + 1.0)
        u2, u3 = _past(history, echo.source, nearest + 2.0), _past(history, echo.source, nearest + 3.0)
        third = (u3 - u0 - 3.0 * (u2 - u1)) * (1.0 / 6.0)
        second = fma(x - 2.0, third, 0.5 * (u2 + u0) - u1)
        value = fma(x, fma(x - 1.0, second, u1 - u0), u0)
        present = network.signals[echo.source].value
        network.signals[history.present + index].value = where(
            echo.delay * history.length == 0.0, present, value
        )
