"""Whatever a card does where NI's documents are silent, the driver is right, or it says what went wrong."""

import numpy as np
import pytest
from hardware.inline import drive
from hardware.standin import CARDS
from hardware.standin.layout import State

from labrig.errors import InputError

TICK_S, TICKS = 50e-6, 2000
STEP_V = 20 / 2**16
RAMP_V_PER_TICK = 0.008
LAG_TICKS = {"hardware": 2, "clocked-input": 1}
CLOCKED = pytest.mark.parametrize("timing", LAG_TICKS)
MID_RUN = [{}] + [
    {key: word}
    for key in ("second_write", "late_wait", "after_loss", "late_read", "output_properties")
    for word in State.choices[key][1:]
]
MID_RUN += [
    {"long_pause": "warning"},
    {"second_write": "queue", "late_read": "each in turn", "after_loss": "goes on"},
    {"late_wait": "blocks", "late_read": "next", "after_loss": "goes on", "output_properties": "refused"},
]
EACH_BEHAVIOUR = pytest.mark.parametrize(
    "behaviour", MID_RUN, ids=lambda each: ", ".join(map(" ".join, each.items())) or "usual"
)


def witnessed(bench, timing, readers=("PXI1Slot2",), **keys):
    """On each card of inputs a ramp, which tells when it was sampled, and a wire, which tells what was applied."""
    bench.state.top_speed = 100
    ramp = {"u": -9.5, "v": -1e12, "eps": 1e12 * TICK_S / 1e-3 / RAMP_V_PER_TICK, "noise_v": 0.0}
    for card, name in enumerate(readers):
        bench.add_generator(f"{name}/ai0", f"PXI1Slot3/ao{2 * card}", **ramp)
        bench.add_generator(f"{name}/ai1", f"PXI1Slot3/ao{2 * card + 1}", loopback=1, noise_v=0.0)
    rig = bench.rig(rate="20 kHz", timing=timing, **keys)
    noise = [{"kind": "gaussian", "sigma": 0.1}]
    return drive(bench, rig, 2 * len(readers), duration=f"{TICKS * TICK_S} s", stimulus=noise)


def assert_true(run, timing, spills=0):
    """Each sample is of its own tick, and each write that was not called late acted with the usual latency.

    But an output on demand may spill past the next edge, and is late only if it holds up the next read.
    """
    assert (run.error, run.second_writes) == (None, 0)
    ticks, u, K = run.frames.ticks, run.frames["u"], run.frames["K"]
    assert run.missed == TICKS - len(ticks)
    slips = np.diff(u[:, ::2], axis=0) / RAMP_V_PER_TICK - np.diff(ticks)[:, None]
    restarted = np.isin(ticks[:-1] + 1, [gap.tick for gap in run.gaps])
    assert abs(slips[~restarted]).max() < 0.1
    assert abs(slips[restarted]).max(initial=0) < 0.6  # a new clock begins at any phase
    lag = LAG_TICKS[timing]
    timely = (ticks[lag:] - ticks[:-lag] == lag) & ~run.was_late[:-lag]
    assert timely.mean() > 0.8
    unlike = abs(u[lag:, 1::2] - K[:-lag, 1::2]).max(axis=1) > STEP_V
    assert (unlike & timely).sum() <= spills


@EACH_BEHAVIOUR
@pytest.mark.parametrize("after", [30, 300], ids=["warming up", "warm"])
def test_a_late_write_costs_no_restart_and_adds_no_latency(bench, behaviour, after):
    bench.state.set(**behaviour)
    for count, stall_s in enumerate([29e-6, 31e-6, 55e-6, 76e-6, 90e-6]):
        bench.inject("write", stall_s=stall_s, after=after + 11 * count)
    run = witnessed(bench, "hardware")
    assert_true(run, "hardware")
    assert run.gaps == []
    assert 4 <= run.missed <= (8 if not behaviour else 25)


@EACH_BEHAVIOUR
@CLOCKED
@pytest.mark.parametrize("length_s", [35e-6, 80e-6, 430e-6])
def test_random_stalls(bench, behaviour, timing, length_s):
    bench.stall(0.012, length_s, seed=round(1e6 * length_s)).state.set(start_s=2e-4, **behaviour)
    run = witnessed(bench, timing)
    assert_true(run, timing, bench.state.stalls if timing == "clocked-input" else 0)
    assert bench.state.stalls >= 5
    if timing == "clocked-input":
        assert run.gaps == []
        assert run.missed <= bench.state.stalls * (length_s / TICK_S + 3)


