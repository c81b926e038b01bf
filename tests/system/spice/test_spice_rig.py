"""Circuits in the loop, against exact formulas and against rates that ngspice gave without labrig."""

import json
import os
import re
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
from cluster import dask_cluster
from support import command, experiment, in_process, is_gone, launch, loop_of, recorded_s, toml, traced, until

import labrig
from labrig.config.sources import read_rig
from labrig.sim_backend.spice.shared_library import load_library

FILTER = "A low-pass filter\n.subckt generator u in r=1k\nR1 in u {r}\nC1 u 0 200n\n%s\n.ends\n"
RANDOM_STEPS = {"kind": "steps", "amplitude": 1, "width": 0.25}
TICK_S = 50e-6


@pytest.fixture(autouse=True)
def ngspice(folder):
    if sys.platform != "linux":  # on Linux, the test command installs it
        try:
            load_library()
        except OSError as error:
            pytest.skip(str(error))


def spice(netlist="filter.cir", text=FILTER % "", sim=None, **keys):
    if netlist == "filter.cir":
        Path(netlist).write_text(text, "utf-8")
    top = {"backend": "spice", "rate": "20 kHz", "time_unit": "1 ms"}
    return toml(**top, spice={"netlist": netlist, **keys}, sim=sim or {})


def solvers():
    below = psutil.Process().children(recursive=True)
    return [
        each
        for each in below
        if not is_gone(each) and "labrig.sim_backend.spice.solver_process" in each.cmdline()
    ]


def filtered(first_v, written_v, time_constant_s, latency, lag_s=0.0):
    """Return the exact samples of a low-pass filter, whose input takes each written value `latency` ticks later."""
    acting_v = np.concatenate([np.zeros(latency), written_v])
    at_tick_v, samples = first_v, []
    for input_v in acting_v[: len(written_v)]:
        samples.append(input_v + (at_tick_v - input_v) * np.exp(-lag_s / time_constant_s))
        at_tick_v = input_v + (at_tick_v - input_v) * np.exp(-TICK_S / time_constant_s)
    return np.array(samples)


@pytest.mark.parametrize(("latency", "lag_s"), [(0, 0.0), (1, 0.0), (3, 0.0), (1, 20e-6)])
def test_each_node_is_its_own_filter_behind_the_latency_and_the_scan(latency, lag_s):
    sim = {"bits": 0, "latency_ticks": latency, **({"scan_rate": f"{1 / lag_s:.0f} Hz"} if lag_s else {})}
    rig = spice(sim=sim, parameters={"r": [1000, 2500]})
    u, K = traced(experiment(duration="10 tu", stimulus=[RANDOM_STEPS]), rig)
    assert np.ptp(u, axis=0).min() > 0.5
    for node, time_constant_s in enumerate([200e-6, 500e-6]):
        exact = filtered(u[0, node], K[:, node], time_constant_s, latency, node * lag_s)
        assert np.abs(u[:, node] - exact).max() < 5e-4


def test_the_circuit_runs_on_through_a_stall_with_its_input_held():
    rig = spice(sim={"bits": 0, "stalls": {"every": "2 ms", "length": "0.3 ms"}})
    recording = labrig.run(experiment(1, "20 tu", stimulus=[RANDOM_STEPS]), rig)
    ticks = np.rint(recording.time / TICK_S).astype(int)
    written_v = recording.K[np.searchsorted(ticks, np.arange(ticks[-1] + 1), "right") - 1, 0]
    assert np.diff(ticks).max() > 5
    assert np.abs(recording.u[:, 0] - filtered(recording.u[0, 0], written_v, 200e-6, 1)[ticks]).max() < 5e-4


def test_a_clock_inside_the_circuit_does_not_move_the_samples():
    clock = "V1 x 0 pulse(0 1 0 1u 1u 24u 50.0001u)\nR2 x 0 1k"
    u, K = traced(experiment(1, stimulus=[RANDOM_STEPS]), spice(text=FILTER % clock, sim={"bits": 0}))
    assert np.abs(u[:, 0] - filtered(u[0, 0], K[:, 0], 200e-6, 1)).max() < 5e-4


