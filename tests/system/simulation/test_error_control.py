"""Typed equations that a fixed step gets wrong. The right values are SciPy's, or exact."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import experiment, sim

import labrig

pytestmark = pytest.mark.usefixtures("folder")
INPUTS = Path(__file__).with_name("inputs")
WIDE = {"bits": 0, "range_v": 1e6}


def run(source, rig="ideal", **options):
    return labrig.run(
        INPUTS / f"{source}.toml" if isinstance(source, str) else source, rig, fast=True, **options
    )


def typed(equations, start, duration_tu, software=False, **keys):
    model = {"equations": equations, "start": start, **keys.pop("model", {})}
    layer = [{"name": "n", "size": 1, "model": "mine", "software": software}]
    return experiment(1, f"{duration_tu} tu", model={"mine": model}, layer=layer, **keys)


@pytest.mark.parametrize("rig", ["ideal", "sim"])
@pytest.mark.parametrize(
    ("name", "knobs", "rate_hz"),
    [
        ("saturating-cascade", {}, 32.71),
        ("saturating-cascade", {"m": 0.005}, 39.72),
        ("pole-nearby", {}, 223.07),
        ("stiff", {}, 556.05),
    ],
)
def test_rates_of_models_with_steep_or_stiff_terms(name, knobs, rate_hz, rig):
    recording = run(name, sim(**WIDE) if rig == "sim" else rig, knobs=knobs)
    assert recording.summary.rate_hz == pytest.approx([rate_hz], rel=1e-3)
    assert recording.summary.verdict == "sound"
    assert name == "stiff" or recording.read("u").min() > 0


def test_a_saturating_drain_ends_at_its_balance():
    assert run("saturating-drain").read("u")[-1, 0] == pytest.approx(0.005 * 0.1 / 2.9, rel=1e-4)


def test_the_oregonator_of_field_and_noyes():
    equations = "u' = 77.27*(y + u*(1 - 8.375e-6*u - y))\ny' = (w - (1 + u)*y)/77.27\nw' = 0.161*(u - w)"

    def slopes(_, state):
        u, y, w = state
        return [77.27 * (y + u * (1 - 8.375e-6 * u - y)), (w - (1 + u) * y) / 77.27, 0.161 * (u - w)]

    recording = run(typed(equations, {"u": 1, "y": 2, "w": 3}, 360, model={"threshold": 100, "period": 300}))
    right = solve_ivp(
        slopes, (0, 360), [1, 2, 3], "LSODA", events=lambda _, y: y[0] - 100, rtol=1e-9, atol=1e-9
    )
    assert 1e3 * recording.spikes()[0] == pytest.approx(right.t_events[0][::2], abs=0.02)
    assert recording.read("u").max() == pytest.approx(right.y[0].max(), rel=1e-3)


@pytest.mark.parametrize("place", ["ideal", "circuit", "software"])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("step(t - 1.002)*step(1.0021 - t)", 1e-4),
        ("step(1e-4 - abs(t - 1.013))", 2e-4),
        ("exp(-((t - 1.007)/1e-4)^2)", 1e-4 * np.sqrt(np.pi)),
        ("max(0, 1 - 1e4*abs(t - 1.007))", 1e-4),
        ("step(sin(2*t) - 0.999999)", np.arccos(0.999999)),
        ("sin(100*pi*t)^2*step(1 - t)", 0.5),
    ],
)
def test_no_term_in_t_passes_between_the_steps(pulse, area, place):
    integral = typed(f"u' = {pulse}", {"u": 0}, 2, software=place == "software")
    assert run(integral, "ideal" if place == "ideal" else sim(**WIDE)).read("u")[-1, 0] == pytest.approx(
        area, rel=1e-3
    )


def test_a_brief_formula_is_followed_on_ideal_and_doubted_on_a_sampled_rig():
    recording = run("short-pulse-formula")
    assert recording.summary.spikes == [1]
    assert recording.read("u").max() == pytest.approx(1.787, abs=2e-3)
    assert "coarse tick" in run("short-pulse-formula", "sim-clean").summary.verdict


def test_a_quick_drive_gives_no_false_spike_and_its_aliased_samples_are_doubted():
    summary = run("quick-sine-in-model").summary
    assert summary.spikes == [0]
    [doubt] = summary.doubts
    assert doubt["code"] == "aliased drive"
    assert "u_sd" in doubt["measures"] and "rate_hz" not in doubt["measures"]


def test_a_narrow_window_within_a_ramp_is_not_passed_over():
    recording = run("window-in-a-ramp")
    assert recording.summary.rate_hz == pytest.approx([288.23, 241.32], rel=1e-3)
    coupled_tu = 1e3 * recording.read("time")[abs(recording.read("K")[:, 0]) > 1e-9]
    assert [coupled_tu[0], coupled_tu[-1]] == pytest.approx([10 + 280 * 0.3, 10 + 280 * 0.36], abs=0.03)


@pytest.mark.parametrize("name", ["unstable-focus", pytest.param("runaway", marks=pytest.mark.slow)])
def test_growth_without_bound_stops_the_run(name):
    with pytest.raises(labrig.RunError, match="grew without bound"):
        run(name)
    assert "diverged" in labrig.sweep(INPUTS / f"{name}.toml", "ideal")["verdict"][0]


def test_a_hidden_state_of_a_law_cannot_run_away_unnoticed():
    law = {"equations": "w' = w\nK = k*tanh(w)", "start": {"w": 1}}
    with pytest.raises(labrig.RunError, match="grew without bound"):
        run(
            experiment(
                2, "40 tu", law={"mine": law}, coupling=[{"topology": "ring", "k": 0.01, "law": "mine"}]
            ),
            "sim",
        )


def test_what_the_real_time_loop_cannot_integrate_is_doubted_or_stopped():
    sticking = typed("u' = 1 - 2*step(u)", {"u": 1e-4}, 1, software=True)
    assert "inaccurate" in run(sticking, "sim-clean").summary.verdict
    with pytest.raises(labrig.RunError, match="more steps than one tick may take"):
        run(typed("u' = 1e7*(sin(t) - u)", {"u": 1}, 1, software=True), "sim-clean")


@pytest.mark.parametrize("rig", ["ideal", "sim-clean"])
def test_noise_that_multiplies_a_state_is_read_as_stratonovich(rig):
    """The mean is then 1, with a standard error of 0.007. Itô's reading gives 0.82."""
    assert run("noise-times-state", rig).read("u").mean() == pytest.approx(1, abs=0.03)


def test_white_noise_within_a_nonlinear_function_is_doubted():
    recording = run("noise-inside-tanh")
    assert abs(recording.read("u")).max() < 1
    assert "nonlinear noise" in recording.summary.verdict
