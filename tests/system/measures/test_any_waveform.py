"""Runs, sweeps and files whose signals are no FitzHugh-Nagumo spikes. The right values are from SciPy."""

import re
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from support import experiment, toml

import labrig

pytestmark = pytest.mark.usefixtures("folder")
INPUTS = Path(__file__).parent / "inputs"


def changed(name, **keys):
    return toml(**tomllib.loads((INPUTS / f"{name}.toml").read_text("utf-8")) | keys)


def typed(equations, start, duration="300 tu", size=1, **keys):
    model = {"mine": {"equations": equations, "start": start}}
    return experiment(
        size, duration, model=model, layer=[{"name": "all", "size": size, "model": "mine"}], **keys
    )


def run(path, rig="ideal", **options):
    return labrig.run(path, rig, fast=True, **options)


def rate_hz(slopes, start, level, until=300):
    def rise(t, state):
        return state[0] - level

    rise.direction = 1
    times = solve_ivp(slopes, (0, until), start, events=rise, rtol=1e-9, atol=1e-12).t_events[0]
    return 1000 / np.diff(times)[-1]


def test_spikes_in_volts_are_counted_as_if_the_user_had_set_the_levels():
    recording = run(INPUTS / "spikes-in-volts.toml")
    found = recording.summary
    assert (found.rate_hz, found.verdict, found.regime) == (approx([319.10], abs=0.02), "sound", "synchrony")
    threshold, rearm = found.chosen_threshold[0], found.chosen_rearm[0]
    assert f"threshold {threshold:g} and rearm {rearm:g}" in found.warnings[0]
    by_hand = run(changed("spikes-in-volts", measure={"threshold": threshold, "rearm": rearm}))
    assert (by_hand.summary.spikes, by_hand.summary.warnings) == (found.spikes, [])
    assert recording.spikes()[0] == approx(by_hand.spikes()[0])
    assert labrig.load(recording.path, settle=100).summary.rate_hz == approx([319.10], abs=0.02)


def test_the_levels_are_chosen_at_the_full_rate_where_few_ticks_are_kept():
    recording = run(changed("spikes-in-volts", record={"every": 5}))
    assert recording.summary.rate_hz == approx([319.10], abs=0.02)
    assert len(recording.spikes(0.02)[0]) == approx(recording.summary.spikes[0], abs=1)


def test_a_rule_of_the_users_is_kept():
    found = run(changed("spikes-in-volts", measure={"threshold": 0.5})).summary
    assert (found.spikes, np.isnan(found.chosen_threshold)) == ([0], [True])


def test_a_threshold_of_zero_is_a_rule_unless_an_older_release_stored_it():
    model = {"equations": "u' = (5 + sin(t) - u)/0.05", "start": {"u": 5}, "threshold": 0}
    layer = [{"name": "all", "size": 1, "model": "mine"}]
    recording = run(experiment(1, "300 tu", model={"mine": model}, layer=layer))
    assert recording.summary.spikes == labrig.load(recording.path, settle=100).summary.spikes == [0]
    with h5py.File(recording.path, "r+") as file:
        del file.attrs["thresholds_as_given"]
    assert labrig.load(recording.path, settle=100).summary.rate_hz == approx([1000 / (2 * np.pi)], rel=1e-3)


def test_levels_that_come_too_late_to_be_used_are_advised(monkeypatch):
    monkeypatch.setattr("labrig.analysis.sample_meter._MOST_KEPT_BYTES", 0)
    recording = run(changed("spikes-in-volts", duration="3000 tu", settle=2800))
    assert recording.summary.verdict == "swings without spikes"
    assert f"--threshold {recording.summary.chosen_threshold[0]:g}" in recording.summary.warnings[0]


BRUSSELATOR = "u' = s*(1 - (b + 1)*u + u^2*v)\nv' = s*(b*u - u^2*v)"


