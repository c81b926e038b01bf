"""The steps of the census, on spike trains whose states are known by construction."""

import networkx
import numpy as np
import pytest
from scipy.stats import binomtest

from labrig.sweeps.attractors.census import blocks_of
from labrig.sweeps.attractors.features import features_of
from labrig.sweeps.attractors.grouping import group
from labrig.sweeps.attractors.matching import Matcher
from labrig.sweeps.attractors.shares import share_of
from labrig.sweeps.attractors.symmetry import SymmetryClasses, refined

END_S = 1.0
WAVE = np.arange(5) / 5


def orbits(graph):
    colours = refined(
        networkx.to_numpy_array(graph, dtype=int, weight=None) + 2 * np.eye(len(graph), dtype=int)
    )
    is_pair = ~np.eye(len(graph), dtype=bool)
    return SymmetryClasses(
        [np.flatnonzero(colours.diagonal() == each) for each in np.unique(colours.diagonal())],
        [np.array(np.nonzero(colours == each)) for each in np.unique(colours[is_pair])],
    )


def kept(trains):
    """Return nodes × 64, as a sweep stores spike times."""
    return np.array([np.append(np.full(64, np.nan), each[each < END_S])[-64:] for each in trains])


def periodic(lags, intervals=(0.007,), shift_s=0.0):
    times_s = np.cumsum(np.tile(intervals, 400)) + shift_s
    return kept([times_s + lag * np.sum(intervals) for lag in lags])


def groups(trials, graph):
    return group(features_of(np.array(trials), END_S, orbits(graph))).tolist()


@pytest.mark.parametrize(
    "graph",
    [
        networkx.cycle_graph(6),
        networkx.cycle_graph(5, networkx.DiGraph),
        networkx.path_graph(5),
        networkx.wheel_graph(6),
        networkx.frucht_graph(),  # All its nodes have three links, yet it has no symmetry.
        *(networkx.gnp_random_graph(7, 0.4, seed) for seed in range(5)),
    ],
)
def test_the_classes_of_pairs_are_the_symmetry_classes_the_automorphisms(graph):
    maps = [*networkx.vf2pp_all_isomorphisms(graph, graph)]
    expected = {frozenset((each[i], each[j]) for each in maps) for i in graph for j in graph if i != j}
    assert {frozenset(zip(*pairs.tolist(), strict=True)) for pairs in orbits(graph).pairs} == expected


def test_mirrored_waves_are_one_state_only_if_the_ring_has_a_mirror():
    trials = [periodic(WAVE), periodic(-WAVE, shift_s=0.003), periodic(2 * WAVE), periodic(0 * WAVE)]
    assert groups(trials, networkx.cycle_graph(5)) == [1, 1, 2, 3]
    assert groups(trials, networkx.cycle_graph(5, networkx.DiGraph)) == [1, 2, 3, 4]


def test_clusters_are_told_apart_by_their_shape_and_not_by_their_place():
    lags = [[0, 0, 0.5, 0.5, 0.5], [0.5, 0, 0, 0.5, 0.5], [0, 0.5, 0, 0.5, 0.5]]
    assert groups([*map(periodic, lags)], networkx.cycle_graph(5)) == [1, 1, 2]


def test_bursts_are_one_state_wherever_the_trial_ends_and_despite_jitter():
    random = np.random.default_rng(1)
    trials = [periodic([0, 0.3], (0.003, 0.004, 0.005, 0.03), -shift) for shift in np.linspace(0, 0.042, 40)]
    trials = [each + random.normal(0, 3e-5, each.shape) for each in trials]
    assert groups([*trials, periodic([0, 0.3], (0.0105,))], networkx.path_graph(2)) == [1] * 40 + [2]


def test_rest_is_a_state_but_dying_out_and_drifting_are_not():
    steady, none = np.arange(0, 1, 0.007), np.zeros(0)
    trials = [
        [none, none],
        [steady[:20], none],
        [steady, none],
        [none, steady],
        [steady[:110], steady[:110]],
        [steady, steady * 1.01],
    ]
    assert groups([*map(kept, trials)], networkx.path_graph(2)) == [1, 1, 2, 2, 0, 0]


def test_chaotic_intervals_give_no_states():
    x, intervals = np.random.default_rng(2).uniform(0.1, 0.9, 500), []
    for _ in range(200):
        x = 3.9 * x * (1 - x)
        intervals.append(0.005 + 0.005 * x)
    assert (
        groups([kept([each]) for each in np.cumsum(intervals, axis=0).T], networkx.empty_graph(1))
        == [0] * 500
    )


def test_a_network_too_large_for_its_pairs_still_tells_clusters_from_synchrony():
    halves = np.arange(40) % 2 / 2
    trials = np.array([periodic(lags) for lags in (0 * halves, halves, np.sort(halves), np.arange(40) / 40)])
    assert group(features_of(trials, END_S, SymmetryClasses([np.arange(40)], []))).tolist() == [1, 2, 2, 3]


def test_states_keep_their_numbers_when_their_rates_cross_or_one_is_missed():
    pair, matcher, states, numbers = orbits(networkx.path_graph(2)), Matcher(), [], []
    for found in ([(0, 7.0), (0.5, 9.0)], [(0.5, 7.0), (0, 9.0)], [(0, 11.0)], [(0.25, 7), (0.5, 7.2)]):
        trials = np.array([periodic([0, lag], (period_ms / 1000,)) for lag, period_ms in found])
        states = matcher.match([*features_of(trials, END_S, pair)], states)
        numbers.append([number for number, _ in states])
    assert numbers == [[1, 2], [2, 1], [1], [3, 2]]


@pytest.mark.parametrize(("count", "total"), [(0, 10), (3, 10), (10, 10), (41, 1000)])
def test_the_confidence_interval_is_wilsons(count, total):
    expected = binomtest(count, total).proportion_ci(method="wilson")
    assert share_of(count, total)[1:] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("most", [1, 4, 7, 25, 1000])
def test_blocks_cover_every_trial_in_order(most):
    trials = np.arange(60).reshape(3, 4, 5)
    blocks = [trials[block].ravel() for block in blocks_of(trials.shape, most)]
    assert np.concatenate(blocks).tolist() == [*range(60)] and max(map(len, blocks)) <= most