def test_random_parts_belong_to_the_rig_and_noise_to_the_trial():
    text = ".subckt generator u in\nR0 in 0 1k\nV1 u x {agauss(0, 1, 1)}\nV2 x 0 0 trnoise(1m 7u 0 0)\n.ends"
    file, rig = experiment(2, "10 tu"), spice(text=text, sim={"bits": 0})
    u = labrig.sweep(file, rig, trials=2, traces=True)["u"].astype(float)
    levels_v = u.mean(axis=1)  # trials × nodes
    assert levels_v[0] == pytest.approx(levels_v[1], abs=1e-3) and abs(levels_v[0, 0] - levels_v[0, 1]) > 0.01
    assert abs(np.corrcoef(u[:, :, 0])[0, 1]) < 0.5 and u.std(axis=1).min() > 5e-4


def test_pins_in_the_other_order_are_joined_by_their_names():
    rig = spice(text=(FILTER % "").replace("u in r", "IN U params: r"), sim={"bits": 0})
    u, K = traced(experiment(1, stimulus=[RANDOM_STEPS]), rig)
    assert np.abs(u[:, 0] - filtered(u[0, 0], K[:, 0], 200e-6, 1)).max() < 5e-4


# The rates are those of a separate program around ngspice 39, with a plain loop at 20 kHz that is one tick late.
@pytest.mark.parametrize(
    ("circuit", "k", "rate_hz"),
    [
        pytest.param("multipliers", -0.2, 148.2, marks=pytest.mark.slow),
        pytest.param("diodes", -0.25, 87.0, marks=pytest.mark.slow),
        ("negative-resistor", -0.08, 379.1),
    ],
)
def test_a_pair_of_each_ready_circuit_fires_at_the_known_rate(circuit, k, rate_hz):
    kick = {"kind": "pulse", "amplitude": 1.0, "width": 1, "nodes": [1]}
    pair = experiment(2, "200 tu", settle=100, coupling=[{"topology": "ring", "k": k}], stimulus=[kick])
    summary = labrig.run(pair, spice(circuit)).summary
    assert summary.rate_hz == pytest.approx([rate_hz] * 2, rel=2e-3)


def test_identical_generators_without_noise_still_leave_an_unstable_rest():
    pair = experiment(2, "40 tu", settle=20, coupling=[{"topology": "ring", "k": -0.3}])
    assert min(labrig.run(pair, spice("multipliers", sim={"bits": 0})).summary.rate_hz) > 100


@pytest.mark.slow
def test_the_manuals_circuit_is_calibrated_to_its_parts_values_and_then_steered_predicted_and_trimmed(folder):
    """Its parts make it exactly the textbook generator, with eps = 0.1 and a time unit of 1 ms."""
    page = (Path(__file__).parents[3] / "docs" / "circuits.md").read_text("utf-8")
    for language, name in (("spice", "mine.cir"), ("toml", "mine.toml")):
        Path(name).write_text(re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)[0], "utf-8")
    (folder / "elsewhere").mkdir()
    done = command("calibrate", "--rig", "mine.toml", "--out", "elsewhere/calibrated.toml")
    assert done.returncode == 0 and "SIMULATED" in done.stdout
    rig = read_rig("elsewhere/calibrated.toml")
    for channel, a in zip(rig.channel, [1.05, 1.07], strict=True):
        found = channel.measured
        assert (found.eps, found.a, found.time_unit) == pytest.approx((0.1, a, 1e-3), rel=0.02)
    Path("steered.toml").write_text(
        "steer_start = true\n" + Path("elsewhere/calibrated.toml").read_text("utf-8")
    )
    generators = {"a": [1.05, 1.07], "start": {"u": [1.5, -1.2], "v": -0.6}}
    pair = experiment(
        2, "200 tu", settle=50, generator=generators, coupling=[{"topology": "ring", "k": -0.15}]
    )
    solved, ideal = labrig.run(pair, "steered.toml"), labrig.run(pair, "ideal")
    assert solved.u[0] == pytest.approx([1.5, -1.2], abs=0.1)
    assert solved.summary.rate_hz == pytest.approx(ideal.summary.rate_hz, rel=0.01)

    Path("trimmed.toml").write_text("trim = true\n" + Path("steered.toml").read_text("utf-8"))
    other = experiment(
        2, "200 tu", settle=50, generator={"a": 0.95}, coupling=[{"topology": "ring", "k": -0.15}]
    )
    trimmed, ideal = labrig.run(other, "trimmed.toml"), labrig.run(other, "ideal")
    assert trimmed.summary.rate_hz == pytest.approx(ideal.summary.rate_hz, rel=0.01)


