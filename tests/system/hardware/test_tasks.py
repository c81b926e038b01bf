"""The tasks on the cards: their order, their timing, and which volts reach which pin."""

import nidaqmx
import numpy as np
import pytest
from hardware.inline import drive, held
from hardware.standin import CARDS
from nidaqmx.constants import AcquisitionType
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from labrig.drivers.schema import TIMINGS

STEP_V = 20 / 2**16
WIRE = {"loopback": 1, "noise_v": 0.0}


def a_level_each(nodes):
    return [held(0.1 * node, nodes=[node]) for node in range(1, nodes + 1)]


def test_call_order(bench):
    drive(bench, bench.wire(2).rig({"safe_v": 0.25}))
    assert bench.log[:6] == [
        "start watchdog PXI1Slot3 on-demand",
        "start ao PXI1Slot3 timed",
        "start ai PXI1Slot2 timed polling",
        "first edge PXI1Slot3 0.25",
        "stop ai PXI1Slot2 0",
        "stop ao PXI1Slot3 0.25",  # latched while the clock still ran
    ]


def test_an_input_late_in_the_scan_can_show_its_own_edges_output(bench):
    bench.wire(2, **WIRE).state.settling_s = 2e-6
    frames = drive(bench, bench.rig(), stimulus=[{"kind": "gaussian", "sigma": 0.1}]).frames
    np.testing.assert_allclose(frames["u"][2:, 0], frames["K"][:-2, 0], atol=STEP_V)
    np.testing.assert_allclose(frames["u"][1:, 1], frames["K"][:-1, 1], atol=STEP_V)


@pytest.mark.parametrize(("timing", "lag_ticks"), [("hardware", 2), ("clocked-input", 1), ("on-demand", 1)])
def test_when_an_output_shows_at_an_input(bench, timing, lag_ticks):
    """On the card's clock it is applied at the next edge, which the sample of that edge just precedes."""
    noise = [{"kind": "gaussian", "sigma": 0.1}]
    run = drive(bench, bench.wire(2, **WIRE).rig(timing=timing), stimulus=noise)
    assert run.timing.mode.startswith(timing)
    assert (run.late, run.timing.warnings, run.frames.ticks.tolist()) == (0, (), list(range(1000)))
    assert run.frames["K"].std() > 0.5
    np.testing.assert_allclose(run.frames["u"][lag_ticks:], run.frames["K"][:-lag_ticks], atol=STEP_V)


def test_the_rates_are_those_read_back(bench):
    run = drive(bench, bench.wire(2).rig(rate="30 kHz", convert_rate="300 kHz"), duration="0.2 s")
    assert run.timing.rate_hz == 100e6 / 3333
    assert run.timing.details["convert_rate_hz"] == {"PXI1Slot2": 100e6 / 333}
    assert (len(run.frames), run.late) == (6001, 0)


def test_channels_scattered_over_several_cards(bench):
    bench.add_card("PXI1Slot4", **CARDS["PXI1Slot2"], even_inputs=1)
    for node, (ai, ao) in enumerate(["23", "44", "22", "43", "44"]):
        bench.add_generator(f"PXI1Slot{ai}/ai{9 - node}", f"PXI1Slot{ao}/ao{3 - node % 4}", **WIRE)
    run = drive(bench, bench.rig(), 5, stimulus=a_level_each(5))
    np.testing.assert_allclose(run.frames["u"][-1], [0.1, 0.2, 0.3, 0.4, 0.5], atol=STEP_V)
    assert run.timing.details["spare_inputs"] == ["PXI1Slot4/ai0"]
    assert run.timing.details["watchdogs"] == ["PXI1Slot3"]
    assert bench.outputs_v() == [0.0] * 5


def test_a_spare_is_no_minus_side_and_the_names_may_be_in_any_case(bench):
    bench.cards["PXI1Slot2"].even_inputs = 1
    for pin in range(8):
        bench.add_generator(f"PXI1Slot2/ai{pin}", f"PXI1Slot3/ao{pin}")
    bench.add_generator("PXI1Slot2/ai9", "PXI1Slot3/ao9")
    channels = [{"terminal": "Differential", "ai": "pxi1slot2/AI0"}] + [{}] * 8
    assert drive(bench, bench.rig(channels), 9).timing.details["spare_inputs"] == ["PXI1Slot2/ai10"]


