"""Lateness and driver errors: time stays true, and the outputs end at the safe level."""

import numpy as np
import pytest
from hardware.inline import drive

from labrig.drivers import status_codes
from labrig.drivers.schema import TIMINGS
from labrig.errors import InputError, RunError

SAFE = {"safe_v": 0.25}
TICK_S = 20e-6


def spike_times_s(run):
    u, ticks = run.frames["u"][:, 0].astype(float), run.frames.ticks
    rises = np.flatnonzero((u[:-1] < 0) & (u[1:] >= 0))
    return TICK_S * (ticks[rises] + np.diff(ticks)[rises] * u[rises] / (u[rises] - u[rises + 1]))


@pytest.mark.parametrize("blocks", [0, 1], ids=["late wait returns", "late wait blocks"])
@pytest.mark.parametrize("call", ["wait", "read", "write"])
@pytest.mark.parametrize("stall_ticks", [1.3, 2.1, 40.7])
def test_time_stays_true_across_stalls(bench, call, stall_ticks, blocks):
    """A free-running generator, cut off from the outputs, is the clock that the recording must agree with."""
    bench.wire(2, a=0.5, noise_v=0.0, input_gain=0.0).state.late_wait = blocks
    bench.inject(call, stall_s=stall_ticks * TICK_S, after=1500, every=307, times=5)
    run = drive(bench, bench.rig(), duration="0.1 s")
    times_s = spike_times_s(run)
    before, after = times_s[(times_s > 0.015) & (times_s < 0.03)], times_s[-1]
    period_s = np.diff(before).mean()
    slip_s = (after - before[-1] + period_s / 2) % period_s - period_s / 2
    assert run.error is None
    assert abs(slip_s) < (0.1 + 0.5 * len(run.gaps)) * TICK_S  # a new clock begins at any phase
    assert 5 <= run.late <= 15
    assert run.missed == 5000 - len(run.frames) >= 5 * int(stall_ticks - 1)
    assert len(run.gaps) == (5 if stall_ticks > 3 else 0)


def test_ticks_missed_while_the_driver_warms_up_are_counted(bench):
    bench.inject("wait", stall_s=10 * TICK_S, after=20)
    run = drive(bench, bench.wire(2).rig())
    assert (run.missed, run.late, run.gaps) == (10, 1, [])


@pytest.mark.parametrize(("call", "code"), [("read", 209800), ("write", 209801), ("wait", 209802)])
def test_late_warnings_are_counted(bench, call, code):
    bench.inject(call, code, after=200, every=10, times=7)
    run = drive(bench, bench.wire(2).rig())
    assert (run.error, run.late, run.missed) == (None, 7, 0)


def test_another_warning_is_reported_and_is_no_lateness(bench):
    bench.inject("read", 209803, after=200, times=3)
    bench.inject("write", 200015, after=100)
    run = drive(bench, bench.wire(2).rig())
    assert (run.error, run.late, run.gaps) == (None, 0, [])
    assert "warning 200015 once" in run.warnings[-2]
    assert "NI-DAQmx gave warning 209803 3 times: The stand-in's text" in run.warnings[-1]


@pytest.mark.parametrize("code", status_codes.TOO_LATE)
def test_a_restart_goes_through_the_safe_level_and_leaves_a_gap(bench, code):
    bench.inject("read", code, after=300)
    run = drive(bench, bench.wire(2, loopback=1).rig(SAFE))
    (gap,), (last,) = run.gaps, np.flatnonzero(np.diff(run.frames.ticks) > 1)
    assert (run.error, gap.tick, run.frames.ticks[-1]) == (None, last + 1, 999)
    assert str(code) in gap.text
    assert run.missed == pytest.approx(6e-3 / TICK_S, abs=5)  # three tasks stop and start, in 1 ms each
    np.testing.assert_allclose(run.frames["u"][[last, last + 1, -1], 0], [0.5, 0.25, 0.5], atol=0.003)


@pytest.mark.parametrize("code", [-209803, -201027, -200714])
def test_the_stop_policy(bench, code):
    bench.inject("wait", code, after=300)
    run = drive(bench, bench.wire(2).rig(SAFE, on_late="stop"))
    assert 'set on_late = "restart"' in str(run.error)
    assert (bench.peaks_v(), bench.outputs_v()) == ([0.5] * 2, [0.25] * 2)


def test_futile_restarts_end_the_run(bench):
    bench.cards["PXI1Slot3"].call_s = 5 * TICK_S
    run = drive(bench, bench.wire(2).rig(SAFE), duration="5 s")
    assert "50 restarts in a row did not help" in str(run.error)
    assert bench.outputs_v() == [0.25] * 2


