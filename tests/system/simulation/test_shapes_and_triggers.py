from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import experiment, sim, traced

import labrig
from labrig.config.saving import save_experiment
from labrig.control.prepare import read_plan
from labrig.guard.cautions import cautions

pytestmark = pytest.mark.usefixtures("folder")
TICK_TU = 0.02
TIMES = np.arange(1000) * TICK_TU
FIRING = {"a": 0.9, "start": {"u": -1.5, "v": 0.0}}


def rig_named(name):
    return sim({"compensate_latency": False}, bits=0) if name == "exact" else name


def triggered(duration="60 tu", width=0.21, pulse=None, **trigger):
    """Node 1 sets off pulses to node 2."""
    given = {
        "kind": "pulse",
        "nodes": [2],
        "amplitude": 0.05,
        "width": width,
        "trigger": {"node": 1, **trigger},
    }
    return experiment(2, duration, generator=FIRING, stimulus=[given | (pulse or {})])


def covered(onsets_tu, width_tu, ticks):
    """The share of each tick."""
    edges = np.arange(ticks + 1)[:, None] * TICK_TU
    return np.diff(np.clip(edges - onsets_tu, 0, width_tu).sum(axis=1)) / TICK_TU


@pytest.mark.parametrize(("rig", "after", "every"), [("exact", 1.5, 4), ("exact", 11, 1), ("ideal", 1.5, 4)])
def test_a_pulse_follows_every_nth_spike_by_the_time_asked(rig, after, every):
    file = triggered(after=after, every=every)
    run = labrig.run(file, rig_named(rig), out="run.h5", fast=True)
    onsets_tu = 1000 * run.spikes()[0][every - 1 :: every] + after
    onsets_tu = onsets_tu[onsets_tu < 60]
    assert len(onsets_tu) >= 3
    np.testing.assert_allclose(run.K[:, 1], 0.05 * covered(onsets_tu, 0.21, 3000), atol=1e-6)
    assert not run.K[:, 0].any()
    pulses = [(each.tick, each.name, each.value) for each in run.events if each.kind == "stimulus"]
    assert pulses == [(int(onset / TICK_TU), "stimulus 1", 0.05) for onset in onsets_tu]
    np.testing.assert_array_equal(traced(file, rig_named(rig))[1], run.K)


def test_an_overdue_pulse_keeps_its_width_and_start_and_count_choose_the_spikes():
    u, K = traced(triggered(pulse={"start": 20, "count": 2}), rig_named("exact"))
    seen = np.flatnonzero((u[1:, 0] >= 0) & (u[:-1, 0] < 0)) + 1
    np.testing.assert_allclose(
        K[:, 1], 0.05 * covered(seen[seen > 1000][:2] * TICK_TU, 0.21, 3000), atol=1e-7
    )


def test_triggered_pulses_that_overlap_run_into_one():
    K = traced(triggered(width=10), rig_named("exact"))[1][:, 1]
    np.testing.assert_allclose(K[np.flatnonzero(K)[0] :], 0.05, atol=1e-7)


def test_each_point_of_a_carried_sweep_has_its_own_pulses():
    file = triggered(after="after", pulse={"count": 1})
    file.write_text(file.read_text() + "\n[params]\nafter = 0\n")
    K = labrig.sweep(file, rig_named("exact"), axes={"after": [1, 2, 3]}, carry=True, traces=True)["K"]
    np.testing.assert_allclose(K[:, 0, :, 1].sum(axis=1) * TICK_TU, 0.05 * 0.21, rtol=1e-5)


def test_timed_pulses_are_events_and_a_trigger_that_never_fires_is_told():
    train = {"kind": "pulse", "amplitude": 0.001, "width": 0.1, "start": 2.01, "period": 5}
    idle = {"kind": "pulse", "amplitude": 0.1, "width": 0.1, "trigger": {"node": 2}}
    file = experiment(generator={"start": {"u": -1.05, "v": -0.664}}, stimulus=[train, idle])
    with labrig.start(file, "sim-clean", out="run.h5") as run:
        run.wait()
    for source in (run, labrig.load("run.h5")):
        assert [each.tick for each in source.events if each.kind == "stimulus"] == [100, 350, 600, 850]
    assert "Stimulus 2 has given no pulse. It waits for spikes of node 2." in run.summary().warnings


