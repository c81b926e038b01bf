"""Files that would give a plausible wrong number, judged without a run."""

import re

import numpy as np
import pytest
from support import experiment, sim

from labrig.analysis.sample_meter import SampleMeter
from labrig.analysis.settings import Settings
from labrig.control.prepare import read_plan
from labrig.guard.cautions import cautions
from labrig.guard.evidence import Evidence
from labrig.guard.summarising import summarise
from labrig.guard.verdict import holding

pytestmark = pytest.mark.usefixtures("folder")


def triggered(rig, **trigger):
    pulse = {"kind": "pulse", "amplitude": -1, "width": 0.3, "trigger": {"node": 1, **trigger}}
    return cautions(read_plan(experiment(1, stimulus=[pulse]), rig))


def own(equations, rig="ideal", **start):
    model = {"m": {"equations": equations, "start": start}}
    return read_plan(experiment(1, "200 tu", model=model, generator={"model": "m"}), rig)


def is_coarse(plan):
    return "coarse tick" in holding(Evidence(plan, {}))


def advised_rig(warning):
    return sim({"rate": re.search(r"A rate of (.+?) would do", warning)[1]})


@pytest.mark.parametrize(
    ("rig", "shortest"),
    [(None, 0.02), ({}, 0.04), ({"rate": "20 kHz", "compensate_latency": "model"}, 0.1)],
)
def test_a_trigger_that_cannot_be_met_is_told_the_shortest_that_can(rig, shortest):
    rig = "ideal" if rig is None else sim(rig)
    for found in (triggered(rig), triggered(rig, after=0.9 * shortest)):
        assert f"can meet is after = {shortest}." in " ".join(found)
    assert not triggered(rig, after=shortest)


@pytest.mark.parametrize("cycles_per_tu", [8, 50, 100, 400])
def test_a_quick_stimulus_is_coarse_on_the_ideal_rig_until_the_rate_advised(cycles_per_tu):
    formula = {"kind": "formula", "formula": f"0.3*cos(2*pi*{cycles_per_tu}*t)"}
    for stimulus in (formula, {"kind": "sine", "amplitude": 0.3, "omega": 2 * np.pi * cycles_per_tu}):
        file = experiment(1, stimulus=[stimulus])
        [warning] = cautions(plan := read_plan(file, "ideal"))
        assert is_coarse(plan)
        rate_khz = re.search(r"A rate of ([\d.]+) ([kM])Hz", warning)
        assert float(rate_khz[1]) * {"k": 1, "M": 1000}[rate_khz[2]] == pytest.approx(
            10 * cycles_per_tu, rel=0.15
        )


@pytest.mark.parametrize("equations", ["u' = 200*v\nv' = -200*u", "u' = v\nv' = 300*(1 - u^2/9)*v - 314^2*u"])
def test_a_model_that_swings_quicker_than_the_grid_is_coarse(equations):
    [warning] = cautions(plan := own(equations, u=2, v=0))
    assert "too fast for the tick" in warning
    assert is_coarse(plan)
    assert not is_coarse(own(equations, advised_rig(warning), u=2, v=0))


@pytest.mark.parametrize("u", [-2, -1, 0, 1])
@pytest.mark.parametrize(
    "equations", ["0.001*u' = u - u^3/3 - v + K\nv' = u + 0.9", "u' = v\nv' = 1000*(1 - u^2)*v - u"]
)
def test_a_stiff_model_is_not(equations, u):
    plan = own(equations, u=u, v=0)
    assert (cautions(plan), is_coarse(plan)) == ([], False)


@pytest.mark.parametrize(("ticks", "verdict"), [(3.3, "coarse tick"), (40, "sound")])
def test_spikes_a_few_ticks_apart_show_a_quick_model_that_its_start_hid(ticks, verdict):
    plan, samples = own("u' = v\nv' = -u", u=2, v=0), np.arange(10_000)
    meter = SampleMeter(Settings.of(plan))
    meter.feed(samples / plan.rig.rate, 2 * np.sin(2 * np.pi * samples[:, None] / ticks))
    summary = summarise(plan, meter, "completed", [], {})
    assert summary.verdict.split(", ")[0] == verdict
    assert ("3.3 ticks apart" in " ".join(summary.warnings)) == (verdict != "sound")


def test_equations_that_nothing_uses_are_told():
    tables = {
        "law": {"syn": {"equations": "K = k*u_j"}},
        "model": {"m": {"equations": "u' = K - u", "start": {"u": 0}}},
    }
    ring = {"topology": "ring", "k": 0.1}
    model, law = cautions(read_plan(experiment(coupling=[ring], **tables), "ideal"))
    assert 'Write model = "m" in a [[layer]]' in model
    assert 'Write law = "syn" in a [[coupling]]' in law
    used = experiment(coupling=[ring | {"law": "syn"}], generator={"model": "m"}, **tables)
    assert not cautions(read_plan(used, "ideal"))
