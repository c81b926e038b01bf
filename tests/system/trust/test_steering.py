"""Generators that run freely, and steer_start = true."""

import numpy as np
import pytest
from support import experiment
from trust.rings import loop, run

import labrig
from labrig.control.prepare import read_plan
from labrig.guard.cautions import cautions

pytestmark = pytest.mark.usefixtures("folder")
STEERED = {"steer_start": True}
TARGETS = {"u": [2.0, -2.0, 0.0, 0.2, 1.0, -1.1], "v": [0.8, -0.9, 0.0, 0.1, -0.55, 0.6]}


def started(model="fhn", scale=1.0, **values):
    start = {key: [scale * each for each in row] for key, row in TARGETS.items()}
    generator = {"model": model, "start": start, **values}
    return experiment(6, generator=generator, record={"slow": True}), np.array([*start.values()])


@pytest.mark.parametrize("khz", [50, 20])
@pytest.mark.parametrize(
    ("model", "scale", "values"), [("fhn", 1, {"a": 0.7}), ("fhn-leaky", 0.6, {}), ("fhn-cubic", 0.1, {})]
)
def test_each_model_is_brought_to_its_start(khz, model, scale, values):
    file, start = started(model, scale, **values)
    recording = run(file, loop(khz, False, STEERED, free_running=True, mismatch={"eps": 0.01}))
    off_u, off_v = abs(np.array([recording.u[0], recording.read("v")[0]]) - start)
    assert off_u.max() < 0.03
    assert off_v.max() < 0.02
    assert recording.time[0] == 0
    told = {each.name: each.value for each in recording.events if each.kind == "start"}
    assert [abs(told[f"u {node}"]) for node in range(1, 7)] == pytest.approx(off_u, abs=0.003)
    assert recording.summary.start_miss_u == pytest.approx(off_u.max(), abs=0.003)


def test_a_start_that_the_output_cannot_hold_is_a_doubt():
    rig = loop(20, False, STEERED | {"output_limit_v": 0.2}, free_running=True)
    summary = run(started(a=0.7)[0], rig).summary
    assert "start missed" in summary.verdict
    assert "output_limit_v" in " ".join(summary.warnings)


def test_it_changes_nothing_where_the_rig_sets_the_start():
    file = started(a=0.7)[0]
    with_it, without = (run(file, loop(20, False, top), seed=1) for top in (STEERED, {}))
    np.testing.assert_array_equal(with_it.u, without.u)


def test_free_phases_follow_the_seed():
    file, rig = started(a=0.7)[0], loop(20, False, free_running=True)
    first, again, other = (run(file, rig, seed=seed).u[0] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert abs(first - other).max() > 1


@pytest.mark.parametrize(
    ("generator", "words"),
    [
        ({"a": 0.7, "start": {"u": 0.2}}, "begin at any phase"),
        ({"start": {"u": 1.0}}, "begin at rest"),
        ({"start": {"u": -1.05, "v": -0.62}}, None),
        ({"a": 0.7}, None),
    ],
)
def test_a_start_that_cannot_be_honoured_is_warned_of_once(generator, words):
    found = cautions(read_plan(experiment(generator=generator), loop(20, False, free_running=True)))
    assert [words in text and "steer_start" in text for text in found] == ([True] if words else [])


def test_the_memristive_dip_comes_out_from_any_phase():
    rig = loop(20, "model", STEERED, free_running=True)
    options = {"axes": {"z0": [-2.0, -1.0]}, "trials": 8, "workers": 1}
    in_phase, dip = labrig.sweep("memristive-pair", rig, **options)["R"]
    assert in_phase.min() > 0.95
    assert dip.max() < 0.5


@pytest.mark.parametrize(
    ("equations", "state"), [("u' = v\nv' = K - u", "u"), ("u' = K - v\nv' = u - w\nw' = v", "w")]
)
def test_a_start_that_cannot_be_steered_is_no_axis(equations, state):
    start = {name: 0.0 for name in "uvw" if f"{name}'" in equations}
    own = {"model": {"own": {"equations": equations, "start": start}}, "params": {"x0": 0.0}}
    file = experiment(generator={"model": "own", "start": {state: "x0"}}, **own)
    with pytest.raises(labrig.InputError, match="x0: it sets the generators' start"):
        labrig.sweep(file, loop(20, False, STEERED, free_running=True), axes={"x0": [0, 1]})