@pytest.mark.slow
def test_a_cluster_gives_the_same_samples():
    file, rig = experiment(1, "5 tu", stimulus=[RANDOM_STEPS]), spice()
    local = labrig.sweep(file, rig, trials=2, traces=True)
    with dask_cluster(workers=1) as cluster:
        clustered = labrig.sweep(file, rig, trials=2, traces=True, scheduler=cluster.address)
    assert np.array_equal(local["u"], clustered["u"]) and not np.array_equal(*local["u"])


def test_a_recording_says_which_circuit_ran_but_cannot_run_it(monkeypatch, capsys):
    rig = spice()
    recording = labrig.run(experiment(), rig, out="run.h5")
    with h5py.File("run.h5") as file:
        details = json.loads(file.attrs["timing"])["details"]
        assert json.loads(file.attrs["rig"])["spice"]["sha256"] == details["sha256"]
    assert recording.simulated and "C1 u 0 200n" in details["circuit"]
    assert recording.summary.trouble_ticks["late"] == 0  # although it is slower than real time
    for arguments in (["run"], ["sweep"], ["run", "--rig", "run.h5"], ["calibrate", "--rig"]):
        done = in_process(monkeypatch, capsys, *arguments, "run.h5")
        assert done.returncode == 2 and "--rig" in done.stderr
    assert np.array_equal(labrig.run("run.h5", rig).u, recording.u)
    Path("filter.cir").unlink()
    assert labrig.load("run.h5").summary.rate_hz is not None


def test_a_sweep_runs_trial_by_trial_and_is_resumed_only_on_the_same_named_circuit(monkeypatch, capsys):
    step = {"kind": "pulse", "amplitude": "A", "width": 100}
    file, rig = experiment(1, "5 tu", params={"A": 0}, stimulus=[step]), spice()
    for carry in (False, True):
        sweep = labrig.sweep(file, rig, axes={"A": [1, 2]}, traces=True, carry=carry, out=f"{carry}.h5")
        first_v, last_v = sweep["u"].reshape(2, -1)[:, [0, -1]].T
        assert first_v == pytest.approx([0, 1 if carry else 0], abs=0.01)
        assert last_v == pytest.approx([1, 2], abs=0.01)
    assert not solvers()
    resume = ["sweep", "False.h5", "--resume"]
    assert "--rig" in in_process(monkeypatch, capsys, *resume).stderr
    assert in_process(monkeypatch, capsys, *resume, "--rig", rig).returncode == 0
    Path("filter.cir").write_text(FILTER % "R2 u 0 1k", "utf-8")
    assert "other settings (the rig's spice)" in in_process(monkeypatch, capsys, *resume, "--rig", rig).stderr


def test_the_experiment_cannot_set_the_generators_or_reach_their_slow_variable():
    with pytest.raises(labrig.InputError, match="cannot set"):
        labrig.sweep(experiment(params={"a": 1}, generator={"a": "a"}), spice(), axes={"a": [1, 2]})
    with pytest.raises(labrig.InputError, match="only the pins u and in"):
        labrig.run(experiment(record={"slow": True}), spice())
    with pytest.raises(labrig.InputError, match="only 2 of the 3 generators"):
        labrig.run(experiment(3), spice(parameters={"r": [1, 2]}))


@pytest.mark.parametrize(
    ("text", "ngspices_words", "advice"),
    [
        (FILTER.replace("generator", "neuron") % "", "unknown subckt", ".subckt generator u in"),
        (FILTER.replace("u in r", "u r") % "", "Too many parameters", "it has: u."),
        (FILTER % "D1 u 0 lost", "can't find model 'lost'", "Correct the netlist"),
        (FILTER % "V1 in 0 1", "singular matrix", "Correct the netlist"),
        (FILTER % "R2 u 0 {lost}", "Undefined parameter", "Correct the netlist"),
    ],
)
def test_a_circuit_that_cannot_start_is_refused_in_ngspices_words(text, ngspices_words, advice):
    with pytest.raises(labrig.InputError) as refusal:
        labrig.sweep(experiment(), spice(text=text))
    assert all(words in str(refusal.value) for words in ("filter.cir", ngspices_words, advice))
    assert not solvers()


