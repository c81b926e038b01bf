"""The voltages' past, for delays and for prediction."""

from ...compiled import Lanes, clamp, compiled, floor, fma, gather, maximum, where
from ..network import Network

STENCIL = 4  # rows that one interpolation reads
_MOST_GROWTH = 1.08  # of a slope in one tick; over a longer baseline none is assumed, as it would overshoot
_SLIGHT = 1e-4  # a move squared; smaller ones may be noise, and are extrapolated as they are


@compiled
def _row_before(network: Network, steps: int) -> int:
    row = network.newest - steps
    return row + len(network.history) // network.present if row < 0 else row


@compiled
def remember(network: Network, steps: int) -> None:
    """Add the present signals, `steps` after the last. Missed steps are filled along a straight line."""
    count, history = network.present, network.history
    depth = len(history) // count
    first = network.remembered == 0
    rows = STENCIL + 2 * network.baseline_ticks if first else min(steps, depth)  # the start is also the past
    for left in range(rows, 0, -1):
        before = network.newest
        network.newest = before + 1 if before + 1 < depth else 0
        for node in range(count):
            value = network.signals[node].value
            if left > 1 and not first:
                earlier = history[before * count + node].value
                value = earlier + (value - earlier) / left
            history[network.newest * count + node].value = value
    network.remembered += 1 if first else steps


@compiled
def predict(network: Network) -> None:
    """Move each present signal along its recent slope, to the moment at which the output will act.

    A straight line overshoots the end of a spike's edge, enough to change a ring's regime. So a slope that is
    dying down is taken to go on dying down.
    """
    count = network.present
    row = _row_before(network, network.baseline_ticks)
    older = _row_before(network, 2 * network.baseline_ticks)
    reach = network.predicted_ticks / network.baseline_ticks
    most = _MOST_GROWTH if network.baseline_ticks == 1 else 1.0
    for node in range(count):
        now, before = network.signals[node].value, network.history[row * count + node].value
        move, earlier = now - before, before - network.history[older * count + node].value
        trend = clamp(fma(move, earlier, _SLIGHT) / fma(earlier, earlier, _SLIGHT), 0.0, most)
        network.signals[node].value = fma(move * trend * trend, reach, now)


@compiled
def _past(network: Network, node: int, steps_ago: Lanes) -> Lanes:
    count = network.present
    row = network.newest - steps_ago
    row = where(row < 0.0, row + len(network.history) // count, row)
    return gather(network.history, fma(row, count, node))  # type: ignore[no-any-return]


@compiled
def recall(network: Network, steps_ahead: Lanes) -> None:
    """Set each echo's signal, for a moment `steps_ahead` of the newest row. Cubic between rows."""
    count = network.present
    oldest = min(network.remembered - 1, len(network.history) // count - STENCIL)
    for index in range(len(network.echoes)):
        echo = network.echoes[index]
        ago = clamp(fma(echo.delay, 1.0 / network.step_tu, -steps_ahead), -1.0, oldest)
        nearest = maximum(floor(ago) - 1.0, 0.0)
        x = ago - nearest
        u0, u1 = _past(network, echo.source, nearest), _past(network, echo.source, nearest + 1.0)
        u2, u3 = _past(network, echo.source, nearest + 2.0), _past(network, echo.source, nearest + 3.0)
        third = (u3 - u0 - 3.0 * (u2 - u1)) * (1.0 / 6.0)
        second = fma(x - 2.0, third, 0.5 * (u2 + u0) - u1)
        value = fma(x, fma(x - 1.0, second, u1 - u0), u0)
        network.signals[count + index].value = where(
            echo.delay == 0.0, network.signals[echo.source].value, value
        )
