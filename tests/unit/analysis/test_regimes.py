"""Regimes, bursts and uncounted spikes: of made-up traces as a user imports them, and of runs and sweeps."""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from support import experiment, in_process

import labrig
from labrig.analysis.regimes.bursts import bursts_in
from labrig.analysis.regimes.node_order import NodeOrder
from labrig.analysis.sample_meter import SampleMeter
from labrig.analysis.settings import Settings
from labrig.analysis.summary import Summary

pytestmark = pytest.mark.usefixtures("folder")
FIXTURES = Path(__file__).parents[2] / "fixtures"
STEP = 0.04  # times here are in typical periods


def spiking(times, until, trough=-2.0):
    """It rises through 0 at these times. Between spikes that are under two periods apart it turns at `trough`."""
    knots = [(-1e9, -2.0)]
    for time, interval in zip(times, np.diff(times, append=np.inf), strict=True):
        knots += [
            (time - 0.08, knots[-1][1]),
            (time + 0.08, 2.0),
            (time + 0.2, trough if interval < 2 else -2.0),
        ]
    return np.interp(np.arange(0, until, STEP), *np.transpose(knots))


def trains(*each, until, **options):
    return np.column_stack([spiking(times[times < until], until, **options) for times in each])


def periodic(lags, period=1.0, until=60):
    return trains(*((np.arange(2 * until) + 0.3 + lag) * period for lag in lags), until=until)


def bursts(size, period, shift=0.0, count=40):
    within = np.cumsum(np.linspace(0.6, 1.2, size))
    return (np.arange(count)[:, None] * period + within + shift).ravel()


def summary(u, time=None, **changes):
    nodes = u.shape[1]
    meter = SampleMeter(Settings({"all": range(nodes)}, 0.0, [-1.0] * nodes, STEP, 1.0, 40.0, **changes))
    meter.feed(np.arange(len(u)) * STEP if time is None else time, u)
    return Summary.of(meter, "completed", "sound", [], {})


def imported(u, **options):
    header = ",".join(["time (ms)", *(f"ch{node}" for node in range(u.shape[1]))])
    np.savetxt(
        "traces.csv", np.column_stack([np.arange(len(u)) * STEP, u]), "%.6g", ",", header=header, comments=""
    )
    return labrig.load("traces.csv", **options).summary


def alike(path, **options):
    """A run's summary, once a sweep's trial is seen to give the same."""
    found, sweep = labrig.run(path, "ideal", **options).summary, labrig.sweep(path, "ideal", **options)
    assert (sweep["regime"][0], sweep["verdict"][0]) == (found.regime, found.verdict)
    for name in ("uncounted_spikes", "spikes_per_burst", "burst_rate_hz"):
        assert sweep[name][0] == approx(getattr(found, name), nan_ok=True, abs=0.01)
    return found, sweep


def one_way_ring(order, duration):
    start = {"u": [1] + [-1.1] * 7, "v": -0.55}
    links = [[order[at - 1], order[at]] for at in range(8)]
    coupling = [{"topology": "links", "directed": True, "links": links, "k": 0.2, "delay": 15}]
    return experiment(8, duration, settle=200, generator={"a": 1.1, "start": start}, coupling=coupling)


@pytest.mark.parametrize("order", [[1, 2, 3, 4, 5, 6, 7, 8], [1, 5, 3, 8, 2, 7, 4, 6]])
def test_a_wave_slower_than_the_window_is_a_wave_however_its_ring_is_numbered(order):
    found, _ = alike(one_way_ring(order, "1000 tu"))
    assert (found.regime, found.switches, found.warnings) == ("travelling wave", 0, [])


def test_a_run_that_holds_too_little_of_its_pattern_gets_no_name():
    found, sweep = alike(one_way_ring(range(1, 9), "400 tu"))
    assert found.regime == "undetermined"
    assert all("too short for it" in each.warnings[0] for each in (found, sweep))


@pytest.mark.parametrize("period", [15, 35, 70, 170])
def test_windows_that_lie_between_spikes_make_no_switch(period):
    found = summary(periodic(np.arange(4) / 4, period, 7 * period))
    assert (found.regime, found.switches) == ("travelling wave", 0)


def test_a_network_that_has_stopped_is_at_rest():
    twice = np.r_[1:20, 200:220].astype(float)
    assert summary(trains(twice, twice, until=270)).regime == "rest"


def test_a_slow_node_beside_a_fast_one_is_not_silent():
    assert summary(trains(np.arange(1, 400.0), np.arange(30, 400.0, 55), until=400)).regime == "irregular"