@pytest.mark.parametrize("late_read", State.choices["late_read"])
@CLOCKED
def test_two_cards_of_inputs_stay_on_one_edge(bench, timing, late_read):
    bench.add_card("PXI1Slot4", **CARDS["PXI1Slot2"])
    bench.state.set(late_read=late_read, after_loss="goes on")
    bench.inject("read", stall_s=170e-6, after=400, every=301, times=6)  # on each card in turn
    run = witnessed(bench, timing, ["PXI1Slot2", "PXI1Slot4"])
    assert_true(run, timing)
    assert run.gaps == []


@pytest.mark.parametrize(
    ("timing", "after_loss", "restarts", "each_costs"),
    [
        ("hardware", "halted", 5, 127),  # three tasks stop and start, in 1 ms each
        ("hardware", "times out", 5, 150),
        ("hardware", "goes on", 0, 5),
        ("clocked-input", "halted", 0, 4),
    ],
)
def test_what_a_pause_of_200_us_costs(bench, timing, after_loss, restarts, each_costs):
    bench.state.after_loss = after_loss
    bench.inject("write", stall_s=200e-6, after=250, every=250, times=5)
    run = witnessed(bench, timing)
    assert_true(run, timing)
    assert (len(run.gaps), run.missed / 5) == (restarts, pytest.approx(each_costs, rel=0.03))
    assert all("-209803" in gap.text for gap in run.gaps)
    outlived = [text for text in run.warnings if "-209803, which the tasks outlived, 5 times" in text]
    assert len(outlived) == (after_loss == "goes on")


@pytest.mark.parametrize(("after_loss", "restarts"), [("halted", 1), ("times out", 1), ("goes on", 0)])
def test_a_pause_that_overflows_the_cards_memory(bench, after_loss, restarts):
    bench.state.set(long_pause="overflow error", after_loss=after_loss)
    bench.inject("write", stall_s=200e-6, after=500)
    run = witnessed(bench, "clocked-input")
    assert_true(run, "clocked-input")
    assert len(run.gaps) == restarts
    assert "-200010" in " ".join([*run.warnings, *(gap.text for gap in run.gaps)])


@pytest.mark.parametrize("start_s", [1e-4, 0.03])
def test_a_restart_is_as_long_a_gap_as_it_took(bench, start_s):
    bench.state.set(start_s=start_s, top_speed=100)
    bench.inject("wait", -209803, after=300)
    run = drive(bench, bench.wire(2).rig(rate="20 kHz"), duration="0.3 s")
    assert (run.error, len(run.gaps)) == (None, 1)
    assert run.missed == pytest.approx(6 * start_s / TICK_S + 3, abs=2)


def test_a_card_that_wants_a_write_in_every_period_is_told_its_mode(bench):
    bench.wire(2).state.set(no_write="underflow error", top_speed=100)
    error = drive(bench, bench.rig({"safe_v": 0.25}), duration="5 s").error
    assert all(words in str(error) for words in ("-200018", 'timing = "clocked-input"', "restarts in a row"))
    assert bench.peaks_v() == bench.outputs_v() == [0.25] * 2
    run = drive(bench, bench.rig(timing="clocked-input"))
    assert (run.error, run.missed) == (None, 0)


@pytest.mark.parametrize("objection", State.choices["objection"])
@pytest.mark.parametrize(
    ("lack", "fallback"), [({"untimed_outputs": 2}, "clocked-input"), ({"hardware_timed": 2}, "on-demand")]
)
def test_a_mode_that_the_card_claims_and_lacks(bench, objection, lack, fallback):
    bench.cards["PXI1Slot2"].set(**lack)
    bench.wire(2, ao="PXI1Slot2").state.objection = objection
    run = drive(bench, bench.rig({"safe_v": 0.25}))
    if objection in ("at set up", "at commit"):
        assert (run.error, run.timing.choice, bench.peaks_v()) == (None, fallback, [0.5] * 2)
        assert f'set timing = "{fallback}"' in run.timing.warnings[0]
        assert isinstance(drive(bench, bench.rig({"safe_v": 0.25}, timing="hardware")).error, InputError)
    else:  # the run was announced with its timing, so it may not take another
        assert "A card lacks hardware-timed single point" in str(run.error)
        assert f'"{fallback}"' in str(run.error)
    assert bench.outputs_v() == [0.25] * 2


@CLOCKED
def test_reads_that_outlast_every_tick_end_the_run(bench, timing):
    bench.wire(2).cards["PXI1Slot2"].call_s = 2.1 * TICK_S
    bench.state.top_speed = 100
    run = drive(bench, bench.rig({"safe_v": 0.25}, rate="20 kHz", timing=timing, on_late="stop"))
    assert "Lower rate" in str(run.error)
    assert bench.peaks_v() == [0.25] * 2