@pytest.mark.parametrize("rig", ["exact", "ideal"])
def test_a_formula_follows_time_and_its_knobs(rig):
    file = experiment(
        params={"A": 0.1, "w": 2},
        stimulus=[{"kind": "formula", "formula": "A*sin(w*t)*exp(-t/10)", "nodes": [2]}],
        step=[{"at": 10, "set": {"A": 0.2}}],
    )
    K = labrig.sweep(file, rig_named(rig), axes={"w": [1, 3]}, traces=True)["K"][:, 0]
    expected = np.where(TIMES < 10, 0.1, 0.2) * np.sin(np.outer([1, 3], TIMES)) * np.exp(-TIMES / 10)
    np.testing.assert_allclose(K[..., 1], expected, atol=1e-7)
    assert not K[..., 0].any()


def test_a_sine_has_the_frequency_asked_for_all_through_a_ramp():
    ramp = {"params": {"w": 1}, "step": [{"at": 5, "set": {"w": 3}, "ramp": 10}]}
    K = traced(
        experiment(**ramp, stimulus=[{"kind": "sine", "amplitude": 0.1, "omega": "w"}]), rig_named("exact")
    )[1]
    omega = np.interp(TIMES, [5, 15], [1, 3])
    np.testing.assert_allclose(K[:, 0], 0.1 * np.sin((np.cumsum(omega) - omega) * TICK_TU), atol=1e-7)
    literal = experiment(**ramp, stimulus=[{"kind": "formula", "formula": "0.1*sin(w*t)"}])
    assert "its frequency is not w" in cautions(read_plan(literal, "sim-clean"))[0]


def test_a_recording_holds_its_waveform_and_reruns_without_the_file():
    Path("wave.csv").write_text("time (ms);value\n0;0\n1,5;0,2\n4;-0,1\n6;0,1\n")
    wave = {"kind": "waveform", "file": "wave.csv", "start": 2, "amplitude": 2, "period": 8, "count": 2}
    first = labrig.run(experiment(stimulus=[wave]), rig_named("exact"), out="first.h5", fast=True)
    once = np.interp(np.arange(400) * TICK_TU, [0, 1.5, 4, 6], [0, 0.4, -0.2, 0.2], right=0)
    np.testing.assert_allclose(first.K[:, 0], np.r_[np.zeros(100), once, once, np.zeros(100)], atol=1e-7)
    Path("wave.csv").unlink()
    np.testing.assert_array_equal(traced("first.h5", None)[1], first.K)


def test_the_ideal_rig_follows_a_repeating_waveform_as_scipy_does():
    Path("wave.csv").write_text("0\n0.3\n0.1\n-0.2\n")
    wave = {"kind": "waveform", "file": "wave.csv", "spacing": 0.5, "period": 2}
    u = traced(experiment(1, generator=FIRING, stimulus=[wave]), "ideal")[0][:, 0]

    def slopes(t, state):
        (u, v), K = state, np.interp(t, [0, 0.5, 1, 1.5], [0, 0.3, 0.1, -0.2], period=2)
        return (u - u**3 / 3 - v + K) / 0.1, u + 0.9

    true = solve_ivp(slopes, (0, 20), [-1.5, 0.0], t_eval=TIMES, rtol=1e-9, atol=1e-9).y[0]
    np.testing.assert_allclose(u, true, atol=2e-3)


def test_a_common_noise_is_one_for_all_its_nodes():
    noise = {"kind": "gaussian", "sigma": 0.001}
    own = traced(experiment(stimulus=[noise]), rig_named("exact"))[1]
    common = traced(experiment(stimulus=[noise | {"common": True}]), rig_named("exact"))[1]
    np.testing.assert_array_equal(common, own[:, [0, 0]])
    assert (own[:, 0] != own[:, 1]).all()


