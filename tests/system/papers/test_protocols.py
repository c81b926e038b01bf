import numpy as np
import pytest
from reference.papers import expected
from scipy.integrate import solve_ivp


def spike_times(pulse_tu=None):
    """Integrate the generator of `phase-response` piece by piece, so that no step crosses the pulse's edges."""

    def slopes(t, state, K):
        u, v = state
        return (u - u**3 / 3 - v + K) / 0.1, u + 0.7

    def spike(t, state, K):
        return state[0]

    spike.direction = 1
    edges = [0, 30] if pulse_tu is None else [0, pulse_tu, pulse_tu + 0.1, 30]
    state, found = [-1.5, 0.0], []
    for start, stop, K in zip(edges, edges[1:], [0, 0.2, 0], strict=False):
        piece = solve_ivp(
            slopes, (start, stop), state, "DOP853", args=(K,), events=spike, rtol=1e-8, atol=1e-8
        )
        state, found = piece.y[:, -1], [*found, *piece.t_events[0]]
    return np.array(found)


@pytest.mark.parametrize(("rig", "latency_tu"), [("ideal", 0), ("sim-clean", 0.02)])
def test_the_phase_response_curve_is_scipys(run, rig, latency_tu):
    afters, free = [0.15, 0.75, 1.5, 2.65, 2.85, 3.05, 3.35], spike_times()
    period = free[6] - free[5]
    shifts = [(free[6] - spike_times(free[2] + after + latency_tu)[6]) / period for after in afters]
    result = run("phase-response", rig, after=afters)
    assert np.ptp(shifts) > 0.05
    np.testing.assert_allclose(result("phase_shift")[:, 0], shifts, atol=3e-4)
    np.testing.assert_allclose(result("period_s"), period / 1000, rtol=1e-4)


@pytest.mark.parametrize("rig", ["ideal", "sim"])
def test_the_way_down_differs_from_the_way_up(run, rig):
    reference = expected("hysteresis")
    found = run("hysteresis", rig, trials=4, k=reference["k"])("stage_rate_hz")[..., 0] / 1000
    assert (found > 0.1).tolist() == (np.array(reference["rate"]) > 0.1).tolist()
    assert (found[1, :, 0] < 0.1).all() and (found[1, :, 2] > 0.1).all()