def test_silence_for_less_than_a_period_is_not_rest():
    assert labrig.run(experiment(duration="3 tu"), "ideal").summary.regime == "undetermined"


@pytest.mark.slow
def test_small_lags_that_rise_with_the_number_are_synchrony_among_all():
    generator = {
        "a": np.linspace(0.6, 0.8, 20).tolist(),
        "start": {"u": np.linspace(-2, 2, 20).tolist(), "v": 0},
    }
    coupling = [{"topology": "all", "k": 0.005}]
    found, _ = alike(experiment(20, "600 tu", settle=400, generator=generator, coupling=coupling))
    assert found.lag[-1] == approx(0.15, abs=0.01)
    assert (found.regime, set(found.cluster)) == ("synchrony", {1})


ALONG, ROUND, NO_LINE = (
    [NodeOrder([*range(6)], is_chain=True)] * 2,
    [NodeOrder([*range(6)])] * 2,
    [NodeOrder([])] * 2,
)


@pytest.mark.parametrize(
    ("lags", "lines", "regime"),
    [
        (np.arange(6) * 0.02, None, "synchrony"),
        (np.array([0, 4, 1, 5, 2, 3]) * 0.02, None, "synchrony"),
        (np.arange(6) * 0.02, NO_LINE, "synchrony"),
        (np.arange(6) * 0.02, ALONG, "travelling wave"),
        ([0, 0.015, 0.05, 0.1, 0.16, 0.21], ALONG, "travelling wave"),
        (np.arange(6) * 0.02, ROUND, "synchrony"),
        (np.arange(6) / 6, ROUND, "travelling wave"),
        (np.arange(6) / 6, None, "travelling wave"),
        (np.arange(6) / 6, NO_LINE, "standing pattern"),
        ([0, 0, 0, 0.15, 0.15, 0.15], NO_LINE, "clusters"),
        ([0, 0.5], None, "antiphase"),
        ([0, 0.43], NO_LINE, "antiphase"),
        ([0, -0.44], NO_LINE, "antiphase"),
        ([0, 0.25], None, "standing pattern"),
        ([0, 0.5, 0, 0.5, 0, 0.5], ALONG, "clusters"),
        ([0, 0.5, 0.05, 0.45, -0.04, 0.54], ALONG, "antiphase"),
    ],
)
def test_a_name_takes_both_the_lags_and_the_wiring(lags, lines, regime):
    assert summary(periodic(lags), node_orders=lines).regime == regime


@pytest.mark.parametrize(
    ("periods", "regime"),
    [
        ([1, 2], "locked in ratio"),
        ([1.5, 1], "locked in ratio"),
        ([1, 3, 1, 1.5], "locked in ratio"),
        ([1, 2.03], "irregular"),
        ([1, 2, 1.13], "irregular"),
    ],
)
def test_rates_in_a_whole_ratio_are_not_irregular(periods, regime):
    each = ((np.arange(100) + 0.3) * period for period in periods)
    assert summary(trains(*each, until=100)).regime == regime


def test_a_node_that_skips_beats_at_random_is_locked_in_no_ratio():
    beats, rng = np.arange(100) + 0.3, np.random.default_rng(1)
    assert summary(trains(beats, beats[rng.uniform(size=100) < 0.5], until=100)).regime == "irregular"


def test_a_repelling_pair_is_in_antiphase():
    generator = {"a": 0.7, "start": {"u": [1, -1], "v": 0}}
    pair = experiment(
        2, "200 tu", settle=100, generator=generator, coupling=[{"topology": "ring", "k": -0.1}]
    )
    assert alike(pair)[0].regime == "antiphase"


@pytest.mark.parametrize("spikes", [3, 5, 9, 20, 100])
@pytest.mark.parametrize("unevenness", [0.25, 1])
def test_one_irregular_channel_is_never_in_synchrony(spikes, unevenness):
    rng, names = np.random.default_rng(spikes), set()
    for _ in range(10):
        times = np.cumsum(0.5 + 8 * rng.gamma(unevenness**-2, unevenness**2, spikes))
        names.add(summary(trains(times, until=times[-1] + 1)).regime)
    assert names <= {"irregular", "undetermined"}
    assert ("irregular" in names) == (spikes >= 9)


@pytest.mark.parametrize("place", [0, 2])
def test_one_irregular_channel_among_others_spoils_their_synchrony(place):
    each = [np.arange(1, 60.0)] * 3
    each[place] = each[0] + np.tile([0.1, -0.1, 0.05, 0, -0.1], 12)[np.random.default_rng(1).permutation(59)]
    assert imported(trains(*each, until=60)).regime == "irregular"