@pytest.mark.parametrize(
    ("stimulus", "words"),
    [
        ({"kind": "formula", "formula": "0.1*sin(60*t)"}, "too quick for the tick"),
        (
            {"kind": "waveform", "samples": {"value": [0, 0.1] * 500}, "spacing": 0.003},
            "too quick for the tick",
        ),
        ({"kind": "waveform", "samples": {"value": [0, 0.1], "time_tu": [0, 0.01]}}, "head them time (s)"),
        (
            {"kind": "waveform", "samples": {"value": [0, 0.1], "time_s": [0, 1]}, "period": 5},
            "cuts it short",
        ),
    ],
)
def test_a_shape_that_will_not_come_out_as_given_is_warned_of(stimulus, words):
    assert words in " ".join(cautions(read_plan(experiment(stimulus=[stimulus]), "sim-clean")))


PULSE = {"kind": "pulse", "amplitude": 0.1, "width": 1}


@pytest.mark.parametrize(
    ("stimulus", "words"),
    [
        ({"kind": "formula"}, "needs the key formula"),
        ({"kind": "formula", "formula": 3}, "formula: 3 is not text"),
        ({"kind": "formula", "formula": "A*u"}, "only the time t may stand here"),
        ({"kind": "formula", "formula": "open('x')"}, 'there is no function "open"'),
        ({"kind": "formula", "formula": "t/(A - 1)"}, "a part of it is infinite"),
        ({"kind": "formula", "formula": "log(t)"}, "formula: at t = 0 it is infinite"),
        ({"kind": "waveform"}, "needs the key file"),
        ({"kind": "waveform", "file": "absent.csv"}, "absent.csv"),
        ({"kind": "waveform", "file": "bare.csv"}, "the values have no times"),
        (
            {"kind": "waveform", "file": "bare.csv", "spacing": 1, "start": "A"},
            "start: for a waveform this cannot be",
        ),
        (
            {"kind": "waveform", "samples": {"value": [1, 2], "time_s": [1, 1]}},
            "each later than the one before",
        ),
        ({"kind": "waveform", "samples": [1, 2]}, "write { value"),
        ({"kind": "sine", "amplitude": 1, "omega": 1, "common": True}, "no use for the key common"),
        (PULSE | {"trigger": {"node": 3}}, "trigger, node: there is no node 3"),
        (PULSE | {"trigger": {"node": 1, "every": 0}}, "trigger, every: 0 is too low"),
        (PULSE | {"trigger": {"node": 1, "afer": 1}}, "trigger, afer: unknown key"),
        (PULSE | {"trigger": {"node": 1, "after": 1e4}}, "too many pulses would wait"),
        (PULSE | {"trigger": {"node": 1}, "period": 3}, "the spikes time these pulses"),
    ],
)
def test_a_bad_stimulus_is_refused_by_name(stimulus, words):
    Path("bare.csv").write_text("0\n1\n0\n")
    with pytest.raises(labrig.InputError, match="stimulus 1") as refusal:
        labrig.run(experiment(params={"A": 1}, stimulus=[stimulus]), "sim-clean")
    assert words in str(refusal.value)


@pytest.mark.parametrize("times", ["time_s", "time_tu", None])
@pytest.mark.parametrize("count", [10, 1500])
def test_a_waveform_is_saved_whole_in_another_folder(times, count):
    values = np.random.default_rng(0).normal(size=count)
    heading = {"time_s": "t (s)", "time_tu": "t"}.get(times)
    columns, header = (np.c_[np.arange(count) / 7, values], f"{heading},x") if times else (values, "x")
    np.savetxt("wave.csv", columns, delimiter=",", header=header, comments="")
    plan = read_plan(
        experiment(stimulus=[{"kind": "waveform", "file": "wave.csv"} | ({} if times else {"spacing": 1})])
    )
    Path("elsewhere").mkdir()
    save_experiment(plan, Path("elsewhere/copy.toml"))
    assert read_plan("elsewhere/copy.toml").stimuli[0].samples == plan.stimuli[0].samples
    assert Path("elsewhere/copy.toml").stat().st_size < 2000
