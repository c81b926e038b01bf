"""Graphs that are drawn at random, and all-to-all between two layers."""

import csv
from pathlib import Path

import h5py
import networkx
import numpy as np
import pytest
from reference import diffusive, fhn, integrate
from support import experiment, in_process

import labrig
from labrig.compiled.specialise import outline_of
from labrig.control.prepare import prepare, read_plan
from labrig.network import graphs
from labrig.network.build import build_network
from labrig.network.topology import links_by_coupling, most_links

pytestmark = pytest.mark.usefixtures("folder")

U = np.linspace(-2, 2, 8)
SMALL_WORLD = {"topology": "small-world", "neighbours": 2, "p": "p", "graph": "graph", "k": 0.02}


def rewired(**keys):
    generator = {"a": 0.7, "start": {"u": U.tolist(), "v": 0}}
    usual = {"params": {"p": 0.5, "graph": 1}, "generator": generator, "coupling": [SMALL_WORLD]}
    return experiment(8, "10 tu", **usual | keys)


def links_of(plan):
    return sorted(links_by_coupling(plan)[0][["source", "target"]].tolist())


def last_u(p, graph):
    weights = 0.02 * networkx.to_numpy_array(networkx.watts_strogatz_graph(8, 4, p, graph))
    return integrate(fhn(a=0.7), diffusive(weights), {"u": U, "v": 0 * U}, 9.98).last["u"]


@pytest.fixture
def later_networkx(monkeypatch):
    """Call it, and NetworkX draws other graphs from then on."""

    def upgrade():
        graphs._draw.cache_clear()
        monkeypatch.setattr(networkx, "watts_strogatz_graph", lambda n, *_: networkx.path_graph(n))

    yield upgrade
    graphs._draw.cache_clear()


@pytest.mark.parametrize(
    ("keys", "graph"),
    [
        ({"topology": "random", "p": 0.2}, networkx.gnp_random_graph(30, 0.2, 1)),
        ({"topology": "random", "p": 0.2, "directed": True}, networkx.gnp_random_graph(30, 0.2, 1, True)),
        ({"topology": "random", "p": 0}, networkx.empty_graph(30)),
        ({"topology": "small-world", "neighbours": 1, "p": 0}, networkx.cycle_graph(30)),
        ({"topology": "scale-free", "neighbours": 2, "graph": 3}, networkx.barabasi_albert_graph(30, 2, 3)),
    ],
)
def test_a_layer_gets_the_graph_that_networkx_draws(keys, graph):
    layers = [{"name": "other", "size": 2}, {"name": "drawn", "size": 30}]
    plan = prepare(experiment(layer=layers, coupling=[{"k": 0.001, "layer": "drawn", **keys}]))
    assert links_of(plan) == sorted((a + 2, b + 2) for a, b in graph.to_directed().edges)
    assert most_links(plan) == pytest.approx(len(links_of(plan)), rel=0.2 * (keys["topology"] == "random"))


@pytest.mark.parametrize("directed", [False, True])
def test_all_to_all_between_two_layers(directed):
    layers = [{"name": "a", "size": 2}, {"name": "between", "size": 1}, {"name": "b", "size": 3}]
    coupling = {"topology": "all", "layers": ["b", "a"], "k": 0.01, "directed": directed}
    plan = prepare(experiment(layer=layers, coupling=[coupling]))
    forward = [(source, target) for source in (3, 4, 5) for target in (0, 1)]
    assert links_of(plan) == sorted(forward + ([] if directed else [pair[::-1] for pair in forward]))
    assert most_links(plan) == len(links_of(plan))


