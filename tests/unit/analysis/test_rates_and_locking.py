"""SpikeRates, intervals and phase slips of made-up spike trains, whose right values are known by construction."""

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.drives import PeriodicDrive
from labrig.analysis.sample_meter import SampleMeter
from labrig.analysis.settings import Settings

STEP = 0.02  # times here are in typical periods
BEATS = np.arange(400) + 0.5


def measure(*trains, until=None, stalls=(), heights=None, **changes):
    """Each spike rises through 0 at its time. A stall of 0.3 begins at each time in `stalls`."""
    time = np.arange(0, until or max(map(max, trains)) + 0.4, STEP)
    columns = []
    for node, spikes in enumerate(trains):
        tops = np.full(len(spikes), 2.0) if heights is None else heights[node]
        knots = spikes[:, None] + [-0.06, 0, 0.06, 0.12]
        columns.append(
            np.interp(
                time, knots.ravel(), np.outer(tops, [0, 0, 1, 0]).ravel() - np.tile([2, 0, 0, 2], len(tops))
            )
        )
    last_stall = np.r_[-1.0, stalls][np.searchsorted(stalls, time)]
    kept, nodes = time > last_stall + 0.3, len(trains)
    settings = {"layers": {"all": range(nodes)}, "threshold": 0.0, "rearm": [-1.0] * nodes} | changes
    meter = SampleMeter(Settings(step_s=STEP, typical_period_s=1.0, window_s=40.0, **settings))
    meter.feed(time[kept], np.column_stack(columns)[kept])
    return {name: value[0] for name, value in meter.measures().items()}


@pytest.mark.parametrize("cycle", [[0.6, 1.4], [0.95, 1.05], [0.5, 0.8, 1.7], [0.4] * 4 + [3.4]])
@pytest.mark.parametrize("excerpt", [False, True])
def test_intervals_that_repeat_give_the_true_rate_wherever_the_span_ends(cycle, excerpt):
    spikes = np.cumsum(np.tile(cycle, 30))
    for until in np.arange(16.03, 21, 0.7):
        found = measure(spikes, spikes - 0.2, until=until, is_excerpt=excerpt)
        assert (found["rate_hz"], found["interval_mean_s"]) == (approx([1, 1]), approx([1, 1]))


def test_a_stage_has_the_true_rate_of_alternating_intervals():
    stages = [(0.0, 0.0, 12.3), (12.3, 12.3, 23.1), (23.1, 23.1, 33.0)]
    found = measure(np.cumsum(np.tile([0.6, 1.4], 20)), until=33, stages_s=stages)
    assert found["stage_rate_hz"].ravel() == approx([1, 1, 1])


@pytest.mark.parametrize("kind", ["random", "bursts"])
def test_stalls_do_not_shorten_the_mean_of_uneven_intervals(kind):
    rng = np.random.default_rng(1)
    intervals = 1 + rng.exponential(30, 300) if kind == "random" else np.tile([1, 1, 1, 1, 120], 60)
    spikes = np.cumsum(intervals)
    found = measure(spikes, stalls=np.cumsum(10 + rng.exponential(20, 250)))
    assert found["gaps"] > 200
    assert found["interval_mean_s"] == approx(intervals[1:].mean(), rel=0.02)
    assert found["rate_hz"] == approx(1 / intervals[1:].mean(), rel=0.02)
    assert found["interval_cv"] == approx(intervals.std() / intervals.mean(), rel=0.05)


def test_a_few_bursts_with_stalls_between_their_spikes_have_the_true_rate():
    spikes = np.cumsum(np.tile([1.0, 1.0, 10.0], 12))
    for until in (100, 104, 109.5, 110.5):
        found = measure(spikes, until=until, stalls=np.array([16.0, 41.0, 90.0]))
        assert (found["gaps"], found["rate_hz"]) == (3, approx([0.25]))


def test_stalls_that_hide_spikes_leave_a_regular_pair_exact_and_locked():
    found = measure(BEATS, BEATS + 0.4, stalls=np.cumsum(np.random.default_rng(1).uniform(3, 9, 60)))
    assert found["spikes"].max() < 390
    assert found["rate_hz"] == approx([1, 1], rel=1e-6)
    assert (found["locked"], found["slips"].tolist()) == (1, [0, 0])


