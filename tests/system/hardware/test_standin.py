"""The stand-in's own generators and stalls."""

import numpy as np
import pytest
from hardware.inline import drive, held
from scipy.integrate import solve_ivp

K, S = 0.03, -0.02
EQUATIONS = {
    "fhn": lambda u, v, bend: ((u - u**3 / 3 - v + K - bend) / 0.1, u + 0.7 + S),
    "fhn-leaky": lambda u, v, bend: ((u - u**3 / 3 - v + K - bend) / 0.05, u - v + 0.2 + S),
    "fhn-cubic": lambda u, v, bend: (u * (u - 0.7) * (1 - u) - v + K - bend, 0.02 * (u - 0.01 - S)),
}


@pytest.mark.parametrize("bent", [False, True], ids=["plain", "bent"])
@pytest.mark.parametrize("model", EQUATIONS)
def test_a_generator_follows_its_equations(bench, model, bent):
    def slopes(_, state):
        u, v, filtered_u = state
        du, dv = EQUATIONS[model](u, v, 0.004 * u**5 if bent else 0)
        return du, dv - (0.005 * v if bent else 0), (u - filtered_u) / 0.01

    pins = "PXI1Slot2/ai0", "PXI1Slot3/ao0", None, "PXI1Slot3/ao1"
    generator = bench.add_generator(*pins, model=model, bent=bent, a=0.7, u=1.2, v=0.0)
    bench.cards["PXI1Slot3"].output_v[:2] = K, S
    for _ in range(800):
        bench.pass_time(1e-5)
    u, v, filtered_u = solve_ivp(slopes, (0, 8), [1.2, 0, 1.2], "LSODA", rtol=1e-10, atol=1e-12).y[:, -1]
    assert (generator.u, generator.v) == pytest.approx((u, v), abs=2e-4)
    assert generator.filtered_u == (pytest.approx(filtered_u, abs=2e-4) if bent else 1.2)


def test_free_running_generators_are_at_phases_that_the_seed_decides(bench):
    def levels(seed):
        for generator in bench.generators:
            generator.set(u=0.2, v=0.1)
        return [generator.v for generator in bench.free_run(seed).generators]

    bench.wire(8, model="fhn-leaky")
    assert levels(1) == levels(1) != levels(2)
    assert np.ptp(levels(1)) > 0.7


def test_stalls_come_at_random_with_their_spacing_and_length(bench):
    bench.wire(1).stall(0.01, 0.0007).state.top_speed = 100
    run = drive(bench, bench.rig(rate="10 kHz", timing="on-demand"), 1, duration="2 s", stimulus=[held(0)])
    steps = np.diff(run.frames.ticks)
    spacings = np.diff(run.frames.ticks[1:][steps > 1])
    assert np.median(steps[steps > 1]) == 7
    assert (spacings.mean(), spacings.std()) == pytest.approx((107, 100), rel=0.2)
