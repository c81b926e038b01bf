"""A network as one smooth system, against the same equations written by hand and integrated by SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from labrig import InputError
from labrig.config.experiment import parse_experiment
from labrig.config.plan import Plan
from labrig.config.sources import read_rig
from labrig.network.vector_field import VectorField

A = np.array([0.7, 0.8, 0.9])
MIXED = {
    "params": {"k": 0.2},
    "generator": {"a": A.tolist(), "start": {"u": [-1.0, 0.5, 1.5], "v": 0.1}},
    "layer": [{"name": "all", "size": 3}],
    "law": {"slow": {"equations": "s' = tanh(u_j) - s\nK = k*s*(1 - u_i)\nS = k*v_j", "start": {"s": 0.3}}},
    "coupling": [
        {"topology": "links", "links": [[1, 2]], "directed": True, "k": "k", "law": "slow"},
        {"topology": "mean", "k": 0.1},
    ],
    "stimulus": [
        {"kind": "sine", "amplitude": 0.3, "omega": 1.5, "nodes": [1]},
        {"kind": "formula", "formula": "k*cos(2*t)", "input": "slow"},
    ],
}


def field_of(**tables):
    return VectorField(Plan(parse_experiment(MIXED | tables, "mixed"), read_rig("ideal")))


def by_hand(t, x, k=0.2):
    u, v, s = x[0:6:2], x[1:6:2], x[6]
    K = 0.1 * (u.mean() - u) + [0.3 * np.sin(1.5 * t), k * s * (1 - u[1]), 0]
    S = k * np.cos(2 * t) + np.array([0, k * v[0], 0])
    return np.append(np.column_stack([(u - u**3 / 3 - v + K) / 0.1, u + A + S]), np.tanh(u[0]) - s)


def end_of(x, k=0.2):
    return solve_ivp(by_hand, (0.5, 2.5), x, "DOP853", args=(k,), rtol=1e-12, atol=1e-12).y[:, -1]


def test_the_slopes_and_the_jacobian_are_those_of_the_equations():
    x = np.random.default_rng(1).normal(size=7)
    found = field_of().linearise(x, 0.7)
    assert found.slopes[0] == pytest.approx(by_hand(0.7, x), rel=1e-12)
    columns = [by_hand(0.7, x + 1e-20j * each).imag * 1e20 for each in np.eye(7)]
    assert found.jacobian[0] == pytest.approx(np.transpose(columns), abs=1e-11)
    assert found.by_input[0] == pytest.approx(10 * found.u_by_state[0].T)


def test_the_flow_carries_tangents_and_the_derivative_by_a_knob():
    field, direction = field_of(), np.linspace(-1, 1, 7)
    changed = field_of(params={"k": 0.2 + 1e-7}), 1e-7
    flow = field.flow(field.start, 0.5, 2.5, np.column_stack([direction, np.zeros(7)]), changed=changed)
    x = np.array([-1, 0.1, 0.5, 0.1, 1.5, 0.1, 0.3])
    assert flow.states[0] == pytest.approx(end_of(x), abs=1e-7)
    by_state = (end_of(x + 1e-5 * direction) - end_of(x - 1e-5 * direction)) / 2e-5
    by_knob = (end_of(x, 0.2 + 1e-5) - end_of(x, 0.2 - 1e-5)) / 2e-5
    assert flow.tangents[0] == pytest.approx(np.column_stack([by_state, by_knob]), rel=1e-4, abs=1e-5)
    assert field.trajectory(x, np.linspace(0.5, 2.5, 9))[-1] == pytest.approx(end_of(x), abs=1e-7)


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"coupling": [{"topology": "ring", "k": "k", "delay": 1}]}, "coupling 1, delay"),
        ({"stimulus": [{"kind": "gaussian", "sigma": 0.1}]}, 'stimulus 1: the kind "gaussian"'),
        ({"stimulus": [{"kind": "formula", "formula": "step(t - 1)"}]}, "stimulus 1: it has a function that"),
        ({"step": [{"at": 1, "set": {"k": 0.1}}]}, "steps change the equations"),
    ],
)
def test_what_is_not_smooth_is_refused_with_the_reason(tables, reason):
    with pytest.raises(InputError, match=reason):
        field_of(**tables)


def test_shared_variables_are_states_and_terms_like_any_other():
    shared = {"equations": "X = mean(u)\ng' = k*mean((u - X)^2) - g*v[2]", "start": {"g": 0.4}}
    law = {"pull": {"equations": "K = k*g*(X - u_i)"}}
    coupling = [{"topology": "mean", "k": 1, "law": "pull"}]
    field = field_of(
        shared=shared, law=law, coupling=coupling, stimulus=[{"kind": "formula", "formula": "X^2"}]
    )

    def expected(x):
        u, v, g = x[0:6:2], x[1:6:2], x[6]
        K = g * (u.mean() - u) + u.mean() ** 2
        spread = np.mean((u - u.mean()) ** 2)
        return np.append(np.column_stack([(u - u**3 / 3 - v + K) / 0.1, u + A]), 0.2 * spread - g * v[1])

    found = field.linearise(x := np.array([-1, 0.1, 0.5, 0.1, 1.5, 0.1, 0.4]))
    assert (field.start.tolist(), found.slopes[0]) == (x.tolist(), pytest.approx(expected(x)))
    columns = [expected(x + 1e-20j * each).imag * 1e20 for each in np.eye(7)]
    assert found.jacobian[0] == pytest.approx(np.transpose(columns), abs=1e-11)