def brusselator_hz(b):
    return rate_hz(
        lambda t, y: [1 - (b + 1) * y[0] + y[0] ** 2 * y[1], b * y[0] - y[0] ** 2 * y[1]], [1, 1], 1
    )


@pytest.mark.slow
@pytest.mark.parametrize("carry", [False, True])
@pytest.mark.usefixtures("batched")
def test_each_trial_of_a_sweep_gets_its_own_levels(carry):
    path = typed(BRUSSELATOR, {"u": 1, "v": 1}, settle=150, params={"b": 3, "s": 1})
    sweep = labrig.sweep(path, "ideal", axes={"b": [1.0, 1.9, 2.2, 3.0, 5.0]}, carry=carry, trials=2)
    assert sweep.rate_hz[:, 0, 0] == approx([0, 0, *map(brusselator_hz, (2.2, 3.0, 5.0))], rel=1e-3)
    assert np.isnan(sweep["chosen_threshold"][:, 0, 0]).tolist() == [True, True, False, False, False]
    assert "in 6 of 10 trials, so its levels were chosen" in " ".join(sweep.warnings)
    assert not sweep.doubtful.any()


@pytest.mark.parametrize(("speed", "duration"), [(10, "60 tu"), (0.02, "8000 tu")])
def test_a_model_far_quicker_or_slower_than_its_typical_period(speed, duration):
    path = typed(BRUSSELATOR, {"u": 1, "v": 1}, duration, settle=20 / speed, params={"b": 3, "s": speed})
    assert labrig.sweep(path, "ideal").rate_hz[0] == approx([speed * brusselator_hz(3)], rel=1e-3)


@pytest.mark.parametrize("unit", [1, 0.025])
@pytest.mark.parametrize(
    "stimulus", [{"kind": "sine", "amplitude": 0.02, "omega": 1}, {"kind": "gaussian", "sigma": 0.005}]
)
def test_an_fhn_below_threshold_stays_at_rest(unit, stimulus):
    equations = f"x = u/{unit}\n0.1*u' = {unit}*(x - x^3/3 - v + K)\nv' = x + 1.05"
    path = typed(equations, {"u": -1.05 * unit, "v": -0.664}, settle=50, stimulus=[stimulus])
    sweep = labrig.sweep(path, "ideal")
    assert sweep["u_sd"][0, 0] > 0.003 * unit
    assert (sweep["spikes"][0, 0], sweep["regime"][0]) == (0, "rest")


def test_converter_counts_are_measured_and_advised_on_rightly():
    path = Path(__file__).parents[2] / "unit/importing/inputs/advice-for-counts.csv"
    assert labrig.load(path).summary.rate_hz == approx([5], abs=0.005)
    advice = " ".join(labrig.load(path, threshold=0).summary.warnings)
    levels = {key: float(value) for key, value in re.findall(r"--(\w+) (-?[\d.]*\d)", advice)}
    assert labrig.load(path, **levels).summary.rate_hz == approx([5], abs=0.005)


def test_channels_in_unlike_units_get_their_own_levels():
    time_s = np.arange(5000) / 1e4
    u = np.sin(2 * np.pi * (100 * time_s[:, None] - [0, 0.25, 0.5])) * [2, 0.9, 0.6] + [0, 5, -60]
    np.savetxt(
        "traces.csv", np.column_stack([time_s, u]), delimiter=",", header="time (s),a,b,c", comments=""
    )
    found = labrig.load("traces.csv").summary
    assert (found.rate_hz, abs(np.array(found.lag))) == (approx([100] * 3), approx([0, 0.25, 0.5], abs=0.005))
    assert np.isnan(found.chosen_threshold).tolist() == [True, False, False]


@pytest.mark.parametrize("pace", [1, -3])
def test_a_phase_that_grows_without_end_is_named(pace):
    layer = [{"name": "n", "size": 3, "model": "mine", "w": [pace, 1.2 * pace, 1.4 * pace]}]
    path = changed("phases-as-u", layer=layer)
    for found in (run(path).summary.doubts, labrig.sweep(path, "ideal")["doubts"][0]):
        (doubt,) = found
        assert (doubt["code"], "R" in doubt["measures"]) == ("growing phase", True)
        assert "u = sin(" in doubt["text"]