def behind(lag):
    """A node whose lag behind BEATS follows this course, in cycles."""
    return BEATS + 0.2 + lag


def step_at(beat):
    return np.clip((BEATS - beat) / 10, 0, 1)


JITTER = np.random.default_rng(1).normal(0, 0.04, 400)


@pytest.mark.parametrize(
    ("other", "locked", "slips"),
    [
        (behind(0), 1, 0),
        (BEATS - 1e-4, 1, 0),
        (behind(JITTER), 1, 0),
        (behind(0.4 * np.exp(-BEATS / 20)), 1, 0),  # it settles
        (behind(0.3 * np.sin(BEATS / 3)), 1, 0),  # it swings, but never slips
        (behind(step_at(50)), 0, -1),  # one slip, long before the last window
        (behind(JITTER - step_at(50) - step_at(200)), 0, 2),
        (behind(step_at(50) - step_at(200)), 0, 0),  # there and back
        (behind(BEATS / 1000), 0, 0),  # a drift that has not made a whole cycle yet
        (np.arange(0.7, 399.6, 0.99), 0, 4),
        (BEATS[:200], 0, -200),  # it falls silent
        (BEATS[::2], 0, approx(-200, abs=1)),
    ],
)
def test_locking_is_judged_over_the_whole_time(other, locked, slips):
    found = measure(BEATS, other, layers={"a": range(1), "b": range(1, 2)})
    assert (found["locked"], found["slips"].tolist()) == (locked, [0, slips])
    assert (found["layer_locking"][0, 1] == 1) == locked


@pytest.mark.parametrize("shift", [0.1, 2.3, 10])
def test_bursts_are_locked_though_one_node_runs_ahead_within_each(shift):
    bursts = (20 * np.arange(20)[:, None] + np.cumsum(np.linspace(0.6, 1.2, 8))).ravel()
    assert measure(bursts, bursts + shift)["locked"]
    assert not measure(bursts, bursts * 1.06 + shift)["locked"]


def test_a_ratio_between_layers_must_hold_without_a_slip():
    layers = {"a": range(1), "b": range(1, 2)}
    assert measure(BEATS, BEATS[::2] + 0.2, layers=layers)["layer_locking"][0, 1] == 2
    assert np.isnan(measure(BEATS, BEATS[::2] * 1.005, until=400, layers=layers)["layer_locking"][0, 1])


def test_nodes_that_take_turns_at_leading_are_in_phase():
    turns = 0.03 * (-1) ** np.arange(400)
    found = measure(BEATS + turns, BEATS - turns)
    assert (found["regime"], found["locked"]) == ("synchrony", 1)


def test_irregular_amplitudes_are_synchrony_only_if_they_are_shared():
    one, other = np.random.default_rng(1).uniform(1, 3, (2, 400))
    alternating = np.tile([1.0, 3.0], 200)

    def regime(*heights):
        return measure(*[BEATS] * len(heights), heights=heights, any_waveform=True)["regime"]

    assert [regime(one), regime(one, other)] == ["irregular"] * 2
    assert [regime(one, one), regime(alternating), regime(alternating, 4 - alternating)] == ["synchrony"] * 3


@pytest.mark.parametrize(
    ("spikes", "period", "regime", "locked"),
    [
        (BEATS, 1.0, "synchrony", 1),
        (BEATS + JITTER / 2, 1.0, "synchrony", 1),
        (BEATS, 0.5, "locked in ratio", 1),
        (BEATS, 1.5, "locked in ratio", 1),
        (BEATS, 1.004, "irregular", 0),
        (BEATS, 0.69, "irregular", 0),
        (behind(step_at(50)), 1.0, "synchrony", 0),
        (BEATS, 0.0123, "synchrony", 1),  # so quick a drive locks nothing
    ],
)
def test_a_single_node_is_judged_against_its_drive(spikes, period, regime, locked):
    found = measure(spikes, drives=[PeriodicDrive(0.0, np.array([period]))])
    assert (found["regime"], found["locked"]) == (regime, locked)
