import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import experiment, sim, traced, until

import labrig

pytestmark = pytest.mark.usefixtures("folder")
TICK_TU = 0.02
PAIR = {
    "generator": {"a": 0.9, "start": {"u": [-1.0, 1.0], "v": -0.5}},
    "coupling": [{"topology": "chain", "k": "k"}],
}
UP_AND_DOWN = [
    {"at": 2, "set": {"k": 0.1}},
    {"at": 4, "set": {"k": -0.1}, "ramp": 4},
    {"at": 10, "couple": False},
    {"at": "12 ms", "couple": True},
    {"at": 14, "set": {"k": 0.3}, "ramp": 4},
    {"at": 16, "set": {"k": "k"}, "ramp": 2},  # from where the ramp before has got to
]


def up_and_down(ticks):
    k = np.interp(ticks, [99, 100, 200, 400, 700, 800, 900], [0.02, 0.1, 0.1, -0.1, -0.1, 0.1, 0.02])
    return np.where((ticks >= 500) & (ticks < 600), 0.0, k)


def exact(**flaws):
    return sim({"compensate_latency": False}, bits=0, **flaws)


def level(*steps, duration="20 tu", formula="x", **keys):
    """A lasting pulse, whose height shows a knob in K."""
    stimulus = {"kind": "pulse", "width": 1e9, "amplitude": formula}
    return experiment(1, duration, **{"params": {"x": 0.1}, **keys}, stimulus=[stimulus], step=[*steps])


@pytest.mark.parametrize("rig", ["ideal", "exact"])
@pytest.mark.usefixtures("batched")
def test_steps_and_ramps_act_on_their_ticks_alone_and_in_a_batch(rig):
    file, rig = experiment(params={"k": 0.02}, step=UP_AND_DOWN, **PAIR), exact() if rig == "exact" else rig
    u, K = traced(file, rig)
    np.testing.assert_allclose(K[:, 0], up_and_down(np.arange(1000)) * (u[:, 1] - u[:, 0]), atol=2e-7)
    run = labrig.run(file, rig, out="run.h5", fast=True)
    np.testing.assert_array_equal(run.K, K)
    assert [(each.tick, each.name, each.value) for each in run.events if each.kind == "step"] == [
        (100, "k", 0.1),
        (200, "k", -0.1),
        (500, "coupled", 0),
        (600, "coupled", 1),
        (700, "k", 0.3),
        (800, "k", 0.02),
    ]


def test_missed_ticks_do_not_move_a_step():
    file = experiment(params={"k": 0.02}, step=UP_AND_DOWN, **PAIR)
    u, K = traced(file, exact(missed_ticks=0.5))
    ran = np.flatnonzero(~np.isnan(u[:, 0]))
    assert len(ran) < 600
    np.testing.assert_allclose(K[ran, 0], up_and_down(ran) * (u[ran, 1] - u[ran, 0]), atol=2e-7)


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("0.01/x", lambda x: 0.01 / x),
        ("abs(x - 0.4321)", lambda x: abs(x - 0.4321)),
        ("0.5*step(x - 0.4321)", lambda x: 0.5 * (x >= 0.4321)),
    ],
)
def test_a_setting_that_is_not_linear_in_its_knob_follows_it(formula, function):
    K = traced(level({"at": 1, "set": {"x": 1.0}, "ramp": 17.34}, formula=formula), exact())[1][:, 0]
    np.testing.assert_allclose(
        K, function(np.interp(np.arange(1000), [50, 917], [0.1, 1.0])), rtol=3e-7, atol=1e-9
    )


@pytest.mark.parametrize("rig", ["ideal", "exact"])
def test_ramping_the_generators_agrees_with_scipy(rig):
    file = experiment(
        1,
        params={"eps": 0.1, "a": 0.9},
        generator={"eps": "eps", "a": "a", "start": {"u": 1.0, "v": 0.0}},
        step=[{"at": 2, "set": {"eps": 0.3}, "ramp": 12}, {"at": 6, "set": {"a": 0.2}}],
    )

    def slopes(t, state):
        eps, (u, v) = np.interp(t - TICK_TU / 2, [2, 14], [0.1, 0.3]), state  # it is held over each tick
        return (u - u**3 / 3 - v) / eps, u + (0.9 if t < 6 else 0.2)

    times = np.arange(1000) * TICK_TU
    true = solve_ivp(slopes, (0, 20), [1.0, 0.0], t_eval=times, rtol=1e-9, atol=1e-9).y[0]
    np.testing.assert_allclose(traced(file, exact() if rig == "exact" else rig)[0][:, 0], true, atol=2e-3)