@pytest.mark.parametrize(
    ("knobs", "locked", "slips", "regime"),
    [
        ({"d": 0.0005}, 0, 0, "irregular"),
        ({"d": 0}, 0, 0, "irregular"),
        ({"d": 0.002}, 0, approx(-2, abs=1), "irregular"),
        ({"k": 0.02}, 0, approx(-9, abs=2), "irregular"),
        ({"k": 0.026}, 0, approx(-5, abs=4), "irregular"),
        ({"k": 0.035}, 1, 0, "irregular"),
        ({"k": 0.3, "d": 0}, 1, 0, "synchrony"),
    ],
)
def test_two_chaotic_oscillators(knobs, locked, slips, regime):
    sweep = labrig.sweep(INPUTS / "rossler-pair.toml", "ideal", knobs=knobs)
    assert (sweep["locked"][0], sweep["slips"][0, 1], sweep["regime"][0]) == (locked, slips, regime)


def test_a_pair_in_phase_with_alternating_heights_is_not_in_antiphase():
    rig = toml(
        backend="sim",
        rate="20 kHz",
        channel=[{"volts_per_unit": 0.5}] * 2,
        sim={"generator": [{"volts_per_unit": 0.5}] * 2},
    )
    sweep = labrig.sweep(INPUTS / "rossler-pair.toml", rig, knobs={"k": 0.12})
    assert (sweep["regime"][0], sweep["locked"][0], sweep.R[0] > 0.9) == ("synchrony", 1, True)


