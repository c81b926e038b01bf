"""Other models and laws than the ready ones, with their recorded states, against plain NumPy."""

import numpy as np
import pytest
from equations import plain
from equations.inline import TICK_TU, frames_of
from support import experiment, sim

pytestmark = pytest.mark.usefixtures("folder")
HODGKIN_HUXLEY = {
    "equations": """
    u' = I + K - 120*m^3*h*(u - 50) - 36*n^4*(u + 77) - 0.3*(u + 54.4)
    m' = 0.1*(u + 40)/(1 - exp(-(u + 40)/10))*(1 - m) - 4*exp(-(u + 65)/18)*m
    h' = 0.07*exp(-(u + 65)/20)*(1 - h) - sigmoid((u + 35)/10)*h
    n' = 0.01*(u + 55)/(1 - exp(-(u + 55)/10))*(1 - n) - 0.125*exp(-(u + 65)/80)*n
    """,
    "defaults": {"I": [10, 14, 9]},
    "start": {"u": [-65, -60, -70], "m": 0.05, "h": 0.6, "n": 0.32},
}
FORCED_VAN_DER_POL = {
    "equations": "u' = v + K\nv' = a*(1 - u^2)*v - u + S + sin(2*t)",
    "defaults": {"a": [1, 3, 8]},
    "start": {"u": [1, -1, 0.5], "v": 0},
}
SYNAPSE = {
    "equations": "x' = y\ny' = sigmoid(u_j/2) - 2*y/tau - x/tau^2\nK = -k*x*u_i",
    "defaults": {"tau": 2},
    "start": {"x": 0, "y": 0.1},
}
CURVED = {"equations": "K = k*sin(u_j - u_i)*(1 + cos(3*t))\nS = k*v_j*abs(u_i)^1.5"}
STIFF = {"equations": "q' = 300*(u_j - q)\nK = k*(q - u_i)", "start": {"q": 0}}


def one_way_ring(model, law, k, delay, duration_tu, **layer):
    """The layer sets all values. The model's own are 1, and must not show."""
    own = {key: dict.fromkeys(model[key], 1) for key in ("defaults", "start")}
    layer |= {"name": "ring", "size": 3, "model": "mine", **model["defaults"], "start": model["start"]}
    coupling = {"topology": "ring", "directed": True, "law": "mine", "k": k, "delay": delay}
    tables = {"model": {"mine": model | own}, "law": {"mine": law}}
    return experiment(3, f"{duration_tu} tu", layer=[layer], coupling=[coupling], **tables)


@pytest.mark.parametrize(
    ("model", "law", "k", "delay", "duration_tu"),
    [
        (HODGKIN_HUXLEY, SYNAPSE, 0.3, 1.51, 8),
        (FORCED_VAN_DER_POL, CURVED, 0.3, 0.7, 8),
        (FORCED_VAN_DER_POL, STIFF, 1, 0, 3),
    ],
    ids=["Hodgkin-Huxley", "van der Pol", "a stiff law"],
)
def test_the_ideal_rig_follows_the_equations(model, law, k, delay, duration_tu):
    frames = frames_of(one_way_ring(model, law, k, delay, duration_tu))
    links = [(1, 2, k, delay), (2, 3, k, delay), (3, 1, k, delay)]
    for name, expected in plain.integrate(model, law, links, 3, duration_tu, TICK_TU / 8).items():
        recorded = frames[name if name in frames.columns else f"mine_{name}"]
        np.testing.assert_allclose(recorded, expected[::8], atol=1e-3 * np.ptp(expected), err_msg=name)


def test_a_sampled_rig_tends_to_the_ideal_one_as_its_rate_rises():
    file = one_way_ring(HODGKIN_HUXLEY, SYNAPSE, 0.3, 0, 20, software=True)
    ideal = frames_of(file)
    for name in ("u", "n", "x"):
        coarse, fine = (
            abs(frames_of(file, sim({"rate": f"{50 * times} kHz"}))[name][::times] - ideal[name]).max()
            for times in (1, 10)
        )
        assert fine < coarse / 5
        assert fine < 0.02 * np.ptp(ideal[name])


@pytest.mark.parametrize("latency_ticks", [0, 1, 3])
def test_a_software_neuron_is_as_late_as_a_generator(latency_ticks):
    def pair(software):
        layers = [{"name": "a", "size": 1, "a": 0.7}, {"name": "b", "size": 1, "software": software}]
        return experiment(layer=layers, coupling=[{"topology": "ring", "k": 0.3}])

    wired, mixed = (frames_of(pair(each), sim(bits=0, latency_ticks=latency_ticks)) for each in (False, True))
    assert np.ptp(wired["u"], axis=0).min() > 3
    np.testing.assert_allclose(mixed["u"], wired["u"], atol=1e-5)


@pytest.mark.parametrize("rig", ["ideal", "sim"])
def test_u_may_be_a_definition(rig):
    """Two phase oscillators. Each is pulled by the other's phase, which its u and v give, until they lock."""
    phase = {"equations": "p' = w + K\nu = sin(p)\nv = cos(p)", "defaults": {"w": 1}, "start": {"p": 0}}
    file = experiment(
        model={"phase": phase},
        law={"sine": {"equations": "K = k*(u_j*v_i - v_j*u_i)"}},
        layer=[{"name": "pair", "size": 2, "model": "phase", "w": [1, 1.5], "software": True}],
        coupling=[{"topology": "ring", "law": "sine", "k": 0.5}],
    )
    frames = frames_of(file, rig)
    np.testing.assert_allclose(frames["u"], np.sin(frames["p"]), atol=1e-5)
    assert np.diff(frames["p"][-1]) == pytest.approx(np.arcsin(0.5), abs=1e-5)


def test_the_generators_values_stay_away_from_another_models_parameter():
    ramp = {"equations": "u' = a", "defaults": {"a": 2}, "start": {"u": 0}}
    layers = [{"name": "ramp", "size": 1, "model": "ramp"}, {"name": "generator", "size": 1}]
    mixed, alone = (
        frames_of(experiment(model={"ramp": ramp}, generator={"a": 0.7}, layer=each))["u"][50, 0]
        for each in (layers, layers[:1])
    )
    assert [mixed, alone] == pytest.approx([2, 0.7])