@pytest.mark.parametrize("verb", [labrig.run, labrig.sweep])
def test_a_solver_that_fails_in_mid_run_says_when_and_why(verb):
    rig = spice(text=FILTER % "B1 x 0 V=sqrt(0.5-v(in))\nR2 x 0 1k")
    step = {"kind": "pulse", "amplitude": 1, "start": 5, "width": 100}
    with pytest.raises(labrig.RunError, match=r"(?s)could not be solved at 0\.005.*out of range for sqrt"):
        verb(experiment(stimulus=[step]), rig)


def test_what_ngspice_passes_over_is_a_warning():
    rig = spice(text=FILTER % "D1 u 0 diode\n.model diode D(colour=3)")
    assert any("(colour) - ignored" in text for text in labrig.run(experiment(), rig).summary.warnings)


def test_a_missing_library_is_explained(monkeypatch):
    monkeypatch.setenv("LABRIG_NGSPICE", "nowhere")
    with pytest.raises(labrig.RunError, match=r"(?s)apt install libngspice0.*Windows.*ngspice\.dll"):
        labrig.sweep(experiment(), "spice")


def test_start_up_files_of_ngspice_are_not_read(folder, monkeypatch):
    for name in (".spiceinit", "spice.rc", "spinit"):
        Path(name).write_text(f"* title\necho read > {folder.as_posix()}/evidence\n", "ascii")
    for variable in ("HOME", "USERPROFILE", "SPICE_USERINIT_DIR"):
        monkeypatch.setenv(variable, str(folder))
    assert labrig.sweep(experiment(), spice()).done.all()
    assert not Path("evidence").exists()


def test_a_solver_that_dies_ends_the_run_with_an_error():
    with pytest.raises(labrig.RunError, match="ngspice crashed"), labrig.start(experiment(), spice()) as run:
        until(solvers)[0].kill()
        until(lambda: run.status != "running")


@pytest.mark.slow
def test_a_killed_run_leaves_no_solver_and_no_folder(folder):
    (temporary := folder / "temporary").mkdir()
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(temporary))
    with launch(
        "run", experiment(duration="1000 s"), "--rig", spice(), "--out", "a.h5", env=environment
    ) as run:
        until(lambda: recorded_s("a.h5"))
        (solver,) = solvers()
        loop_of(run).kill()
        run.communicate()
    until(lambda: is_gone(solver))
    assert not list(temporary.glob("labrig-spice-*"))


def test_a_rig_file_in_another_folder_still_finds_its_netlist(folder):
    rig = spice()
    (folder / "elsewhere").mkdir()
    for place, written in (
        (folder, "filter.cir"),
        (folder / "elsewhere", (folder / "filter.cir").as_posix()),
    ):
        text = read_rig(rig).relocated(rig.read_text("utf-8"), place)
        (place / "copy.toml").write_text(text, "utf-8")
        assert tomllib.loads(text)["spice"]["netlist"] == written
        assert read_rig(place / "copy.toml").spice.circuit == read_rig(rig).spice.circuit


def test_check_finds_the_latency_and_does_not_search_for_a_rate():
    done = command("check", "--rig", spice(sim={"latency_ticks": 2}), "--loopback", "--nodes", 2, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["simulated"], len(found["trials"]), found["warnings"]) == (0, True, 1, [])
    assert [(each["status"], each["latency_ticks"]) for each in found["channels"]] == [("ok", 2)] * 2


def test_a_recording_gives_its_circuit_back_and_is_described_as_a_simulation(monkeypatch, capsys):
    recording = labrig.run(experiment(1, "5 tu", stimulus=[RANDOM_STEPS]), spice(), out="run.h5")
    Path("filter.cir").unlink()
    assert in_process(monkeypatch, capsys, "new", "again", "--from", "run.h5").returncode == 0
    assert np.array_equal(labrig.run("again.toml", "again-rig.toml").u, recording.u)
    text = in_process(monkeypatch, capsys, "analyze", "run.h5", "--methods").stdout
    assert "numerical simulation" in text and '"filter.cir"' in text and "nominal" in text
