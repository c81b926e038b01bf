"""The Methods paragraph, and the files that `labrig new --from` gives back."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import experiment, in_process, toml

import labrig
from labrig.config.plan import Plan
from labrig.config.sources import read_experiment, read_rig, ready_files
from labrig.methods import network, rig
from labrig.methods.paragraph import methods_paragraph
from labrig.methods.wording import Values, with_uncertainty

pytestmark = pytest.mark.usefixtures("folder")
FIXTURES = Path(__file__).parents[2] / "fixtures"
SIMULATION = "The data are from a numerical simulation"
RING = [{"topology": "ring", "k": "k", "delay": "tau"}]


def methods(path):
    return methods_paragraph(labrig.load(path))


def test_a_run_is_described_with_the_values_that_it_had(monkeypatch, capsys):
    file = experiment(2, "40 tu", params={"k": -0.1, "tau": 0.5}, coupling=RING, generator={"a": [1.0, 1.02]})
    bench = toml(backend="sim", rate="20 kHz", compensate_latency=True, sim={"latency_ticks": 2, "bits": 12})
    labrig.run(file, bench, knobs={"k": -0.07}, seed=9, fast=True, out="run.h5")
    text = in_process(monkeypatch, capsys, "analyze", "run.h5", "--methods").stdout
    assert text.startswith(SIMULATION) and text.count("\n") == 1
    for fact in ("u − u³/3", "a = (1, 1.02)", "k = −0.07", "delayed by 0.5 tu", "20 kHz", "2 ticks (100 µs)"):
        assert fact in text
    for fact in ("mean lag of 125 µs", "extrapolating", "12 bits", "to 40 ms", "seed 9", np.__version__):
        assert fact in text
    moved = in_process(monkeypatch, capsys, "analyze", "run.h5", "--methods", "--json", "--threshold", "0.5")
    assert "rose through 0.5" in json.loads(moved.stdout)["methods"]


def test_a_sweep_tells_its_axes_and_counts_its_doubts():
    file = experiment(2, "100 tu", params={"k": -0.1, "tau": 0.5}, coupling=RING)
    sweep = labrig.sweep(file, axes={"k": [-0.05, 30], "tau": [0.5, 1, 2, 4]}, trials=2)
    text = methods_paragraph(sweep)
    assert "tau (4 logarithmically spaced values from 0.5 to 4 tu), with 2 trials at each of 8 points" in text
    assert "k (−0.05, 30)" in text and "k = −0.1" not in text and "no doubt" not in text
    codes = [doubt["code"] for doubts in sweep["doubts"].flat for doubt in doubts]
    assert codes and all(f'"{code}" in {codes.count(code)} of the 16 trials' in text for code in codes)


@pytest.mark.parametrize("path", sorted(FIXTURES.rglob("*.h5")), ids=lambda path: path.name)
def test_released_files_are_described_as_simulations(path):
    text = methods(path)
    assert text.startswith(SIMULATION) and "nan" not in text.split() and "None" not in text
    assert ("did not record it" in text) == (path.name in ("calibrated-recording.h5", "twin-recording.h5"))


@pytest.mark.parametrize("name", ready_files("experiment"))
def test_every_ready_experiment_can_be_put_into_words(name):
    plan = Plan(read_experiment(name), read_rig("sim-desktop"))
    values = Values(plan, [])
    parts = network.generators(values), network.couplings(values), network.protocol(values, [])
    text = " ".join(each for part in (*parts, rig.rig(values, {"rate_hz": 2e4})) for each in part)
    assert text.count("link from j") == len(plan.couplings) and text.count("The input ") == len(plan.stimuli)
    assert not any(sign in text for sign in ("None", "Knob(", "{", "Bounds"))


def on_cards(details, **keys):
    """Return a released recording, relabelled as if it had been made on this rig."""
    path = shutil.copy(FIXTURES / "c4695a1" / "calibrated-recording.h5", "cards.h5")
    with h5py.File(path, "r+") as file:
        file.attrs["rig"] = json.dumps({"backend": "nidaqmx", "rate": "20 kHz", **keys})
        file.attrs["timing"] = json.dumps(
            json.loads(file.attrs["timing"]) | {"details": details, "simulated": False}
        )
        file.attrs["simulated"] = 0
    return path


def test_cards_are_hardware_unless_the_driver_simulated_them(monkeypatch, capsys):
    measured = {
        "eps": 0.101234,
        "time_unit": "1.0021 ms",
        "uncertainty": {"eps": 0.00031, "time_unit_s": 1.2e-6},
    }
    channels = [
        {"ai": "Dev1/ai0", "ao": "Dev1/ao0", "measured": measured},
        {"ai": "Dev1/ai1", "ao": "Dev1/ao1"},
    ]
    details = {"cards": {"Dev1": "PCIe-6363"}}
    text = methods(on_cards(details, channel=channels, latency_ticks=0.6, steer_start=True))
    assert text.startswith("The data were measured on 2 analog generators") and "PCIe-6363" in text
    for fact in ("nominal values", "eps = 0.10123 ± 0.00031", "time unit = 1.0021 ± 0.0012 ms", "steered"):
        assert fact in text
    assert "taken as 0.6 ticks (30 µs)" in text and "No calibration is on record for node 2" in text
    assert "Runge" not in text
    assert methods(on_cards(details | {"simulated_cards": ["Dev1"]}, channel=channels)).startswith(SIMULATION)
    done = in_process(monkeypatch, capsys, "new", "again", "--from", "cards.h5")
    assert "real cards" in done.stderr and read_rig("again-rig.toml") == read_rig("cards.h5")


def test_an_imported_file_is_not_called_measured(save):
    rows = (f"{time_s:.4f},{2 * np.sin(600 * time_s):.4f}" for time_s in np.arange(5000) / 1e4)
    text = methods(save("time (s),u\n" + "\n".join(rows)))
    assert "does not say whether they were measured or simulated" in text and "5,000 samples" in text


@pytest.mark.parametrize(
    ("value", "sd", "text"),
    [(1.04996, 0.0123, "1.050 ± 0.012"), (-1e-5, 0.02, "0.000 ± 0.020"), (-250.4, 31, "−250 ± 31")],
)
def test_a_value_is_rounded_like_its_uncertainty(value, sd, text):
    assert with_uncertainty(value, sd) == text


def test_the_files_given_back_run_alike(monkeypatch, capsys):
    def again(name, source):
        said = in_process(monkeypatch, capsys, "new", name, "--from", source).stdout
        words = [part.strip() for part in said.partition("again: labrig ")[2].split('"')]
        fast = ["--fast"] if words[0] == "run" else []
        arguments = [*words[:4], *words[4].split(), *fast, "--out", f"{name}.h5"]
        assert in_process(monkeypatch, capsys, *arguments).returncode == 0
        return labrig.load(f"{name}.h5")

    noise = [{"kind": "gaussian", "sigma": 0.05}]
    file = experiment(2, "60 tu", params={"k": -0.1, "tau": 0.5}, coupling=RING, stimulus=noise)
    run = labrig.run(file, "sim-desktop", knobs={"k": -0.2}, seed=4, fast=True, out="run.h5")
    sweep = labrig.sweep(file, axes={"k": [-0.1, -0.2]}, trials=2, out="sweep.h5")
    trial = labrig.run("sweep.h5", point=2, trial=2, fast=True, out="trial.h5")
    assert np.array_equal(again("k=0.02", "run.h5").u, run.u) and Path("k=0.02-rig.toml").exists()
    assert np.array_equal(again("b", "sweep.h5").R, sweep.R)
    assert np.array_equal(again("c", "trial.h5").u, trial.u)
    Path("d-rig.toml").write_text("mine")
    assert in_process(monkeypatch, capsys, "new", "d", "--from", "run.h5").returncode == 2
    assert not Path("d.toml").exists() and Path("d-rig.toml").read_text() == "mine"


def test_a_drawn_graph_shared_variables_and_a_spike_by_reset_are_told():
    model = {"lif": {"equations": "u' = 2 - u + K  # leaky\nwhen u > 1: u = 0", "start": {"u": 0}}}
    links = [{"topology": "small-world", "neighbours": 1, "p": 0.3, "graph": 4, "k": 0.01}]
    keys = {"model": model, "generator": {"model": "lif"}, "shared": {"equations": "X = mean(u)"}}
    text = methods_paragraph(labrig.run(experiment(5, "10 tu", coupling=links, **keys), "ideal"))
    for fact in (
        "u' = 2 - u + K; when u > 1: u = 0.",
        "Watts–Strogatz",
        "probability 0.3. Draw 4",
        "X = mean(u)",
    ):
        assert fact in text
    assert 'first "when"' in text and "rose through" not in text
