"""Sweeps on real cards, point by point."""

import numpy as np
import pytest
from support import experiment

import labrig
from labrig.sweeps import on_cards
from labrig.sweeps.writer import SweepWriter


def test_points_give_the_reference_rates_with_the_outputs_safe_between_them(bench, monkeypatch):
    bench.wire(5)
    between, add = [], SweepWriter.add
    monkeypatch.setattr(
        SweepWriter, "add", lambda *arguments: (add(*arguments), between.append(bench.outputs_v()))
    )
    # Left to the noise of a rest, about one ring in 120 takes a second regime at k = -0.1. A kick decides it.
    kicks = [
        {"kind": "pulse", "nodes": [node], "amplitude": amplitude, "start": 0, "width": 0.5}
        for node, amplitude in ((1, 1.0), (2, 0.33))
    ]
    ring = {"topology": "ring", "k": "k"}
    file = experiment(5, "1.5 s", settle=500, params={"k": -0.1}, coupling=[ring], stimulus=kicks)
    sweep = labrig.sweep(file, bench.rig(), axes={"k": [-0.1, -0.25, -0.02]})
    assert (sweep.simulated, sweep.warnings) == (False, [])
    np.testing.assert_allclose(sweep.rate_hz.mean(axis=(1, 2)), [161.5, 246.2, 0], atol=0.5)
    assert sweep["ticks"].ravel().tolist() == [75_000] * 3
    assert [*between, bench.outputs_v()] == [[0.0] * 5] * 4


@pytest.mark.parametrize("carry", [False, True])
def test_memristors_are_reset_unless_the_state_is_carried(bench, carry):
    bench.wire(2, a=[1.2, 1.4])
    coupling = {"topology": "ring", "k": "k", "memristor": {"a": 1, "b": 0.01}}
    file = experiment(2, "100 tu", params={"k": 0.001}, coupling=[coupling])
    sweep = labrig.sweep(
        file, bench.rig(), axes={"k": [0.001, 0.001]}, carry=carry, rest="50 ms", traces=True
    )
    u, K = sweep["u"][:, 0, 0], sweep["K"][:, 0, 0]
    first_gains = K[:, 0] / (u[:, 1] - u[:, 0])
    assert first_gains[0] == pytest.approx(0.001, rel=0.01)
    assert first_gains[1] > 0.004 if carry else first_gains[1] == pytest.approx(0.001, rel=0.01)


def test_an_axis_that_the_bench_cannot_set_is_refused(bench):
    bench.wire(2)
    file = experiment(2, params={"eps": 0.1}, generator={"eps": "eps"})
    with pytest.raises(labrig.InputError, match="eps: it sets the generators' eps"):
        labrig.sweep(file, bench.rig(), axes={"eps": [0.1, 0.2]})


@pytest.mark.parametrize(
    ("carry", "disturbed", "order", "repeats"),
    [
        (False, {1}, [0, 1, 1], [0, 1]),
        (True, {1}, [0, 1, 0, 1], [1, 1]),
        (False, {0, 1, 2, 3}, [0, 0, 0, 0, 1], [3, 0]),
    ],
)
def test_a_disturbed_trial_is_run_again_a_few_times(bench, monkeypatch, carry, disturbed, order, repeats):
    bench.wire(2)
    members, finish = [], on_cards.finish

    def with_disturbances(plan, measures, *rest):
        measures["disturbed_switches"][0] = len(members) in disturbed
        members.append(int(plan.members[0]))
        return finish(plan, measures, *rest)

    monkeypatch.setattr(on_cards, "finish", with_disturbances)
    file = experiment(2, "30 tu", params={"k": 0.01}, coupling=[{"topology": "ring", "k": "k"}])
    sweep = labrig.sweep(file, bench.rig(), axes={"k": [0.01, 0.02]}, carry=carry, rest="10 ms")
    assert (members, sweep["repeats"].ravel().tolist()) == (order, repeats)
    assert any("run again" in warning for warning in sweep.warnings)
    assert sweep["verdict"].ravel().tolist() == ["disturbed" if count == 3 else "sound" for count in repeats]


def test_a_ring_that_restarts_kick_about_is_disturbed_also_when_measured_again(bench):
    bench.wire(5, eps=[0.1, 0.101, 0.099, 0.1012, 0.0995]).stall(0.4, 7e-4).state.set(top_speed=50)
    file = experiment(5, "10 s", settle=400, coupling=[{"topology": "ring", "k": -0.05}], record={"every": 5})
    recording = labrig.run(file, bench.rig())
    for summary in (recording.summary, labrig.load(recording.path, settle="0.2 s").summary):
        assert "disturbed" in summary.verdict
        assert {each["after_stall"] for each in summary.regimes[1:]} == {True}


@pytest.mark.slow
def test_each_graph_of_a_sweep_gets_its_own_links(bench):
    bench.wire(2, a=[1.2, 1.4])
    coupling = {"topology": "random", "p": "p", "k": 0.01}
    file = experiment(2, "100 tu", params={"p": 0}, coupling=[coupling])
    sweep = labrig.sweep(file, bench.rig(), axes={"p": [0, 1, 0]}, rest="50 ms", traces=True)
    u, K = sweep["u"][:, 0, -1], sweep["K"][:, 0, -1]
    np.testing.assert_allclose(K[:, 0] / (u[:, 1] - u[:, 0]), [0, 0.01, 0], atol=1e-4)
    assert bench.outputs_v() == [0.0, 0.0]


def test_attractors_are_found_on_cards(bench):
    bench.wire(2, a=[0.7, 1.3])
    sweep = labrig.sweep(experiment(2, "100 tu", settle=50), bench.rig(), trials=2, rest="20 ms")
    firing, resting = sweep.spikes(1, 2)
    assert sweep["attractor"].tolist() == [1, 1] and not len(resting)
    assert 1 / np.diff(firing).mean() == pytest.approx(sweep.rate_hz[1, 0], rel=0.01)


def test_final_states_and_shared_measures_on_cards(bench):
    bench.wire(2, a=[1.2, 1.4])
    law = {"growing": {"equations": "w' = rate\nK = k*(u_j - u_i)", "start": {"w": 1}}}
    shared = {"equations": "X = mean(u)\ng' = 2*rate", "start": {"g": 0}}
    coupling = [{"topology": "ring", "law": "growing", "k": 0.001}]
    file = experiment(
        2, "100 tu", settle=50, params={"rate": 0.01}, law=law, shared=shared, coupling=coupling
    )
    sweep = labrig.sweep(file, bench.rig(), axes={"rate": [0.01, 0.03]}, rest="50 ms")
    assert sweep.final_states(2)["w"] == pytest.approx({"1→2": 4, "2→1": 4}, rel=0.001)
    np.testing.assert_allclose(sweep["g_mean"][:, 0], [1.5, 4.5], rtol=0.001)
    np.testing.assert_allclose(sweep["X_mean"], -1.3, rtol=0.01)
