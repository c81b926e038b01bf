"""Topologies, edge lists, spreads and knobs: K is worked out again from the recorded u."""

from pathlib import Path

import numpy as np
import pytest
from equations.inline import TICK_TU, frames_of
from support import experiment

from labrig.control.prepare import prepare
from labrig.network.links import bundles

pytestmark = pytest.mark.usefixtures("folder")
LIVELY = {"a": 0.7, "start": {"u": {"min": -2, "max": 2}, "v": {"min": -0.5, "max": 0.5}}}
LOPSIDED = {"lopsided": {"equations": "K = k*(c*u_j - u_i^2/4)", "defaults": {"c": 0.5}}}
LAYERS = [{"name": "a", "size": 3}, {"name": "b", "size": 2}, {"name": "c", "size": 3}]
AHEAD = np.arange(8)[:, None] - np.arange(8)  # of the target, in rows, over the source
AROUND = np.minimum(AHEAD % 8, -AHEAD % 8)


def network(*couplings, **keys):
    couplings = [{"k": 0.05, "law": "lopsided", **each} for each in couplings]
    return experiment(generator=LIVELY, layer=LAYERS, law=LOPSIDED, coupling=couplings, **keys)


def assert_linked(frames, weights, c=0.5):
    u = frames["u"].astype(float)
    assert frames["K"].std() > 0.005
    np.testing.assert_allclose(frames["K"], c * u @ weights.T - weights.sum(axis=1) * u**2 / 4, atol=2e-6)


def among(first, last):
    inside = (first <= np.arange(8)) & (np.arange(8) <= last)
    return np.outer(inside, inside)


@pytest.mark.parametrize("rig", ["ideal", "sim"])
@pytest.mark.parametrize(
    ("keys", "weights"),
    [
        ({"topology": "ring", "neighbours": 3}, (AROUND > 0) & (AROUND <= 3)),
        ({"topology": "ring", "neighbours": 4}, AROUND > 0),
        ({"topology": "ring", "directed": True}, AHEAD % 8 == 1),
        ({"topology": "ring", "directed": True, "neighbours": 5}, np.isin(AHEAD % 8, range(1, 6))),
        ({"topology": "ring", "directed": True, "layer": "b"}, among(3, 4) & (AHEAD != 0)),
        ({"topology": "chain", "neighbours": 2}, np.isin(abs(AHEAD), [1, 2])),
        ({"topology": "chain", "directed": True, "layer": "c"}, among(5, 7) & (AHEAD == 1)),
        ({"topology": "mean"}, np.full((8, 8), 1 / 8)),
        ({"topology": "mean", "layer": "c"}, among(5, 7) / 3),
        ({"topology": "multiplex", "layers": ["a", "c"]}, abs(AHEAD) == 5),
        ({"topology": "multiplex", "layers": ["c", "a"], "directed": True}, AHEAD == -5),
    ],
)
def test_topologies(keys, weights, rig):
    assert_linked(frames_of(network(keys), rig), 0.05 * weights)


@pytest.mark.parametrize("rig", ["ideal", "sim"])
def test_couplings_of_one_law_that_begin_alike_follow_their_own_knobs(rig):
    couplings = [
        {"topology": "ring", "layer": "a", "k": "first"},
        {"topology": "ring", "layer": "c", "k": "second"},
    ]
    file = network(
        *couplings, params={"first": 0.05, "second": 0.05}, step=[{"at": 1, "set": {"second": 0.1}}]
    )
    frames = frames_of(file, rig)
    stepped = {name: frames[name][round(1.1 / TICK_TU) :] for name in ("u", "K")}
    assert_linked(stepped, (0.05 * among(0, 2) + 0.1 * among(5, 7)) * (AHEAD != 0))


def test_the_mean_takes_one_link_a_node():
    file = experiment(3000, coupling=[{"topology": "mean", "k": 0.1}])
    assert len(bundles(prepare(file, "ideal"))[0].links) == 3000


@pytest.mark.parametrize("directed", [True, False])
def test_an_edge_list_with_weights_and_delays(directed):
    Path("edges.csv").write_text("Delay;Target;Source;Weight\r\n0;2;1;0,5\r\n1,5;1;7;-2\r\n0,3;2;7;1\r\n")
    frames = frames_of(network({"topology": "links", "file": "edges.csv", "directed": directed}))
    u, expected = frames["u"].astype(float), np.zeros(frames["u"].shape)
    for source, target, weight, delay in [(0, 1, 0.5, 0), (6, 0, -2, 1.5), (6, 1, 1, 0.3)]:
        past = np.maximum(np.arange(len(u)) - round(delay / TICK_TU), 0)
        for j, i in [(source, target), (target, source)][: 1 if directed else 2]:
            expected[:, i] += 0.05 * weight * (0.5 * u[past, j] - u[:, i] ** 2 / 4)
    np.testing.assert_allclose(frames["K"], expected, atol=2e-6)


def test_formulas_of_knobs_stand_wherever_a_knob_may():
    chain = {"topology": "chain", "k": "2*g - 0.1", "law": {"name": "lopsided", "c": "-sin(phi)^2"}}
    frames = frames_of(network(chain, params={"g": 1, "phi": 1}), knobs={"g": 0.09})
    assert_linked(frames, 0.08 * (abs(AHEAD) == 1), c=-(np.sin(1) ** 2))


def test_a_spread_is_drawn_for_each_link_and_shared_by_its_directions():
    file = network({"topology": "all", "k": {"mean": 0.02, "sd": "sd"}}, params={"sd": 0.01})
    [bundle], weights = bundles(prepare(file)), np.zeros((8, 8))
    weights[bundle.links["target"], bundle.links["source"]] = bundle.values["k"][:, 0]
    assert (weights == weights.T).all()
    assert len(np.unique(weights)) == 1 + 28
    assert_linked(frames_of(file), weights)


def test_spreads_have_their_statistics_and_follow_the_seed():
    law = {"name": "lopsided", "c": {"mean": 1, "sd": 0.2}}
    coupling = {
        "topology": "all",
        "k": {"mean": 0, "sd": 1e-3},
        "delay": {"min": "1 ms", "max": 3},
        "law": law,
    }
    file = experiment(80, law=LOPSIDED, coupling=[coupling])
    first, same, other = (bundles(prepare(file, seed=seed))[0] for seed in (1, 1, 2))
    drawn = np.hstack([first.values["k"] * 1e3, first.values["c"], first.delay_tu])
    assert drawn.mean(axis=0) == pytest.approx([0, 1, 2], abs=0.06)
    assert drawn.std(axis=0) == pytest.approx([1, 0.2, 2 / 12**0.5], rel=0.05)
    assert abs(np.corrcoef(drawn.T) - np.eye(3)).max() < 0.06
    assert (first.values["k"] == same.values["k"]).all()
    assert (first.values["k"] != other.values["k"]).all()