def test_a_card_with_a_converter_for_each_input(bench):
    bench.cards["PXI1Slot2"].simultaneous = 1
    run = drive(bench, bench.wire(2, **WIRE).rig(terminal="differential", range_v=1))
    assert run.timing.details["convert_rate_hz"] == {}
    assert run.frames["u"][-1].tolist() == [0.5, 0.5]


@pytest.mark.parametrize("hardware_timed", [0, 2], ids=["says so", "objects at commit"])
def test_a_card_without_hardware_timing_runs_on_demand(bench, hardware_timed):
    bench.cards["Dev1"].hardware_timed = hardware_timed
    run = drive(bench, bench.wire(2, "Dev1", "Dev1", **WIRE).rig(rate="1 kHz"))
    assert run.timing.mode.startswith("on-demand")
    assert "the computer's clock paces" in run.timing.warnings[0]
    assert (run.error, run.late, bench.peaks_v(), bench.outputs_v()) == (None, 0, [0.5] * 2, [0.0] * 2)


def test_outputs_that_take_no_clock_leave_the_inputs_theirs(bench):
    bench.cards["PXI1Slot3"].set(hardware_timed=0, chassis=2)
    run = drive(bench, bench.wire(2, **WIRE).rig())
    assert bench.log[1:3] == ["start ao PXI1Slot3 on-demand", "start ai PXI1Slot2 timed polling its reads"]
    assert 'set timing = "clocked-input"' in run.timing.warnings[0]
    assert (run.error, run.late, bench.peaks_v(), bench.outputs_v()) == (None, 0, [0.5] * 2, [0.0] * 2)


def test_work_may_spill_into_the_next_scan_with_outputs_on_demand(bench):
    bench.cards["PXI1Slot3"].call_s = 15e-6  # of a tick of 20, of which the scan takes 10
    run = drive(bench, bench.wire(2).rig(timing="clocked-input"))
    assert (run.error, run.late, run.missed) == (None, 0, 0)


@pytest.mark.parametrize(
    ("timing", "latency", "seen"),
    [("clocked-input", 1, "0.5"), ("clocked-input", 0.55, ""), ("auto", 0.55, "1.00"), ("auto", 1, "")],
)
def test_compensation_for_a_latency_that_the_loop_has_not(bench, timing, latency, seen):
    run = drive(bench, bench.wire(2).rig(timing=timing, latency_ticks=latency, compensate_latency=True))
    said = [text for text in run.warnings if "latency_ticks" in text]
    assert [f"by about {seen}" in text for text in said] == ([True] if seen else [])


@pytest.mark.parametrize("timing", TIMINGS)
def test_each_input_lags_as_the_timing_says(bench, timing):
    """Every generator is the same ramp, so its reading tells when it was sampled."""
    bench.add_card("PXI1Slot4", **CARDS["PXI1Slot2"])
    bench.state.scan_skew = 1
    for node, card in enumerate("24224"):
        bench.add_generator(f"PXI1Slot{card}/ai{node}", f"PXI1Slot3/ao{node}", u=-9, v=-1e12, eps=2e12)
    run = drive(bench, bench.rig(rate="10 kHz", timing=timing), 5)
    lags_s = (run.frames["u"] - run.frames["u"][:, :1]).mean(axis=0) / 500
    second_s = 30e-6 if timing == "on-demand" else 0
    np.testing.assert_allclose(run.timing.input_lags_s, [0, second_s, 10e-6, 20e-6, second_s + 10e-6])
    np.testing.assert_allclose(lags_s, run.timing.input_lags_s, atol=4e-7)


def test_a_scan_takes_half_a_tick(bench):
    timing = drive(bench, bench.wire(10).rig(rate="20 kHz"), 10).timing
    assert (timing.details["convert_rate_hz"], timing.scan_s) == ({"PXI1Slot2": 400e3}, 25e-6)


def test_a_usb_card_that_is_too_slow_misses_ticks(bench):
    run = drive(bench, bench.wire(2, "Dev1", "Dev1").rig(rate="10 kHz"), duration="0.1 s")
    assert run.missed + len(run.frames) == 1000
    assert len(run.frames) == pytest.approx(0.1 / 420e-6, abs=3)  # two calls and a scan


@pytest.mark.parametrize("card", ["PXI1Slot2", "PXI1Slot3"])
def test_a_simulated_card_is_named_and_runs_on_demand(bench, card):
    bench.cards[card].simulated = 1
    run = drive(bench, bench.wire(2).rig(rate="20 kHz"))
    (warning,) = run.timing.warnings
    assert f"{card} is simulated" in warning
    assert (run.error, run.timing.choice, len(run.frames)) == (None, "on-demand", 400)