FORCED = "0.1*u' = u - u^3/3 - v + K + A*cos(w*t + 1)\nv' = u + 0.9"
SPELLINGS = {
    "sine": lambda: INPUTS / "forced.toml",
    "formula": lambda: changed("forced", stimulus=[{"kind": "formula", "formula": "A*sin(w*t)"}]),
    "equations": lambda: typed(
        FORCED, {"u": -1, "v": -0.6}, "1000 tu", settle=200, params={"A": 0.3, "w": 1}
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_forced_generator_is_judged_against_its_drive(spelling):
    path = SPELLINGS[spelling]()
    strong = labrig.sweep(path, "ideal", axes={"w": [0.7, 1.5, 2.25, 3.0, 5.0]})
    assert strong.rate_hz.ravel() * 2 * np.pi / 1000 / strong.axes["w"] == approx(
        [2, 1, 2 / 3, 1 / 2, 1 / 3], rel=1e-4
    )
    assert strong["regime"].ravel().tolist() == ["locked in ratio", "synchrony", *["locked in ratio"] * 3]
    assert strong["locked"].all()
    weak = labrig.sweep(path, "ideal", knobs={"w": 2.2}, axes={"A": [0.02, 0]})
    assert (weak["regime"].ravel().tolist(), weak["locked"].ravel().tolist()) == (
        ["irregular", "synchrony"],
        [0, 1],
    )


def test_each_stage_has_its_own_drive():
    path = changed("forced", step=[{"at": 500, "set": {"w": 3.0}}, {"at": 750, "set": {"A": 0.02, "w": 2.2}}])
    assert [each["regime"] for each in run(path).summary.stages] == [
        "synchrony",
        "locked in ratio",
        "irregular",
    ]


def test_rare_spikes_among_stalls_have_intervals_that_agree_with_their_rate():
    sweep = labrig.sweep(
        changed("rare-spikes", measure={}), "sim-desktop", knobs={"D": 0.033}, duration="60 s", trials=1
    )
    assert sweep["gaps"][0] > 50
    assert sweep["interval_mean_s"][0, 0] == approx(sweep["measured_s"][0] / sweep["spikes"][0, 0], rel=0.05)
    assert sweep.rate_hz[0, 0] * sweep["interval_mean_s"][0, 0] == approx(1, rel=0.05)


@pytest.mark.parametrize(
    ("equations", "verdict"),
    [
        ("u' = 0.1*u - v\nv' = u + 0.1*v", "diverged"),
        ("u' = 0.1*u\nv' = 0", "diverged"),
        ("g = 0.1*(1 - (u^2 + v^2)/1e8)\nu' = g*u - v\nv' = u + g*v", "sound"),  # it levels off at 10,000
        ("u' = 50\nv' = 0", "growing phase"),
    ],
)
def test_a_swing_that_is_still_growing_at_the_end_has_diverged(equations, verdict):
    sweep = labrig.sweep(typed(equations, {"u": 1, "v": 0}, "200 tu"), "ideal")
    assert sweep["verdict"][0] == verdict
    assert ("still growing" in " ".join(sweep.warnings)) == (verdict == "diverged")


def following(signal, duration="800 tu", **keys):
    """A model whose u follows the signal closely."""
    return typed(f"u' = ({signal} - u)/0.05", {"u": 0}, duration, settle=100, **keys)


@pytest.mark.parametrize(
    ("at", "change", "verdict"),
    [
        (350, {"A": 0.4}, "uncounted cycles"),
        (350, {"A": 0.05}, "uncounted cycles"),
        (350, {"B": -5}, "uncounted cycles"),
        (720, {"A": 0.4}, "uncounted cycles"),
        (350, {"A": 1.5}, "sound"),
        (350, {"A": 0}, "sound"),
    ],
)
def test_a_stage_that_oscillates_outside_the_levels_is_doubted(at, change, verdict):
    path = following("A*sin(t) + B", params={"A": 2, "B": 0}, step=[{"at": at, "set": change}])
    assert run(path).summary.verdict == verdict


@pytest.mark.parametrize("size", [0.3, 2])
def test_a_modulated_sine_is_doubted_until_its_levels_are_set(size):
    recording = run(following("A*sin(t)*(1 + 0.9*sin(t/20))", params={"A": size}))
    (doubt,) = recording.summary.doubts
    assert (doubt["code"], "rate_hz" in doubt["measures"]) == ("uncounted cycles", True)
    by_hand = labrig.load(recording.path, threshold=0, rearm=-0.01).summary
    assert (by_hand.rate_hz, by_hand.verdict) == (approx([1000 / (2 * np.pi)], rel=1e-3), "sound")


def test_a_sine_that_shrinks_in_a_file_is_doubted():
    t = np.arange(0, 700, 0.1)
    table = np.column_stack([t / 1000, np.sin(t) * np.where(t < 350, 0.3, 0.05)])
    np.savetxt("sine.csv", table, delimiter=",", header="time (s),a", comments="")
    assert [each["code"] for each in labrig.load("sine.csv").summary.doubts] == ["uncounted cycles"]


def test_an_oscillation_that_dies_away_after_a_step_is_sound():
    step = [{"at": 300, "set": {"b": 1.8}}]
    path = typed(BRUSSELATOR, {"u": 1, "v": 1}, "600 tu", settle=100, params={"b": 3, "s": 1}, step=step)
    assert run(path).summary.verdict == "sound"


@pytest.mark.parametrize(
    ("slope", "start", "verdict"),
    [
        ("0.002*u^2", 1, "diverged"),
        ("-0.2*u^2", -0.01, "diverged"),
        ("0.01*u", 1, "diverged"),
        ("(900 - u)/200", 1, None),
        ("(900*(1 + tanh(t - 480)) - u)/50", 0, None),
    ],
)
def test_growth_that_gains_speed_to_the_end_has_diverged(slope, start, verdict):
    found = run(typed(f"u' = {slope}", {"u": start}, "499.5 tu", settle=100)).summary
    assert found.verdict == verdict if verdict else "diverged" not in found.verdict
