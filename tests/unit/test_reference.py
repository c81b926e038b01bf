"""The reference is itself held to exact results, and to sharing nothing with labrig."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
from pytest import approx
from reference import SampledLoop, integrate, uncoupled
from reference.papers import STUDIES, computed, stored
from scipy.integrate import solve_ivp
from scipy.stats import kstest, levy_stable


def integrator(K=0.0, S=0.0, **_):
    return {"u'": K + S}


def test_it_imports_nothing_of_labrig():
    imported = set()
    for path in Path(reference.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    assert imported - (sys.stdlib_module_names - {"importlib", "subprocess"}) == {
        "networkx",
        "numpy",
        "scipy",
    }


def test_a_coupled_pair_fires_when_scipy_says():
    def slopes(t, state):
        u, v = state.reshape(2, 2)
        return np.r_[(u - u**3 / 3 - v - 0.15 * (u[::-1] - u)) / 0.1, u + 1.05]

    def spike(t, state):
        return state[0]

    spike.direction = 1
    exact = solve_ivp(slopes, (0, 20), [-1.5, 1, 0, 0], "DOP853", events=spike, rtol=1e-9, atol=1e-9)
    coupling = reference.diffusive(-0.15 * reference.ring(2))
    course = integrate(reference.fhn(), coupling, {"u": [-1.5, 1], "v": [0, 0]}, 20)
    assert reference.spike_times(course)[0] == approx(exact.t_events[0], abs=1e-3)
    assert reference.rates(course)[0] == approx(1 / np.diff(exact.t_events[0]).mean(), rel=1e-4)


def test_delays_give_the_polynomials_of_the_method_of_steps():
    delays = np.array([0, 1, 1.234])
    course = integrate(
        integrator, lambda past, **_: {"K": -past("u", delays)}, {"u": np.ones(3)}, 2, longest_delay=1.234
    )
    assert course.last["u"] == approx([np.exp(-2), *(-1 + (2 - delays[1:]) ** 2 / 2)], abs=1e-5)


@pytest.mark.parametrize("latency", [0, 3])
def test_a_sampled_loop_obeys_its_difference_equation(latency):
    def coupling(u, **_):
        return {"K": -4 * u, "z'": u}

    loop, u = SampledLoop(tick=0.02, latency=latency, bits=0), [1.0]
    for tick in range(50):
        u.append(u[tick] - 0.02 * 4 * (u[tick - latency] if tick >= latency else 0))
    course = integrate(integrator, coupling, {"u": [1.0], "z": [0.0]}, 1, loop=loop)
    assert course["u"][:, 0] == approx(u, abs=1e-6)
    assert course.last["z"] == approx(0.02 * sum(u[:-1]))


@pytest.mark.parametrize("alpha", [None, 1.6])
def test_noise_adds_up_to_its_distribution(alpha):
    random, shape = np.random.default_rng(1), (400,)
    if alpha:
        noise, law = reference.levy_noise(0.01, alpha, shape, random), levy_stable(alpha, 0).cdf
    else:
        noise, law = reference.gaussian_noise(0.01, shape, random), "norm"
    course = integrate(integrator, uncoupled, {"u": np.zeros(shape)}, 4, forcing=noise)
    assert kstest(course.last["u"] / (0.01 * 4 ** (1 / (alpha or 2))), law).pvalue > 0.01


def test_a_pulse_keeps_its_area_between_steps():
    course = integrate(integrator, uncoupled, {"u": [0.0]}, 1, forcing=reference.pulse(2, 0.123, 0.4567))
    assert course.last["u"] == approx(2 * 0.4567)


def test_measures_of_sines():
    t = np.arange(0, 100, 0.01)
    course = reference.Course(t, {"u": 2 * np.sin(2 * np.pi * (t[:, None] / 5 - [0.1, 0.35]))}, {})
    assert reference.rates(course) == approx(0.2)
    assert reference.lags(course) == approx([0, 0.25])
    assert reference.synchrony(course["u"]) == approx(0.5)
    assert not reference.rates(course, rearm=-3).any()


def test_every_study_is_stored_and_a_cheap_one_comes_out_as_stored():
    assert stored().keys() == STUDIES.keys()
    assert computed("free_generator") == approx(stored()["free_generator"], rel=1e-5)
