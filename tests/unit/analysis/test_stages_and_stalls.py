"""Stages measured apart, and what each switch of regime followed."""

import itertools

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.sample_meter import SampleMeter
from labrig.analysis.settings import Settings
from labrig.analysis.summary import Summary

STEP_S = 5e-5
TIME = np.arange(60_000) * STEP_S
WAVE = np.arange(5) / 5


def waves(hz, lags):
    return 2 * np.sin(2 * np.pi * (hz * TIME[:, None] - np.ones(5) * lags))


def changing(*parts):
    """Each part is the time at which it ends, and its voltages."""
    return np.select([TIME[:, None] < stop_s for stop_s, _ in parts], [u for _, u in parts])


def summary(u, kept=slice(None), block=10**9, start_s=0.0, **changes):
    meter = SampleMeter(Settings({"all": range(5)}, 0.0, [-1.0] * 5, STEP_S, 5e-3, 0.2, **changes), start_s)
    time, u = TIME[kept], u[kept]
    for first in range(0, len(time), block):
        meter.feed(time[first : first + block], u[first : first + block])
    return Summary.of(meter, "completed", "sound", [], {})


PROTOCOL = changing((1.03, waves(200, 0)), (2.1, waves(160, WAVE)), (3, waves(0, 0.1)))
STAGES = [(0.0, 0.1, 1.03), (1.03, 1.15, 2.1), (2.1, 2.2, 3.0)]


@pytest.mark.parametrize("start_s", np.linspace(1.0, 1.004, 5))
def test_a_stage_too_brief_to_judge_has_no_rate(start_s):
    stages_s = [(0.0, 0.1, start_s), (start_s, start_s + 0.001, start_s + 0.003), (start_s + 0.003, 1.1, 3.0)]
    stages = summary(waves(200, 0), stages_s=stages_s, shortest_rest_s=5e-3).stages
    rates_hz = [each["rate_hz"][0] for each in stages]
    assert rates_hz == approx([200, np.nan, 200], nan_ok=True)


@pytest.mark.parametrize("block", [10**9, 977])
def test_each_stage_is_measured_apart_and_a_step_makes_no_spontaneous_switch(block):
    found = summary(PROTOCOL, block=block, stages_s=STAGES, settle_s=0.3)
    rows = [[each[key] for key in ("start_s", "stop_s", "measured_s", "R")] for each in found.stages]
    expected = [[0, 1.03, 0.73, 1], [1.03, 2.1, 0.95, 0], [2.1, 3, 0.8, np.nan]]
    assert np.array(rows) == approx(np.array(expected), abs=1e-6, nan_ok=True)
    assert approx(np.tile([200, 160, 0], (5, 1))) == np.array([each["rate_hz"] for each in found.stages]).T
    assert [each["regime"] for each in found.stages] == ["synchrony", "travelling wave", "rest"]
    assert (found.switches, [each["after_step"] for each in found.regimes]) == (0, [False, True, True])
    assert Summary.from_dict(found.as_dict()).as_dict() == found.as_dict()


@pytest.mark.parametrize(("start_s", "stop_s"), [(2.7, 3.0), (1.03, 1.27), (1.03, 1.15)])
def test_a_stage_too_short_for_a_switch_is_among_the_regimes(start_s, stop_s):
    u = changing((start_s, waves(200, 0)), (stop_s, waves(160, WAVE)), (3, waves(200, 0)))
    edges_s = sorted({0.0, start_s, stop_s, 3.0})
    found = summary(u, stages_s=[(first, first + 0.02, last) for first, last in itertools.pairwise(edges_s)])
    names = ["synchrony", "travelling wave", "synchrony"][: len(edges_s) - 1]
    assert [each["regime"] for each in found.stages] == [each["regime"] for each in found.regimes] == names
    assert [each["start_s"] for each in found.regimes] == approx(edges_s[:-1], abs=0.2)
    assert (found.switches, found.regimes[1]["after_step"]) == (0, True)


def test_a_switch_within_a_stage_still_counts():
    found = summary(PROTOCOL, stages_s=[(0.0, 0.1, 1.03), (1.03, 1.15, 3.0)])
    assert (found.switches, [each["after_step"] for each in found.regimes]) == (1, [False, True, False])


def test_stages_as_far_as_a_run_has_come_or_was_recorded():
    stopped = summary(PROTOCOL, TIME < 1.5, stages_s=STAGES).stages
    assert [(each["stop_s"], each["regime"]) for each in stopped] == [
        (1.03, "synchrony"),
        (1.5, "travelling wave"),
    ]
    late = summary(PROTOCOL, TIME >= 1.5, start_s=1.5, stages_s=STAGES).stages
    assert [each["regime"] for each in late] == ["", "travelling wave", "rest"]
    assert [each["measured_s"] for each in late] == approx([0, 0.6, 0.8], abs=1e-4)
    assert summary(PROTOCOL).stages == []


def stalled(*stalls):
    return np.all([(start_s >= TIME) | (start_s + length_s <= TIME) for start_s, length_s in stalls], axis=0)


SWITCHING = changing((1.45, waves(200, 0)), (3, waves(160, WAVE)))


@pytest.mark.parametrize("length_s", [2e-4, 7e-4, 0.02, 0.5])
def test_a_switch_after_a_stall_is_marked(length_s):
    found = summary(SWITCHING, stalled((0.5, 7e-4), (1.44, length_s)))
    first, second = found.regimes
    assert (found.switches, found.disturbed_switches, first["after_stall"], second["after_stall"]) == (
        1,
        1,
        False,
        True,
    )
    assert second["stall_s"] == approx(1.44 + length_s, abs=1e-4)


def test_stalls_that_came_long_before_or_after_or_were_one_tick_are_not_blamed():
    found = summary(SWITCHING, stalled((0.5, 7e-4), (1.44002, 5e-5), (1.9, 7e-4), (2.5, 0.02)))
    assert (found.switches, found.disturbed_switches) == (1, 0)


def test_frequent_stalls_neither_make_nor_hide_a_switch():
    found = summary(SWITCHING, stalled(*((start_s, 7e-4) for start_s in np.arange(0.05, 3, 0.17))))
    assert [each["regime"] for each in found.regimes] == ["synchrony", "travelling wave"]


def test_a_step_explains_a_switch_before_a_stall_does():
    found = summary(SWITCHING, stalled((1.44, 7e-4)), stages_s=[(0, 0, 1.45), (1.45, 1.5, 3)])
    assert (found.switches, found.disturbed_switches) == (0, 0)


@pytest.mark.parametrize(
    ("stall_s", "settle_s", "stop_s", "disturbed"),
    [(1.44, 0, 1.59, 1), (1.44, 1.6, 3, 1), (1.44, 1.6, 1.95, 1), (0.7, 1.6, 3, 0), (1.9, 1.6, 1.95, 0)],
)
def test_a_change_after_a_stall_is_seen_while_settling_and_at_the_very_end(
    stall_s, settle_s, stop_s, disturbed
):
    found = summary(SWITCHING, stalled((stall_s, 7e-4)) & (stop_s > TIME), settle_s=settle_s)
    assert (found.switches, found.disturbed_switches) == (0, disturbed)


def test_a_transient_that_ends_near_a_stall_is_not_blamed_on_it():
    beats = changing((1.45, waves(np.linspace(150, 190, 5), 0)), (3, waves(200, 0)))
    assert summary(beats, stalled((1.44, 7e-4)), settle_s=1.6).disturbed_switches == 0