def chimera(nodes, rng, heads=1):
    """Coherent for a third of the ring. The others have any phase, and rates along an arc."""
    arc = np.maximum(np.cos(2 * np.pi * heads * np.arange(nodes) / nodes) + 0.5, 0)
    return np.where(arc > 0, rng.uniform(size=nodes), 0), 1 + 0.04 * arc


def oscillating(phases, rates, wander=0.0):
    return 2 * np.sin(2 * np.pi * (np.arange(0, 130, STEP)[:, None] * rates + phases + wander))


@pytest.mark.parametrize(("nodes", "heads"), [(16, 1), (100, 1), (100, 2)])
def test_a_chimera(nodes, heads):
    u = oscillating(*chimera(nodes, np.random.default_rng(1), heads))
    assert (summary(u).regime, summary(u).switches) == ("chimera", 0)
    assert summary(u, node_orders=NO_LINE).regime == "irregular"


def test_what_only_resembles_a_chimera():
    rng, nodes = np.random.default_rng(1), 40
    shaken = rng.normal(0, 0.01, (3250, nodes)).cumsum(axis=0)
    for u in (
        oscillating(0, np.repeat([1, 1.1], nodes // 2)),
        oscillating(np.maximum(np.arange(nodes) - 20, 0) / 8, np.repeat([1, 1.1], nodes // 2)),
        oscillating(0, np.linspace(1, 1.1, nodes)),
        oscillating(0, np.where(np.arange(nodes) == 7, 1.1, 1)),
        oscillating(rng.uniform(size=nodes), rng.uniform(1, 1.05, nodes)),
        oscillating(0, np.ones(nodes), shaken),
    ):
        assert summary(u).regime == "irregular"


@pytest.mark.parametrize(("size", "period"), [(2, 7), (3, 25), (10, 30), (50, 130)])
def test_bursts_and_their_lags(size, period):
    for shift, regime in ((0, "synchrony"), (period / 2, "antiphase")):
        found = summary(trains(bursts(size, period), bursts(size, period, shift), until=8.2 * period))
        assert (found.regime, found.cycle_spikes) == (regime, size)
        assert all(each["start_s"] <= 4 * period for each in found.regimes)  # known from the third pause on
        assert found.spikes_per_burst == [size] * 2
        assert found.burst_rate_hz == approx([1 / period] * 2, rel=1e-3)


def test_bursts_of_uneven_size_at_uneven_times():
    rng = np.random.default_rng(1)
    sizes, onsets = rng.integers(2, 7, 40), np.cumsum(12 + rng.exponential(20, 40))
    times = np.concatenate([onset + np.arange(size) for onset, size in zip(onsets, sizes, strict=True)])
    found = imported(trains(times, until=times[-1] + 1))
    assert found.spikes_per_burst == approx([sizes[1:-1].mean()])
    assert found.burst_rate_hz == approx([1000 / np.diff(onsets[1:]).mean()], rel=1e-3)
    assert found.regime == "irregular"


def test_two_bursts_are_too_few_to_name():
    found = summary(trains(bursts(10, 30, count=2), until=45))
    assert (found.regime, found.spikes_per_burst) == ("undetermined", approx([np.nan], nan_ok=True))


def test_even_random_and_skipped_spikes_are_no_bursts():
    rng = np.random.default_rng(1)
    for intervals in (
        np.ones(100),
        rng.exponential(1, 100),
        rng.choice([1, 2], 100),
        np.r_[[1] * 50, 30, [1] * 50],
    ):
        assert np.isnan(bursts_in(np.cumsum(intervals))).all()


def test_gaps_in_the_samples_are_no_pauses():
    u = periodic([0], until=200)
    time = np.arange(len(u)) * STEP
    found = summary(u[time % 30 < 25], time[time % 30 < 25])
    assert np.isnan(found.spikes_per_burst).all()
    assert (found.regime, found.uncounted_spikes) == ("synchrony", [0])


@pytest.mark.parametrize(
    ("rates", "regime"), [(np.ones(5), "travelling wave"), (1 + np.arange(5) / 17, "irregular")]
)
def test_a_stall_that_hides_a_spike_leaves_the_name(rates, regime):
    u = oscillating(np.arange(5) / 5, rates)
    time = np.arange(len(u)) * STEP
    for stalls in ([50, 105.1], [50, 120.3], [30, 70.5, 100, 129.2]):
        kept = (abs(time[:, None] - stalls) > 0.2).all(axis=1)
        found = summary(u[kept], time[kept])
        assert (found.regime, found.switches, found.warnings) == (regime, 0, [])
        assert found.regimes[0]["start_s"] == 0
    found = summary(u[time % 7.3 > 0.4], time[time % 7.3 > 0.4])
    assert found.regime == "undetermined"
    assert "without a gap is too short" in found.warnings[0]


def advised(warnings):
    (text,) = (text for text in warnings if "were not counted" in text)
    return {key: float(value) for key, value in re.findall(r"--(\w+) (-?[\d.]*\d)", text)}


@pytest.mark.parametrize("trough", [-0.95, -0.5, -0.15, 0.4])
def test_bursts_whose_troughs_stay_above_rearm_are_warned_of_with_levels_that_work(trough):
    u = trains(bursts(10, 30), until=450, trough=trough)
    u += np.random.default_rng(1).normal(0, 0.01, u.shape)
    missed = imported(u)
    assert (missed.spikes, missed.uncounted_spikes) == ([15], [135])
    corrected = imported(u, **advised(missed.warnings))
    assert (corrected.spikes, corrected.spikes_per_burst, corrected.warnings) == ([150], [10], [])


@pytest.mark.parametrize("noise", [0.05, 0.2])
def test_noise_on_the_edges_is_no_uncounted_spike(noise):
    u = 2 * np.sin(2 * np.pi * np.arange(20_000) / 200)[:, None]
    assert summary(u + np.random.default_rng(1).normal(0, noise, u.shape)).uncounted_spikes == [0]


def driven(**measure):
    """A generator that a slow sine lifts into firing and lets fall back."""
    stimulus = [{"kind": "sine", "input": "slow", "amplitude": 0.3, "omega": 2 * np.pi / 50}]
    return experiment(1, "600 tu", settle=100, stimulus=stimulus, measure=measure)


def test_runs_and_sweeps_count_bursts_and_name_a_rearm():
    found, _ = alike(driven())
    assert (found.burst_rate_hz, found.warnings) == (approx([20], rel=1e-3), [])
    assert found.spikes_per_burst == [found.spikes[0] / 10]
    missed, sweep = alike(driven(rearm=-2.5))
    assert missed.verdict == "uncounted spikes"
    assert advised(missed.warnings) == advised(sweep.warnings)
    assert alike(driven(**advised(missed.warnings)))[0].spikes == found.spikes


def test_swings_without_spikes_are_not_blamed_on_a_scale_or_a_run_that_cannot_have_them():
    def warnings(duration, **keys):
        generator = {"a": 0.5, "start": {"u": 2, "v": 0}}
        return " ".join(alike(experiment(1, duration, generator=generator, **keys))[0].warnings)

    assert "swings widely" not in warnings("2 tu")
    said = warnings("50 tu", measure={"threshold": 3})
    assert "swings widely" in said
    assert "scale" not in said


def test_released_files_lack_the_newer_measures_and_still_serve(monkeypatch, capsys):
    assert np.isnan(labrig.load(FIXTURES / "recording-v1.h5").summary.spikes_per_burst).tolist() == [True] * 2
    assert in_process(monkeypatch, capsys, "analyze", FIXTURES / "recording-v1.h5").returncode == 0
    path = shutil.copy(FIXTURES / "sweep-v1.h5", "begun.h5")
    with h5py.File(path, "r+") as file:
        expected, file["done"][1], file["R"][1] = file["R"][...], 0, np.nan
    resumed = labrig.sweep(path, resume=True)
    assert approx(expected) == resumed.R
    resumed.export_csv("measures.csv")
    assert len(Path("measures.csv").read_text("utf-8").splitlines()) == 5


def early_in_turn(lag, early, turn):
    """At every second spike it fires early."""
    beats = np.arange(120)
    return beats + 0.3 + lag - early * (beats % 2 == turn)


@pytest.mark.parametrize("first", range(3))
@pytest.mark.parametrize(("lag", "early"), [(-0.01, 0.17), (0.54, 0.08), (0.0, 0.4)])
def test_nodes_that_take_turns_share_no_lag_whichever_is_numbered_first(lag, early, first):
    nodes = [early_in_turn(0, 0, 0), early_in_turn(lag, early, 0), early_in_turn(lag, early, 1)]
    found = summary(trains(*nodes[first:], *nodes[:first], until=60))
    assert (found.regime, found.cycle_spikes, found.cluster) == ("standing pattern", 2, [0, 0, 0])
    assert np.isnan(found.lag).sum() == (1 if first else 2)


def test_uneven_nodes_are_in_synchrony_if_alike_and_not_locked_if_they_drift():
    uneven = early_in_turn(0, 0.17, 0)
    assert summary(trains(uneven, uneven + 0.01, until=60)).regime == "synchrony"
    assert summary(trains(uneven, 1.03 * np.arange(1, 99), until=60)).regime == "irregular"