def test_a_restart_that_fails(bench):
    bench.inject("wait", -209803, after=300)
    bench.inject("start", -50103, after=4)
    assert "The restart failed" in str(drive(bench, bench.wire(2).rig(SAFE)).error)
    assert bench.outputs_v() == [0.25] * 2


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize(
    ("call", "code", "remedy"),
    [
        ("read", -200284, "gave no sample in time"),
        ("write", -200561, "Lower output_limit_v"),
        ("read", -88709, "The card is gone"),
        ("read", -200019, "Lower convert_rate or rate"),
        ("read", -50152, "IOMMU"),
        ("write", -12345, "self-test"),
        ("feed", -12345, "self-test"),
    ],
)
def test_other_errors_stop_the_run(bench, timing, call, code, remedy):
    bench.inject(call, code, after=1 if call == "feed" else 300)
    error = drive(bench, bench.wire(2).rig(SAFE, timing=timing), duration="0.2 s").error
    assert isinstance(error, RunError)
    assert f"NI-DAQmx error {code}: An injected fault." in str(error)
    assert remedy in str(error)
    assert (bench.peaks_v(), bench.outputs_v()) == ([0.5] * 2, [0.25] * 2)


@pytest.mark.parametrize(
    "code",
    [*status_codes.NO_HARDWARE_TIMING, -200077, -200081, -200332, -201410, -200335, -89125, -89136, -200820],
)
def test_objections_at_commit_are_bad_input(bench, code):
    bench.inject("commit", code, after=1, times=-1)
    error = drive(bench, bench.wire(2).rig(timing="hardware")).error
    assert isinstance(error, InputError)
    assert f"bench.toml: NI-DAQmx error {code}: An injected fault." in str(error)
    assert "self-test" not in str(error)
    assert bench.log == []


@pytest.mark.parametrize(
    ("code", "remedy"),
    [
        (-89137, "holds the clock's line"),
        (-89126, "holds the clock's line"),
        (-200022, "holds the card"),
        (-200324, "Check its cable and power"),
    ],
)
def test_a_card_or_a_line_that_cannot_be_had(bench, code, remedy):
    bench.inject("commit", code, after=2)
    error = drive(bench, bench.wire(2).rig()).error
    assert (isinstance(error, RunError), remedy in str(error), bench.log) == (True, True, [])


def test_samples_that_were_overwritten_are_lateness(bench):
    bench.inject("read", -200279, after=300)
    assert "fell behind the card" in str(drive(bench, bench.wire(2).rig(on_late="stop")).error)


@pytest.mark.parametrize(("call", "after", "gaps"), [("commit", 1, 0), ("start", 1, 0), ("read", 300, 1)])
def test_an_abort_that_passes_is_outlasted(bench, call, after, gaps):
    bench.inject(call, -88710, after=after, times=1 if gaps else 2)
    run = drive(bench, bench.wire(2).rig(SAFE))
    assert (run.error, len(run.gaps), bench.peaks_v(), bench.outputs_v()) == (
        None,
        gaps,
        [0.5] * 2,
        [0.25] * 2,
    )


def test_after_an_abort_the_safe_write_is_tried_again(bench):
    bench.inject("write", -88710, after=300, times=8)
    assert "The card is gone" in str(drive(bench, bench.wire(2).rig(SAFE)).error)
    assert bench.outputs_v() == [0.25] * 2


def test_an_output_task_that_only_ever_says_late_is_restarted(bench):
    bench.inject("write", -209801, after=300, times=4)
    run = drive(bench, bench.wire(2).rig(SAFE))
    assert (run.error, ["-209801" in gap.text for gap in run.gaps]) == (None, [True])


def test_a_clock_that_never_starts_still_leaves_the_safe_level(bench):
    bench.inject("start", -89125, after=2)
    assert "-89125" in str(drive(bench, bench.wire(2).rig(SAFE)).error)
    assert bench.outputs_v() == [0.25] * 2


def test_a_last_write_that_fails_is_made_good(bench):
    bench.inject("write", -209801, after=1001, times=2)
    bench.inject("commit", -50103, after=3, times=2)
    assert drive(bench, bench.wire(2).rig(SAFE)).error is None
    assert "stop ao PXI1Slot3 0.5" in bench.log
    assert bench.outputs_v() == [0.25] * 2


def test_a_non_finite_input_is_never_written(bench):
    run = drive(bench, bench.wire(2, offset_v=[0.0, np.nan]).rig(SAFE))
    assert "non-finite" in str(run.error)
    assert bench.peaks_v() == bench.outputs_v() == [0.25] * 2