@pytest.mark.parametrize("trials", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_each_trial_of_a_sweep_runs_on_its_own_graph(batched, trials):
    sweep = labrig.sweep(rewired(), "ideal", axes={"p": [0.2, 1], "graph": [1, 2]}, trials=trials)
    expected = [[last_u(p, graph) for graph in (1, 2)] for p in (0.2, 1)]
    np.testing.assert_allclose(sweep["u_last"][:, :, -1], expected, atol=2e-3)


def test_all_graphs_of_a_sweep_share_one_compiled_batch():
    delayed = {"topology": "random", "p": 0.3, "graph": "graph", "k": 0.01, "delay": 1}
    plan = read_plan(rewired(coupling=[delayed], sweep={"axes": {"graph": [1, 2, 3]}}), "ideal")
    assert len({outline_of(build_network(plan.for_members([each, each]), 10)) for each in range(3)}) == 1


def test_files_rerun_and_resume_alike_under_a_later_networkx(later_networkx):
    file, axes = rewired(), {"graph": [1, 2]}
    first = labrig.sweep(file, "ideal", axes=axes, out="sweep.h5")["u_last"]
    recording = labrig.run(file, "ideal", fast=True)
    later_networkx()
    assert not np.allclose(labrig.sweep(file, "ideal", axes=axes)["u_last"], first)
    np.testing.assert_array_equal(labrig.sweep("sweep.h5")["u_last"], first)
    np.testing.assert_array_equal(labrig.sweep(recording.path)["u_last"], first[0])
    replay = labrig.run("sweep.h5", point=2, fast=True)
    np.testing.assert_allclose(replay.summary.u_last, first[1, 0], atol=1e-6)
    with h5py.File("sweep.h5", "r+") as stored:
        stored["done"][1], stored["u_last"][1] = 0, np.nan
    resumed = labrig.sweep(file, "ideal", axes=axes, out="sweep.h5", resume=True)
    np.testing.assert_array_equal(resumed["u_last"], first)


def test_the_figure_shows_the_links_that_were_drawn(monkeypatch, capsys):
    recording = labrig.run(rewired(), "ideal", fast=True, knobs={"graph": 5})
    in_process(
        monkeypatch, capsys, "plot", recording.path, "--kind", "network", "--out", "n.png", "--with-data"
    )
    rows = csv.DictReader(Path("n.csv").read_text("utf-8-sig").splitlines())
    drawn = {(int(row["source"]) - 1, int(row["target"]) - 1) for row in rows}
    assert drawn == {*networkx.watts_strogatz_graph(8, 4, 0.5, 5).to_directed().edges}


def test_the_guard_judges_each_graph_of_a_sweep():
    coupling = {"topology": "random", "p": "p", "k": 0.8}
    sweep = labrig.sweep(rewired(coupling=[coupling]), "sim-clean", axes={"p": [0, 1, 0.95]})
    assert ["unstable" in each for each in sweep["verdict"].ravel()] == [False, True, True]
    assert any("falls into 8 pieces" in text for text in sweep.warnings)


def test_the_graph_cannot_change_within_a_run():
    with pytest.raises(labrig.InputError, match="step 1, set, p: it decides which links there are"):
        prepare(rewired(step=[{"at": 5, "set": {"p": 1}}]))
    with pytest.raises(labrig.InputError, match="cannot be carried from one graph to another"):
        labrig.sweep(rewired(), axes={"graph": [1, 2]}, carry=True)
    running = labrig.start(rewired(), "ideal", record=False, endless=True)
    with running, pytest.raises(labrig.InputError, match="graph: it decides which links there are"):
        running.set(graph=2)


@pytest.mark.parametrize(
    ("nodes", "keys", "words"),
    [
        (5, {"topology": "random"}, "needs the key p"),
        (5, {"topology": "random", "p": 1.5}, "Give at most 1"),
        (5, {"topology": "random", "p": 0.5, "graph": 1.5}, "not a whole number"),
        (1, {"topology": "scale-free", "neighbours": 1}, "at least two nodes"),
        (5, {"topology": "scale-free", "neighbours": 5}, "at most 4 for each new node"),
        (5, {"topology": "small-world", "neighbours": 3, "p": 0}, "at most 2 on a side"),
        (5, {"topology": "all", "directed": True}, "only between two layers"),
        (5000, {"topology": "random", "p": 0.5}, "links are past the limit"),
    ],
)
def test_refusals(nodes, keys, words):
    with pytest.raises(labrig.InputError, match=words):
        prepare(experiment(nodes, coupling=[{"k": 0.01, **keys}]))


def test_too_many_graphs_and_damaged_links_are_refused():
    with pytest.raises(labrig.InputError, match="its graphs are past the limit"):
        labrig.sweep(rewired(), axes={"graph": np.arange(30_000)})
    name = "small-world, 8 nodes, neighbours = 2, p = 0.5, graph = 1"
    for text in ("1-9", "1-2-3", "one"):
        with pytest.raises(labrig.InputError, match="this is not a list of links"):
            prepare(rewired(drawn={name: text}))
