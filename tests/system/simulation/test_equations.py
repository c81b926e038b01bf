"""A user's equations in whole runs and sweeps, on simulated rigs and on the stand-in for the cards."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from cluster import dask_cluster
from equations.inline import frames_of
from hardware.conftest import bench as bench
from hardware.conftest import standin_library as standin_library
from hardware.inline import drive
from support import experiment, toml, until

import labrig
from labrig.config.sources import ready_files
from labrig.control.prepare import prepare
from labrig.errors import Diverged

pytestmark = pytest.mark.usefixtures("folder")
BURSTER = tomllib.loads(ready_files("experiment")["software-burster"].read_text("utf-8"))
SYNAPSE = {"equations": "s' = 2*sigmoid(u_j/0.1)*(1 - s) - s\nK = k*s*(E - u_i)", "start": {"s": 0}}


def driven_through_a_synapse():
    Path("edges.csv").write_text("source,target,weight\n1,2,0.5\n")
    coupling = {"topology": "links", "file": "edges.csv", "directed": True, "law": "synapse", "k": "2*k"}
    changes = {"law": {"synapse": SYNAPSE}, "coupling": [coupling], "params": {"k": 0.2, "I": 3, "E": 2}}
    return toml(**BURSTER | changes | {"duration": "300 tu", "settle": 0, "measure": {}})


def test_a_recording_holds_its_states_and_reruns_with_no_other_file():
    file = driven_through_a_synapse()
    first = labrig.run(file, "sim", fast=True, out="first.h5")
    assert first.signals == ["u", "K", "hr_v", "s", "w"]
    assert [first.read(name).shape[1] for name in first.signals] == [2, 2, 1, 1, 1]
    s, u = first.read("s")[:, 0], first.read("u")[:, 1]
    np.testing.assert_allclose(first.read("K")[:, 1], 0.2 * s * (2 - u), atol=1e-6)
    assert s.max() > 0.5
    file.unlink()
    Path("edges.csv").unlink()
    again = frames_of("first.h5", None)
    for name in first.signals:
        np.testing.assert_array_equal(again[name], first.read(name))


def test_knobs_in_equations_turn_in_mid_run():
    with labrig.start(driven_through_a_synapse(), "sim", endless=True, record=False) as run:
        tick = run.set(E=-2, k=0.1, I=10)
        until(lambda: run.latest(0.1).ticks[0] > tick)
        frames = run.latest(0.1)
    np.testing.assert_allclose(
        frames["K"][:, 1], 0.1 * frames["s"][:, 0] * (-2 - frames["u"][:, 1]), atol=1e-6
    )
    assert frames["s"].mean() > 0.2  # with I = 3 the neuron spends most of its time at rest


@pytest.mark.usefixtures("batched")
def test_a_sweep_gives_each_point_the_bits_of_its_own_run_here_and_on_a_cluster():
    file = driven_through_a_synapse()
    options = {"axes": {"I": [2.5, 4], "E": [-2, 2]}, "traces": True}
    sweep = labrig.sweep(file, "sim", **options)
    np.testing.assert_array_equal(sweep["u"][1, 0, 0], frames_of(sweep.path, "sim", point=3)["u"])
    assert (sweep["spikes"][:, 1, 0, 1] > sweep["spikes"][:, 0, 0, 1]).all()
    with dask_cluster(workers=1) as cluster:
        clustered = labrig.sweep(file, "sim", scheduler=cluster.address, **options)
    np.testing.assert_array_equal(clustered["u"], sweep["u"])


def test_a_point_that_diverges_leaves_its_neighbours_whole():
    file = experiment(
        params={"c": 30},
        law={"root": {"equations": "K = k*sqrt(c - t)"}},
        coupling=[{"topology": "ring", "law": "root", "k": 0.01}],
        generator={"a": 0.7},
    )
    sweep = labrig.sweep(file, "sim", axes={"c": [30, 10, 31]})
    assert np.isnan(sweep["rate_hz"]).any(axis=(1, 2)).tolist() == [False, True, False]
    assert "diverged" in sweep["verdict"][1, 0]


def test_a_software_neuron_drives_a_generator_on_the_cards(bench):
    bench.state.top_speed = 50
    keys = {key: BURSTER[key] for key in ("params", "model", "layer", "coupling")} | {"duration": "500 tu"}
    on_cards = drive(bench, bench.wire(1).rig(), stimulus=[], **keys)
    ideal = frames_of(toml(**keys))
    assert on_cards.error is None
    np.testing.assert_allclose(on_cards.frames["w"], ideal["w"], atol=1e-4)
    rises, expected = (
        np.flatnonzero(np.diff(np.sign(each["u"][:, 1])) > 0) for each in (on_cards.frames, ideal)
    )
    assert len(expected) >= 6
    assert rises == pytest.approx(expected, abs=10)


@pytest.mark.parametrize(
    "law",
    [
        "K = k*sqrt(5 - t)",
        "K = k*min(max(log(5 - t), -1), 1)",
        "K = k*exp(1000*step(t - 5))",
        "K = k\nS = k/step(5 - t)",
        "K = k + 0.1*sin(x)\nx' = 1 + x^2",
    ],
)
def test_no_nan_or_overflow_reaches_an_output(bench, law):
    bench.add_generator("PXI1Slot2/ai0", "PXI1Slot3/ao0", slow_ao="PXI1Slot3/ao1")
    table = {"equations": law, "start": {"x": 0} if "x'" in law else {}}
    coupling = {"topology": "mean", "law": "bad", "k": 0.1}
    done = drive(bench, bench.rig(), 1, stimulus=[], law={"bad": table}, coupling=[coupling])
    assert isinstance(done.error, Diverged)
    assert "in the equations" in str(done.error)
    assert 0.05 < max(*bench.peaks_v(), *bench.peaks_v("slow_ao")) < 0.25
    assert bench.outputs_v() == [0.0]
    assert np.isfinite(done.frames["K"]).all()


@pytest.mark.parametrize(("law", "key"), [("K = k*v_j", "slow_ai"), ("S = k*u_j", "slow_ao")])
def test_a_law_that_needs_a_slow_terminal_says_so_before_the_run(bench, law, key):
    file = experiment(
        law={"slow": {"equations": law}}, coupling=[{"topology": "ring", "law": "slow", "k": 0.1}]
    )
    with pytest.raises(labrig.InputError, match=key):
        prepare(file, bench.wire(2).rig())
