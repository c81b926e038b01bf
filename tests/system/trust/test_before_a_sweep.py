"""What is refused, and what is asked, before real outputs move."""

import random

import numpy as np
import pytest
from support import experiment, sim, toml

import labrig
from labrig.compiled.expressions import evaluate
from labrig.control.prepare import prepare, read_plan
from labrig.control.sweep_run import with_sweep
from labrig.guard.intervals import enclose
from labrig.guard.output_bounds import reach_v
from labrig.guard.risks import risks, risks_of_sweep
from labrig.network.topology import links_by_coupling, most_links

pytestmark = pytest.mark.usefixtures("folder")
RING = [{"topology": "ring", "k": "k"}]
SYNAPSE = {"equations": "s' = 2*sigmoid(u_j/0.1)*(1 - s) - s\nK = k*s*(-2 - u_i)", "start": {"s": 0}}


def test_a_point_deep_inside_a_sweep_is_refused_as_a_run_refuses_it_and_is_named():
    file = experiment(
        params={"x": 1, "y": 1},
        coupling=[{"topology": "ring", "k": 0.1, "delay": "abs(x - 30) + abs(y - 25) + 0.001"}],
    )
    with pytest.raises(labrig.InputError, match="shorter than the loop's own latency"):
        prepare(file, "sim", {"x": 30, "y": 25})
    with pytest.raises(labrig.InputError, match=r"own latency.*at x = 30, y = 25"):
        labrig.sweep(file, "sim", axes={"x": range(40), "y": range(40)})


def test_a_single_trial_whose_draw_cannot_run_refuses_the_sweep():
    file = experiment(generator={"eps": {"mean": 0.1, "sd": 0.03}})
    prepare(file, "ideal")
    with pytest.raises(labrig.InputError, match="a value drawn for it is not above 0"):
        labrig.sweep(file, "ideal", trials=5000)


@pytest.mark.parametrize("values", [[-1, 0, 0.9], [0.9, 0, -1], [-1, 0.9, *np.linspace(0, 0.1, 50)]])
def test_the_question_before_a_sweep_finds_the_unstable_point_wherever_it_lies(values):
    plan = with_sweep(read_plan("ring5", sim({"rate": "20 kHz"})), {}, {"k": values})
    assert "At k = 0.9: The loop would be unstable" in " ".join(risks_of_sweep(plan))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"step": [{"at": 10, "set": {"k": 5}}]}, "unstable"),
        ({"stimulus": [{"kind": "formula", "formula": "12*sin(t)"}]}, "clip"),
        ({"stimulus": [{"kind": "formula", "formula": "12*exp(-(1e5*(t - 7.3))^2)"}]}, "clip"),
        ({"stimulus": [{"kind": "sine", "amplitude": 11, "omega": 1, "input": "slow"}]}, "clip"),
        (
            {"stimulus": [{"kind": "waveform", "samples": {"value": [0, -4]}, "spacing": 1, "amplitude": 3}]},
            "clip",
        ),
    ],
)
def test_what_comes_later_in_a_run_is_a_risk_at_its_start(tables, words):
    plan = prepare(experiment(5, "50 tu", params={"k": -0.1}, coupling=RING, **tables), "sim")
    assert words in risks(plan)[0]


def test_repulsion_that_widens_the_swing_is_asked_about_and_usual_experiments_are_not():
    assert "clip" in " ".join(risks(prepare("pair", "sim", {"k": -1.5})))
    for name in (
        "pair",
        "ring5",
        "hub",
        "synaptic-pair",
        "memristive-pair",
        "levy-ring",
        "phase-reset-chain",
    ):
        assert not risks(prepare(name, "sim")), name


def test_a_gain_with_no_cap_has_no_bound():
    file = experiment(coupling=[{"topology": "ring", "k": 0.001, "memristor": {"z0": 0}}])
    assert "any voltage" in risks(prepare(file, "sim"))[0]


@pytest.mark.parametrize("seed", range(24))
def test_no_output_passes_its_bound(seed):
    draw = random.Random(seed)
    generator = [
        {"model": "fhn", "eps": 10 ** draw.uniform(-1.3, 0.5), "a": draw.uniform(0, 2.5)},
        {"model": "fhn-leaky", "eps": 10 ** draw.uniform(-1.3, 0), "gamma": draw.uniform(0.5, 3)},
        {"model": "fhn-cubic", "eps": 10 ** draw.uniform(-2, 0), "I": draw.uniform(0, 1)},
    ][seed % 3] | {"start": {"u": {"min": -2, "max": 2}, "v": {"min": -1, "max": 1}}}
    link = {"topology": draw.choice(["ring", "all", "mean"]), "k": draw.uniform(-1, 0.3)}
    link |= draw.choice([{}, {}, {"delay": 1.0}, {"law": "synapse"}])
    sine = {
        "kind": "sine",
        "amplitude": draw.choice([0, 0.3, 1]),
        "omega": draw.uniform(0.1, 3),
        "nodes": [1],
    }
    sine["input"] = draw.choice(["fast", "slow"])
    file = experiment(
        draw.randint(2, 4),
        "200 tu",
        generator=generator,
        coupling=[link],
        stimulus=[sine],
        law={"synapse": SYNAPSE},
    )
    rig = sim({"output_limit_v": 1000}, range_v=1000, bits=0)
    reached = abs(labrig.sweep(file, rig, traces=True)["K"]).max()
    assert reached <= reach_v(read_plan(file, rig).for_members(0))[0] < 200


@pytest.mark.parametrize(
    "text",
    [
        "t^2 - 3*t",
        "(t - 1)^3",
        "1/(t + 3)",
        "(t - 0.5)^-2",
        "(t - 0.5)^-1",
        "abs(t)*cos(5*t)",
        "2^t",
        "sqrt(abs(t))*tanh(t)",
        "min(t, 1/t)",
    ],
)
@pytest.mark.parametrize("ends", [(-2, 2), (0.6, 3), (-2.5, -0.1)])
def test_an_interval_holds_every_value_of_a_formula(text, ends):
    expr = read_plan(experiment(stimulus=[{"kind": "formula", "formula": text}])).stimuli[0].formula.expr
    [(low, high)], [values] = enclose([expr], {"t": ends}), evaluate([expr], {"t": np.linspace(*ends, 1000)})
    assert low <= values.min() and values.max() <= high


@pytest.mark.parametrize("size", [5, 8])
@pytest.mark.parametrize(
    "coupling",
    [
        *({"topology": name, "layer": "a"} for name in ("all", "mean")),
        *(
            {"topology": name, "layer": "a", "neighbours": 2, "directed": way}
            for name in ("ring", "chain")
            for way in (True, False)
        ),
        {"topology": "multiplex", "layers": ["a", "b"]},
        {"topology": "hub", "layer": "a", "hub": "h"},
        {"topology": "hub", "layer": "a", "hub": "h", "sense": "layer"},
        {"topology": "links", "links": [[1, 2], [2, 3]]},
    ],
)
def test_the_links_that_are_counted_against_the_limit_are_those_that_are_made(size, coupling):
    layers = [{"name": "a", "size": size}, {"name": "b", "size": size}, {"name": "h", "size": 1}]
    plan = read_plan(experiment(layer=layers, coupling=[{"k": 0.1, **coupling}]), "ideal")
    assert most_links(plan) == len(links_by_coupling(plan)[0])


@pytest.mark.slow
def test_999_000_links_run():
    file = toml(
        duration="1 tu", layer=[{"name": "a", "size": 1000}], coupling=[{"topology": "all", "k": 1e-4}]
    )
    assert labrig.run(file, "ideal", fast=True).status == "completed"
