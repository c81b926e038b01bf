"""The final states of a sweep's trials: kept, drawn, and taken as the start of another run."""

import csv
from pathlib import Path

import networkx
import numpy as np
import pytest
import xarray
from scipy.io import loadmat
from support import experiment, in_process

import labrig
from labrig.control.prepare import prepare
from labrig.network.links import bundles
from labrig.network.strengths import weight_of

pytestmark = pytest.mark.usefixtures("folder")

# The nodes stand still, so w = w(0) + rate × (10 u_j + u_i) × t tells the links apart.
STILL = {"still": {"equations": "u' = 0*K", "start": {"u": 0}, "threshold": 100}}
GROWING = {"equations": "w' = rate*(10*u_j + u_i)\nK = k*w*(u_j - u_i)", "start": {"w": "w0"}}
LAST_TU = 9.98  # the time of the last tick


def growing(coupling=None, nodes=3, law="growing", **keys):
    generator = {"model": "still", "start": {"u": [0.1 * (node + 1) for node in range(nodes)]}}
    couplings = [{"topology": "ring", "law": law, "k": 0.02, **(coupling or {})}]
    params = {"rate": 0.01, "w0": 0, "p": 0.5}
    tables = {"model": STILL, "law": {law: GROWING}, "generator": generator, "coupling": couplings}
    return experiment(nodes, "10 tu", params=params, **tables | keys)


def grown(pairs, rate, times=1):
    return {f"{j}→{i}": times * rate * (j + 0.1 * i) * LAST_TU for j, i in pairs}


RING = [(j, i) for j in (1, 2, 3) for i in (1, 2, 3) if i != j]