def test_times_and_values_are_swept_and_no_trial_depends_on_its_neighbours():
    file = level(
        {"at": "when", "set": {"x": "to"}, "ramp": "over"},
        formula="abs(x)",
        params={"x": 0.1, "when": 1, "to": 0, "over": 0},
    )
    axes = {"when": [2, 5], "over": [0, 6], "to": np.linspace(-0.5, 0.5, 21)}
    sweep = labrig.sweep(file, exact(), axes=axes, traces=True)
    for point in np.ndindex(2, 2, 21):
        when, over, to = (values[at] for values, at in zip(axes.values(), point, strict=True))
        x = np.interp(np.arange(1000), [50 * when - (over == 0), 50 * (when + over)], [0.1, to])
        np.testing.assert_allclose(sweep["K"][point][0, :, 0], abs(x), atol=1e-7)
        np.testing.assert_allclose(sweep["stage_start_s"][point][0], [0, when / 1000])
    alone = labrig.sweep(file, exact(), axes={"when": [5], "over": [6], "to": axes["to"][3:4]}, traces=True)
    np.testing.assert_array_equal(alone["K"][0, 0, 0], sweep["K"][1, 1, 3])


def test_each_point_of_a_carried_sweep_takes_the_steps_anew():
    file = level({"at": 5, "set": {"x": "-x"}, "ramp": 30})
    K = labrig.sweep(file, exact(), axes={"x": [0.1, 0.3]}, carry=True, traces=True)["K"][:, 0, :, 0]
    np.testing.assert_allclose(
        K, np.outer([0.1, 0.3], np.interp(np.arange(1000), [250, 1750], [1, -1])), atol=1e-7
    )


def test_the_past_is_kept_for_the_longest_delay_of_any_stage_and_point():
    file = experiment(
        **{**PAIR, "coupling": [{"topology": "chain", "k": 0.05, "delay": "tau"}]},
        params={"tau": 0.2, "later": 1},
        step=[{"at": 12, "set": {"tau": "2*later"}}],
    )
    sweep = labrig.sweep(file, exact(), axes={"later": [1, 5]}, carry=True, traces=True)
    u, K = sweep["u"][1, 0], sweep["K"][1, 0]
    np.testing.assert_allclose(K[600:, 0], 0.05 * (u[100:500, 1] - u[600:, 0]), atol=1e-6)


def test_each_stage_is_measured_apart():
    steps = [{"at": 200, "set": {"a": 0.9}, "ramp": 20}, {"at": 400, "set": {"a": "a"}, "settle": 50}]
    file = experiment(1, "600 tu", params={"a": 1.2}, generator={"a": "a"}, step=steps)
    stages = labrig.run(file, "ideal", out="run.h5").summary.stages
    assert [(each["start_s"], each["stop_s"]) for each in stages] == [(0, 0.2), (0.2, 0.4), (0.4, 0.6)]
    assert stages[2]["measured_s"] == pytest.approx(0.15)
    steady = labrig.sweep(experiment(1, "200 tu", settle=50, generator={"a": 0.9}), "ideal")["rate_hz"][0, 0]
    assert [each["rate_hz"][0] for each in stages] == pytest.approx([0, steady, 0], rel=1e-3)
    assert stages[0]["regime"] == stages[2]["regime"] == "rest" != stages[1]["regime"]


def test_a_hand_overrules_a_ramp_until_the_next_step():
    file = level(
        {"at": 0, "set": {"x": 0.5}, "ramp": "60 s"}, {"at": "3 s", "set": {"x": 0.3}}, duration="3.2 s"
    )
    with labrig.start(file, exact(), out="run.h5") as run:
        until(lambda: run.knobs["x"] > 0.1)
        tick = run.set(x=-0.2)
        assert run.knobs == {"x": -0.2}
        run.wait()
        assert run.knobs == {"x": 0.3}
    ticks = np.arange(160_000)
    expected = np.select([ticks < tick, ticks < 150_000], [0.1 + 0.4 * ticks / 3e6, -0.2], 0.3)
    np.testing.assert_allclose(labrig.load("run.h5").K[:, 0], expected, atol=1e-7)


