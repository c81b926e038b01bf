"""The kernel against plain NumPy statements of each law: K is worked out again from the recorded u."""

from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from support import experiment, sim, traced

import labrig

pytestmark = pytest.mark.usefixtures("folder")
TICK_TU = 0.02
LIVELY = {"a": 0.7, "start": {"u": {"min": -2, "max": 2}, "v": {"min": -0.5, "max": 0.5}}}


def run(nodes, couplings, seed=0, rig=None, **keys):
    file = experiment(nodes, generator=LIVELY, coupling=couplings, seed=seed, **keys)
    return traced(file, rig or sim(bits=0))


def diffusive(weights, u, source=None):
    return (u if source is None else source) @ weights.T - weights.sum(axis=1) * u


def random_coupling(topology, nodes, rng):
    k, index = float(rng.uniform(-0.05, 0.1)), np.arange(nodes)
    apart = abs(index[:, None] - index)
    if topology == "matrix":
        weights = rng.normal(size=(nodes, nodes)) * (rng.random((nodes, nodes)) < 0.5) * (apart > 0)
        np.savetxt("w.csv", weights, delimiter=",")
        return {"topology": topology, "k": k, "file": "w.csv"}, k * weights
    if topology in ("links", "directed"):
        ends = rng.permutation(np.argwhere(np.triu(apart)))[:nodes]
        weights = np.zeros((nodes, nodes))
        weights[ends[:, 1], ends[:, 0]] = k
        keys = {"topology": "links", "k": k, "links": (ends + 1).tolist(), "directed": topology == "directed"}
        return keys, weights if topology == "directed" else weights + weights.T
    linked = {"ring": (apart == 1) | (apart == nodes - 1), "chain": apart == 1, "all": apart > 0}[topology]
    return {"topology": topology, "k": k}, k * linked


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("topology", ["ring", "chain", "all", "links", "directed", "matrix"])
def test_diffusive_couplings_add_up(topology, seed):
    rng = np.random.default_rng(seed)
    nodes = 2 if seed == 0 else int(rng.integers(3, 12))
    (first, weights), (second, more) = (random_coupling(each, nodes, rng) for each in (topology, "chain"))
    u, K = run(nodes, [first, second], seed)
    assert K.std() > 0.005
    np.testing.assert_allclose(K, diffusive(weights + more, u), atol=2e-6)


@pytest.mark.parametrize("sense", ["node", "layer"])
def test_hub(sense):
    layers = [{"name": "ring", "size": 4}, {"name": "hub", "size": 1}, {"name": "apart", "size": 2}]
    hub = {"topology": "hub", "hub": "hub", "layer": "ring", "k": -0.03, "hub_gain": 0.5, "sense": sense}
    u, K = run(7, [hub], layer=layers)
    pull = -0.03 * (u[:, 4:5] - u[:, :4])
    expected = np.zeros_like(u)
    expected[:, :4] = pull.sum(axis=1, keepdims=True) if sense == "layer" else pull
    expected[:, 4] = -0.5 * pull.sum(axis=1)
    np.testing.assert_allclose(K, expected, atol=1e-6)


@pytest.mark.parametrize("cap", [None, 0.03])
@pytest.mark.parametrize("per_direction", [False, True])
@pytest.mark.parametrize("missed", [0.0, 0.2])
def test_memristors_keep_true_time(per_direction, cap, missed):
    memristor = {"a": 0.8, "b": 1.3, "z0": -0.7, "per_direction": per_direction} | (
        {"max_gain": cap} if cap else {}
    )
    u, K = run(
        4, [{"topology": "ring", "k": 0.01, "memristor": memristor}], rig=sim(bits=0, missed_ticks=missed)
    )
    ran = np.flatnonzero(~np.isnan(u[:, 0]))
    u, K = u[ran], K[ran]
    assert len(ran) == pytest.approx(1000 * (1 - missed), abs=50 * bool(missed))

    def gain(slope):
        z = -0.7 + np.cumsum(slope * np.diff(ran, prepend=0)[:, None] * TICK_TU, axis=0)
        return np.minimum(0.01 * (0.8 + 1.3 * z**2), cap or np.inf)

    after, before = np.roll(u, -1, axis=1), np.roll(u, 1, axis=1)
    backward = gain(u - before) if per_direction else gain(before - u)
    np.testing.assert_allclose(K, gain(u - after) * (after - u) + backward * (before - u), atol=1e-5)


@pytest.mark.parametrize(("delay", "tolerance"), [(0.5, 1e-6), (0.437, 1e-4)])
def test_a_delay_holds_back_the_source_alone_and_the_start_is_its_past(delay, tolerance):
    u, K = run(
        3, [{"topology": "ring", "k": 0.05, "delay": delay}, {"topology": "self", "k": -0.02, "delay": delay}]
    )
    time = np.arange(len(u)) * TICK_TU
    past = CubicSpline(time, u)(np.maximum(time - delay, 0))
    expected = diffusive(0.05 * (1 - np.eye(3)) - 0.02 * np.eye(3), u, past)
    smooth = abs(time - delay) > 0.2  # the past has a corner at the start
    np.testing.assert_allclose(K[smooth], expected[smooth], atol=tolerance)


def test_outputs_are_limited_and_clipping_is_counted():
    file = experiment(2, generator=LIVELY, coupling=[{"topology": "ring", "k": -0.2}])
    sweep = labrig.sweep(file, sim({"output_limit_v": 0.25}, bits=0), traces=True)
    u, K = sweep["u"][0], sweep["K"][0]
    wanted = -0.2 * (u[:, ::-1] - u)
    np.testing.assert_allclose(K, wanted.clip(-0.25, 0.25), atol=1e-6)
    assert sweep["trouble_ticks"][0, 0] == (abs(wanted) > 0.25).any(axis=1).sum() > 0
    assert "clipped" in sweep["verdict"][0]


def test_a_matrix_is_found_beside_its_experiment():
    Path("sub").mkdir()
    Path("sub/w.csv").write_text("0;0,5\n0;0\n")
    file = experiment(2, generator=LIVELY, coupling=[{"topology": "matrix", "k": 0.1, "file": "w.csv"}])
    u, K = traced(file.rename("sub/e.toml"), sim(bits=0))
    np.testing.assert_allclose(K, np.stack([0.05 * (u[:, 1] - u[:, 0]), 0 * u[:, 0]], axis=1), atol=1e-6)
