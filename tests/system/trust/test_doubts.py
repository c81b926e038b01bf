"""The table of doubts: what a verdict covers, which measures it marks, and the remedies that it gives."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import tomlkit
from support import experiment, in_process, sim, toml, until

import labrig
from labrig.analysis.measures import MEASURES
from labrig.config.sources import ready_files
from labrig.control.prepare import read_plan
from labrig.guard import verdict
from labrig.guard.doubts import DOUBTS, SPIKES, Doubt
from labrig.guard.evidence import Evidence
from labrig.plots.swept_measure import SweptMeasure

pytestmark = pytest.mark.usefixtures("folder")
ROOT = Path(__file__).parents[3]
FIRING = {"a": 0.9, "start": {"u": [1, -1], "v": 0}}
RING = [{"topology": "ring", "k": "k"}]


def codes(summary):
    return [each["code"] for each in summary.doubts]


def summary_of(file, rig, **options):
    return labrig.run(file, rig, fast=True, **options).summary


def test_every_doubt_harms_known_measures_and_is_in_the_manual():
    manual, evidence = (ROOT / "docs/trust.md").read_text("utf-8"), Evidence(read_plan(), {})
    assert len({each.code for each in DOUBTS}) == len(DOUBTS)
    for doubt in DOUBTS:
        harmed = doubt.harms(evidence) if callable(doubt.harms) else doubt.harms
        assert set() < set(harmed) <= MEASURES.keys(), doubt.code
        assert f"| `{doubt.code}` |" in manual


def test_one_new_entry_reaches_runs_sweeps_and_figures(monkeypatch):
    doubt = Doubt(
        code="quick",
        condition=lambda run: (run["rate_hz"] > 300).any(axis=1),
        harms=SPIKES,
        message=lambda run: f"It fires at {run['rate_hz'].max():.0f} Hz.",
        remedy="Raise a.",
    )
    monkeypatch.setattr(verdict, "DOUBTS", (*DOUBTS, doubt))
    monkeypatch.setitem(verdict.BY_CODE, "quick", doubt)
    file = experiment(1, "100 tu", params={"a": 0.3}, generator={"a": "a"}, settle=20)
    summary, sweep = summary_of(file, "ideal"), labrig.sweep(file, "ideal", axes={"a": [0.3, 0.95]})
    [entry] = summary.as_dict()["doubts"]
    assert (summary.verdict, summary.warnings) == (
        "quick",
        [f"It fires at {summary.rate_hz[0]:.0f} Hz. Raise a."],
    )
    assert "rate_hz" in entry["measures"] and "R" not in entry["measures"]
    assert sweep["doubts"][:, 0].tolist() == [[entry], []]
    assert SweptMeasure.of(sweep, "layer_rate_hz", None).doubtful.tolist() == [True, False]
    assert not SweptMeasure.of(sweep, "R", None).doubtful.any()


def test_brief_stalls_leave_a_forced_generator_sound_and_are_counted():
    sine = {"kind": "sine", "amplitude": 0.3, "omega": 1.5}
    file = experiment(1, "2 s", settle=200, generator={"a": 0.9}, stimulus=[sine])
    steady, stalled = (
        labrig.sweep(file, rig, trials=3)
        for rig in (sim(), sim(stalls={"every": "0.2 s", "length": "0.7 ms"}))
    )
    assert stalled.rate_hz == pytest.approx(steady.rate_hz, rel=0.002)
    assert (stalled["gaps"] > 0).all() and not stalled.doubtful.any() and not stalled.warnings


def test_a_stall_harms_a_phase_but_not_the_rate():
    sweep = labrig.sweep(
        "phase-reset-chain",
        sim(stalls={"every": "0.6 s", "length": "2.6 ms"}),
        axes={},
        trials=2,
        duration="4 s",
    )
    stalled = (sweep["gaps"] > 0) & np.isfinite(sweep["phase"])
    assert stalled.any() and sweep.harmed("phase")[stalled].all()
    assert not sweep.harmed("rate_hz")[stalled].all()


def test_a_knob_that_was_coarse_for_a_while_stays_in_the_verdict():
    sine = {"kind": "sine", "amplitude": 0.1, "omega": "w"}
    file = experiment(1, params={"w": 1}, generator={"a": 0.9}, stimulus=[sine])
    with labrig.start(file, "sim", endless=True) as run:
        for w in (2, 100, 200, 1):
            run.set(w=w)
        until(lambda: run.time_s > 0.2)
    for summary in (run.summary(), labrig.load(run.path).summary, labrig.load(run.path, settle=10).summary):
        [text] = [each["text"] for each in summary.doubts if each["code"] == "coarse tick"]
        assert re.match(r"From [\d.e-]+ s: Stimulus 1 is too quick", text)
        assert sum("too quick" in each for each in summary.warnings) == 1


def test_a_thinned_recording_is_judged_as_it_is_measured_again():
    file = experiment(1, "300 tu", generator={"a": 0.97}, record={"every": 130})
    recording = labrig.run(file, "sim", fast=True)
    assert recording.summary.verdict == labrig.load(recording.path, settle=10).summary.verdict == "sound"
    assert codes(labrig.load(recording.path, settle=400).summary) == ["nothing measured"]
    sparse = labrig.load(recording.path, threshold=0.1).summary
    assert sparse.rate_hz[0] < 0.8 * recording.summary.rate_hz[0]
    assert "sparse samples" in codes(sparse)


def test_a_thinned_recording_keeps_the_doubts_that_only_the_run_could_see():
    file = experiment(2, "300 tu", params={"k": -0.1}, generator=FIRING, coupling=RING, record={"every": 50})
    recording = labrig.run(file, sim({"output_limit_v": 0.3}), fast=True)
    assert "clipped" in codes(recording.summary)
    assert labrig.load(recording.path, settle=10).summary.doubts == recording.summary.doubts


def test_an_old_file_gets_the_doubts_that_its_verdict_names():
    assert verdict.codes_in_old_verdict("coarse tick, gaps") == ("coarse tick", "gaps")
    for path in sorted((ROOT / "tests/fixtures").rglob("*.h5")):
        data = labrig.load(path)
        if isinstance(data, labrig.Sweep):
            words = [
                verdict.verdict_of([each["code"] for each in trial]) for trial in data["doubts"][data.done]
            ]
            assert words == data["verdict"][data.done].tolist()
        else:
            assert verdict.verdict_of(codes(data.summary)) == data.summary.verdict


def test_remedies_name_one_rate_and_never_both_a_higher_and_a_lower_one():
    file = experiment(2, "200 tu", params={"k": 3}, generator=FIRING, coupling=RING)
    calm, overloaded = (summary_of(file, sim({"rate": "10 kHz"}, missed_ticks=share)) for share in (0, 0.05))
    rates = re.findall(r"A rate of (.+?) would do", " ".join(calm.warnings))
    assert {"unstable", "coarse tick"} <= {*codes(calm)} and len(rates) == 2 and len({*rates}) == 1
    text = " ".join(overloaded.warnings)
    assert "missed ticks" in codes(overloaded) and "time unit of" in text
    assert "A rate of" not in text and "Lower the rate" not in text


def test_every_rig_is_labelled_by_its_own_name(monkeypatch, capsys):
    Path("bench_twin.toml").write_text('backend = "sim"', "utf-8")
    for rig, name in (("sim-clean", "sim-clean"), ("bench_twin.toml", "bench_twin")):
        for verb in (["run", "--fast"], ["sweep"]):
            assert (
                f" {name} (SIMULATED"
                in in_process(monkeypatch, capsys, *verb, experiment(), "--rig", rig).stdout
            )
    replayed = summary_of(labrig.run(experiment(), "sim-clean", fast=True).path, None)
    assert replayed.timing["rig"] == "sim-clean"


def test_the_json_of_a_sweep_lists_its_doubts(monkeypatch, capsys):
    file = experiment(2, "100 tu", params={"k": 0}, generator=FIRING, coupling=RING)
    done = in_process(monkeypatch, capsys, "sweep", file, "--axis", "k=0.0,4.0", "--json")
    doubt = json.loads(done.stdout)["doubts"][0]
    assert (doubt["code"], doubt["trials"]) == ("unstable", 1) and "R" in doubt["measures"] and doubt["text"]


# The right values below are from SciPy's solve_ivp, with continuous coupling.


def test_a_high_R_does_not_excuse_the_coupling_of_unlike_nodes():
    layers = [{"name": "p", "size": 2, **FIRING, "a": 0.5}, {"name": "q", "size": 1, "a": 1.4}]
    file = toml(duration="1 s", settle=300, layer=layers, coupling=[{"topology": "all", "k": 0.3}])
    plain, predicted = (
        summary_of(file, sim({"rate": "20 kHz", "compensate_latency": each})) for each in (False, "model")
    )
    assert plain.R > 0.9 and codes(plain) == ["inexact coupling"]
    assert (predicted.verdict, predicted.rate_hz[2]) == ("sound", pytest.approx(162.8, rel=0.005))


@pytest.mark.parametrize(
    "bump",
    ["exp(-(u_j/0.05)^2)", "0.89*step(0.05 - abs(u_j))", "3.54*sigmoid(u_j/0.025)*sigmoid(-u_j/0.025)"],
)
@pytest.mark.parametrize("compensated", [False, "model"])
def test_a_synapse_that_opens_between_two_samples_is_doubted_until_the_rate_advised(bump, compensated):
    law = {"s": {"equations": f"s' = 200*(1 - s)*{bump} - s/2\nK = k*s*(2 - u_i)", "start": {"s": 0}}}
    link = {"topology": "links", "links": [[1, 2]], "directed": True, "k": 0.08, "law": "s"}
    generator = {"a": [0.7, 1.1], "start": {"u": [1, -1.1], "v": [0, -0.66]}}
    file = experiment(2, "400 tu", settle=100, generator=generator, coupling=[link], law=law)
    doubt = summary_of(file, sim({"compensate_latency": compensated})).doubts[0]
    assert doubt["code"] == "coarse tick" and "The law s" in doubt["text"]
    rate = re.search(r"A rate of (.+?) would do", doubt["text"])[1]
    finer = summary_of(file, sim({"compensate_latency": compensated, "rate": rate}))
    assert (finer.verdict, finer.rate_hz[1]) == ("sound", 0)


@pytest.mark.parametrize("typed", [False, True])
def test_a_link_that_integrates_the_converters_offset_is_doubted(typed):
    law = {"m": {"equations": "z' = u_j - u_i\nK = max(k*(1 + z^2), -0.3)*(u_j - u_i)", "start": {"z": 0}}}
    link = {
        "topology": "ring",
        "k": -0.01,
        **({"law": "m"} if typed else {"memristor": {"z0": 0, "max_gain": 0.3}}),
    }
    keys = {
        "settle": 10000,
        "generator": FIRING | {"a": 0.8},
        "coupling": [link],
        "law": law if typed else {},
    }
    file, predicted = experiment(2, "12 s", **keys), {"compensate_latency": "model", "rate": "20 kHz"}
    exact, offset = (
        labrig.sweep(file, sim(predicted, bits=0, adc_offset_v=each)) for each in (0, [2e-4, -2e-4])
    )
    assert (exact["verdict"][0], exact.rate_hz[0, 0]) == ("sound", pytest.approx(264.6, rel=0.005))
    assert offset["verdict"][0] == "integrated offset" and offset.rate_hz[0, 0] < 255


def test_bent_circuits_that_were_never_calibrated_do_not_fit_the_prediction():
    rig = tomlkit.parse(ready_files("rig")["sim-desktop"].read_text("utf-8")).unwrap()
    del rig["sim"]["stalls"]
    sweep = labrig.sweep(
        "ring5",
        toml(**rig | {"compensate_latency": "model"}),
        axes={"k": [-0.1, -0.25]},
        trials=1,
        duration="1 s",
    )
    assert sweep["verdict"][:, 0].tolist() == ["sound", "model misfit"]


@pytest.mark.parametrize("generators", [[{}, {"ao_volts_per_unit": 0}], [{"output": 2}, {"output": 1}]])
def test_a_simulated_bench_with_wrong_wires_is_not_sound(generators):
    assert "dead channel" in labrig.sweep("synaptic-pair", sim(generator=generators), axes={})["verdict"][0]