def test_the_guard_judges_every_stage():
    file = experiment(params={"k": 0.02}, step=[{"at": 19.9, "set": {"k": 9}}], **PAIR)
    sweep = labrig.sweep(file, exact())
    assert sweep.warnings[0].startswith("Step 1: The loop is unstable")
    assert "unstable" in sweep["verdict"][0]
    late = labrig.sweep(level({"at": 15, "set": {"x": 0}, "ramp": 9}, {"at": 30, "set": {"x": 1}}), exact())
    assert [text.split(".")[0] for text in late.warnings] == [
        "Step 2 comes after the duration has ended",
        "The duration ends within the ramp of step 1",
    ]


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([{"set": {"k": 1}}], "step 1, at: this key is missing"),
        ([{"at": -1, "set": {"k": 1}}], "step 1, at: -1 is too low"),
        ([{"at": 1}], "step 1: it does nothing"),
        ([{"at": 1, "set": {"kk": 1}}], 'step 1, set: there is no knob in [params] named "kk"'),
        ([{"at": 1, "set": {"k": True}}], "step 1, set, k: True is not a finite number"),
        ([{"at": 1, "couple": False, "ramp": 2}], "only knobs are ramped"),
        ([{"at": 1, "set": {"spare": 1}}], "step 1, set, spare: no part of the network uses this knob"),
        ([{"at": 1, "set": {"u0": 1}}], "only where a state starts"),
        ([{"at": "tau", "set": {"tau": 2}}], "this knob also gives step 1, at"),
        ([{"at": 1, "set": {"T": 2}, "ramp": 1}], "stimulus 1, period, which cannot be ramped"),
        ([{"at": 5, "couple": False}, {"at": 4, "couple": True}], "step 2, at: 4 tu is before step 1"),
        ([{"at": 1, "set": {"tau": -1}}], "step 1: tau (used as coupling 1, delay): -1 is too low"),
        ([{"at": 1, "set": {"tau": 0.001}}], "step 1: coupling 1, delay: 0.001 tu is shorter than"),
        ([{"at": 1, "set": {"tau": 1e8}}], "stored samples"),
    ],
)
def test_a_bad_step_is_refused_by_name(steps, words):
    file = experiment(
        params={"k": 0.1, "tau": 1, "spare": 0, "u0": 0, "T": 5},
        generator={"start": {"u": "u0"}},
        coupling=[{"topology": "chain", "k": "k", "delay": "tau"}],
        stimulus=[{"kind": "pulse", "amplitude": 0.1, "width": 1, "period": "T"}],
        step=steps,
    )
    with pytest.raises(labrig.InputError) as refusal:
        labrig.run(file, "sim-clean")
    assert f"{file}: " in str(refusal.value)
    assert words in str(refusal.value)


def test_steps_count_from_the_end_of_the_steering_and_reach_the_prediction():
    rig = sim({"compensate_latency": "model", "steer_start": True}, bits=0)
    file = experiment(params={"k": 0.02}, step=UP_AND_DOWN, **PAIR)
    (u, K), true = traced(file, rig), traced(file, "ideal")[0]
    assert np.flatnonzero(K[:, 0] == 0).tolist() == [*range(500, 600)]
    assert np.sqrt(np.mean((u - true) ** 2)) < 0.1


def test_a_replayed_point_can_have_its_axis_turned_and_a_late_recording_knows_the_steps_before():
    steps = [{"at": 1, "set": {"y": 0.02}}, {"at": 2, "couple": False}]
    file = level(
        *steps, formula="x + y", params={"x": 0.1, "y": 0}, sweep={"axes": {"x": [0.1, 0.2]}}, duration="60 s"
    )
    replay = labrig.run(file, exact(), point=2, duration="20 tu", fast=True)
    with labrig.start(replay.path, duration="60 s") as run:
        until(lambda: run.time_s > 0.01)
        run.stop_recording()
        run.set(x=0.3)
        path, since_s = run.record("late.h5"), run.time_s
        until(lambda: run.time_s > since_s + 0.05)
    late = labrig.load(path)
    np.testing.assert_allclose(late.K[10:], 0.32, rtol=1e-6)
    assert {("y", 0.02), ("coupled", 0)} <= {(each.name, each.value) for each in late.events}


@pytest.mark.usefixtures("batched")
@pytest.mark.parametrize(
    ("period", "lengths", "rates_hz"),
    [(100, [25, 70, 130, 250], [np.nan, np.nan, 10, 10]), (20, [25, 45, 100], [np.nan, 50, 50])],
)
def test_a_stage_gives_a_slow_node_s_own_rate_or_none(period, lengths, rates_hz):
    steps = [{"at": 690, "set": {"P": period, "A": 1.1}, "settle": 0}, {"at": "690 + L", "set": {"A": 0}}]
    pacing = {"kind": "pulse", "amplitude": "A", "width": 0.5, "period": "P"}
    knobs = {"P": 100, "A": 1, "L": 30}
    file = experiment(1, "1400 tu", settle=200, params=knobs, stimulus=[pacing], step=steps)
    sweep = labrig.sweep(file, "ideal", axes={"L": lengths}, trials=3)
    expected = [[[10, rate_hz, 0]] * 3 for rate_hz in rates_hz]
    np.testing.assert_allclose(sweep["stage_rate_hz"][..., 0], expected, rtol=2e-3)
    assert "rest" not in sweep["stage_regime"][..., 1]
    assert (sweep["stage_regime"][..., 2] == "rest").all()