@pytest.mark.parametrize("side_by_side", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_sweep_keeps_the_final_states_of_each_trial(request, monkeypatch, capsys, side_by_side):
    if side_by_side:
        request.getfixturevalue("batched")
    sweep = labrig.sweep(growing(), "ideal", axes={"rate": [0.01, 0.03]}, trials=2, out="s.h5")
    states = sweep.final_states(2, 1)
    assert states["w"] == pytest.approx(grown(RING, 0.03))
    assert states["u"] == pytest.approx({"1": 0.1, "2": 0.2, "3": 0.3})
    np.testing.assert_allclose(sweep["final/w"][0, 1], [*grown(RING, 0.01).values()])
    np.testing.assert_allclose(sweep["w_final"], sweep["final/w"].mean(axis=-1))
    in_process(monkeypatch, capsys, "analyze", "s.h5", "--mat", "s.mat", "--csv", "s.csv")
    np.testing.assert_array_equal(loadmat("s.mat")["final"]["w"][0, 0], sweep["final/w"])
    assert "w_final" in Path("s.csv").read_text("utf-8")
    with xarray.open_dataset("s.h5", engine="h5netcdf", group="final") as final:
        assert final["w"].dims == ("rate", "trial", "w_link")


def test_each_graph_keeps_its_own_links_and_can_start_a_run():
    coupling = {"topology": "random", "p": "p"}
    sweep = labrig.sweep(growing(coupling, 5), "ideal", axes={"p": [0.4, 0, 1]}, out="s.h5")
    pairs = [(j + 1, i + 1) for j, i in networkx.gnp_random_graph(5, 0.4, 1).to_directed().edges]
    assert sweep.final_states(1)["w"] == pytest.approx(grown(pairs, 0.01))
    assert ("w" in sweep.final_states(2), len(sweep.final_states(3)["w"])) == (False, 20)
    again = growing(coupling, 5, learned={"file": "s.h5", "point": 1})
    assert labrig.sweep(again, "ideal", knobs={"p": 0.4}).final_states()["w"] == pytest.approx(
        grown(pairs, 0.01, 2)
    )


def test_a_run_starts_from_a_recording_and_then_needs_no_other_file(monkeypatch, capsys):
    labrig.run(growing(), "ideal", fast=True, out="first.h5")
    renamed = growing(law="other", learned={"file": "first.h5"})
    second = labrig.run(renamed, "ideal", fast=True, out="second.h5")
    first_values = dict(zip(second.states["w"], second.read("w")[0], strict=True))
    assert first_values == pytest.approx(grown(RING, 0.01), rel=1e-6)
    Path("first.h5").unlink()
    assert labrig.sweep("second.h5").final_states()["w"] == pytest.approx(grown(RING, 0.01, 2), rel=1e-6)
    assert (
        "another run (first.h5)"
        in in_process(monkeypatch, capsys, "analyze", "second.h5", "--methods").stdout
    )


@pytest.mark.parametrize("per_direction", [False, True])
def test_memristors_start_where_they_ended(per_direction):
    coupling = [{"topology": "ring", "k": 0.001, "memristor": {"per_direction": per_direction}}]
    file = experiment(3, generator={"a": [1.1, 1.2, 1.4]}, coupling=coupling)
    first = labrig.sweep(file, "ideal", out="s.h5").final_states()["z"]
    second = labrig.run(experiment(3, coupling=coupling, learned={"file": "s.h5"}), "ideal", fast=True)
    assert dict(zip(second.states["z"], second.read("z")[0], strict=True)) == pytest.approx(first, rel=1e-6)
    gains = 0.001 * (1 + second.read("z")[0] ** 2)
    np.testing.assert_allclose(second.read("gain")[0], gains, rtol=1e-5)


def test_the_figures_of_a_run_and_of_a_trial_show_the_weights(monkeypatch, capsys):
    labrig.sweep(growing(), "ideal", axes={"rate": [0.03, 0.01]}, out="sweep.h5")
    labrig.run(growing(), "ideal", fast=True, out="run.h5")
    for name, options in (("run", ()), ("sweep", ("--point", 2))):
        options += ("--kind", "network", "--out", f"{name}.svg", "--with-data")
        assert in_process(monkeypatch, capsys, "plot", f"{name}.h5", *options).returncode == 0
        rows = csv.DictReader(Path(f"{name}.csv").read_text("utf-8-sig").splitlines())
        shown = {f"{row['source']}→{row['target']}": float(row["k_times_weight"]) / 0.02 for row in rows}
        assert shown == pytest.approx(grown(RING, 0.01), rel=1e-5)
    figure = labrig.plot("sweep.h5", kind="network", point=1)
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == "k × w = 0.00719 … 0.0192"
    [curve, *_] = labrig.plot("sweep.h5", measure="w_final").axes[0].lines
    assert sorted(curve.get_ydata()) == pytest.approx([0.01 * 2.2 * LAST_TU, 0.03 * 2.2 * LAST_TU])


@pytest.mark.parametrize(
    ("equations", "weight"),
    [
        ("s' = -s/5\nw' = 0\nwhen u_j > 0: s += w\nK = k*s", "w"),
        ("s' = -s/5\nw' = (s - w)/100\nK = k*s*w", "w"),
        ("s' = 1\nw' = 0\nwhen s > 10: s = 0; w = random()\nK = k*w*u_j", "w"),
        ("s' = u_j - s\nw' = u_i\nK = k*u_j", None),
    ],
)
def test_the_weight_is_the_slowest_state_that_acts(equations, weight):
    law = {"mine": {"equations": equations, "start": {"s": 0, "w": 0}}}
    plan = prepare(experiment(law=law, coupling=[{"topology": "ring", "law": "mine", "k": 0.01}]), "ideal")
    assert weight_of(bundles(plan)[0]) == weight


def test_refusals():
    sweep = labrig.sweep(growing(), "ideal", axes={"rate": [0.01, 0.03]}, out="s.h5")
    labrig.sweep(experiment(), "ideal", out="plain.h5")
    Path("text.h5").write_text("no HDF5")
    first = {"file": "s.h5", "point": 1}
    for file, words in {
        growing(learned={"file": "s.h5"}): "the sweep has 2 points. Say which",
        growing(learned={"file": "s.h5", "point": 3}): "has no point 3",
        growing(learned={"file": "gone.h5"}): "there is no file gone.h5",
        growing(learned={"file": "text.h5"}): "learned: file: text.h5",
        growing(learned={"file": "plain.h5"}): "holds no states of links",
        growing(learned={}): "needs the key file",
        growing(nodes=4, learned=first): "no w for the link from node 1 to node 4",
        experiment(learned=first): "no law of this experiment has any of its states",
    }.items():
        with pytest.raises(labrig.InputError, match=words):
            prepare(file, "ideal")
    with pytest.raises(labrig.InputError, match=r"w0: it sets only where a state starts, and \[learned\]"):
        labrig.sweep(growing(learned=first), "ideal", axes={"w0": [0, 1]})
    with pytest.raises(labrig.InputError, match="has no trial 2"):
        sweep.final_states(1, 2)


def test_a_trial_whose_weight_runs_away_keeps_nothing():
    law = {"runaway": {"equations": "w' = rate*w\nK = k*(u_j - u_i)", "start": {"w": 1}}}
    file = experiment(
        params={"rate": 0}, law=law, coupling=[{"topology": "ring", "law": "runaway", "k": 0.01}]
    )
    sweep = labrig.sweep(file, "sim-clean", axes={"rate": [0.1, 2]}, out="s.h5")
    assert ["diverged" in each for each in sweep["verdict"].ravel()] == [False, True]
    np.testing.assert_allclose(sweep["w_final"][:, 0], [np.exp(2), np.nan], rtol=0.005)
    with pytest.raises(labrig.InputError, match="diverged"):
        prepare(growing(learned={"file": "s.h5", "point": 2}))