@pytest.mark.parametrize("says_so", [True, False])
@pytest.mark.parametrize("timing", ["hardware", "clocked-input"])
def test_reads_that_never_block_are_named(bench, monkeypatch, timing, says_so):
    for card in bench.cards.values():
        card.simulated = 1
    if not says_so:
        monkeypatch.setattr("nidaqmx.system.Device.is_simulated", False)
    run = drive(bench, bench.wire(2).rig(timing=timing))
    assert "never block" in str(run.error) and "Lower rate" not in str(run.error)
    assert (len(run.gaps), bench.outputs_v()) == (0 if says_so else 1, [0.0] * 2)


@pytest.mark.parametrize("code", [-89125, -89136])
def test_cards_that_cannot_share_a_clock_leave_the_inputs_theirs(bench, code):
    bench.inject("commit", code, after=2)  # the watchdog and the inputs come first
    run = drive(bench, bench.wire(2).rig())
    assert (run.error, run.timing.choice, len(run.frames)) == (None, "clocked-input", 1000)
    assert f"cannot share a clock (NI-DAQmx error {code}" in run.timing.warnings[0]


def test_scales_reach_the_pins(bench):
    scales = {"volts_per_unit": 2, "ai_offset_v": 0.1, "ao_offset_v": -0.2, "ao_polarity": -1}
    run = drive(bench, bench.wire(2, **WIRE).rig(scales))
    assert bench.peaks_v() == pytest.approx([1.2, 1.2])
    np.testing.assert_allclose(run.frames["u"][-1], -0.65, atol=STEP_V)


def test_an_output_at_the_limit_is_never_refused(bench):
    rig = bench.wire(2).rig({"volts_per_unit": 0.7, "ao_offset_v": 0.1}, output_limit_v=3.3)
    assert drive(bench, rig, stimulus=[held(50, nodes=[1]), held(-50, nodes=[2])]).error is None
    assert bench.peaks_v() == pytest.approx([3.3, 3.3])


def wire_slow_pins(bench):
    for node in range(3):
        ai, ao = (f"PXI1Slot{kind}" for kind in ("2/ai", "3/ao"))
        bench.add_generator(f"{ai}{node}", f"{ao}{node}", f"{ai}{node + 3}", f"{ao}{node + 3}")
    return bench.rig({"safe_v": 0.01, "slow_safe_v": -0.02})


def test_unused_outputs_are_held_and_unused_inputs_not_read(bench):
    run = drive(bench, wire_slow_pins(bench))
    assert run.timing.details["scan_order"] == {"PXI1Slot2": ["PXI1Slot2/ai0", "PXI1Slot2/ai1"]}
    assert (bench.peaks_v(), bench.peaks_v("slow_ao")) == ([0.5, 0.5, 0.01], [0.02] * 3)


def test_slow_pins(bench):
    stimulus = [held(0.3, input="slow", nodes=[2])]
    run = drive(bench, wire_slow_pins(bench), stimulus=stimulus, record={"slow": True}, duration="0.1 s")
    rest = -np.array([1.05, 1.35])
    np.testing.assert_allclose(run.frames["u"][-1], rest, atol=0.003)
    np.testing.assert_allclose(run.frames["v"][-1], rest - rest**3 / 3, atol=0.003)
    assert bench.outputs_v("slow_ao") == [-0.02] * 3


@pytest.mark.parametrize(
    ("misuse", "code"),
    [
        (lambda task, write: write(0.0), -200803),
        (lambda task, write: (task.start(), write(10.1)), -200561),
        (lambda task, write: (task.start(), write(np.nan)), -200561),
        (lambda task, write: (task.start(), write(0.0), write(0.0)), -200795),
        (lambda task, write: task.triggers.start_trigger.cfg_dig_edge_start_trig("PFI0"), -200812),
    ],
)
def test_the_stand_in_is_strict(bench, misuse, code):
    with nidaqmx.Task() as task:
        task.ao_channels.add_ao_voltage_chan("PXI1Slot3/ao0")
        mode = AcquisitionType.HW_TIMED_SINGLE_POINT
        task.timing.cfg_samp_clk_timing(1e3, "/PXI1Slot2/ai/SampleClock", sample_mode=mode)
        writer = AnalogMultiChannelWriter(task.out_stream, auto_start=False)
        with pytest.raises(nidaqmx.DaqError) as raised:
            misuse(task, lambda volts: writer.write_one_sample(np.array([volts])))
    assert raised.value.error_code == code
    bench.state.breaches = 0
