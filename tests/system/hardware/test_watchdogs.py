"""Each kind of watchdog that a card may have."""

import numpy as np
import pytest
from hardware.inline import drive, plan_for

from labrig.drivers import NidaqmxBackend
from labrig.drivers.schema import TIMINGS
from labrig.errors import RunError

SAFE = {"safe_v": 0.25}


def on_a_chassis(bench, watchdog="analog"):
    """Two generators, each on a module of outputs of its own."""
    bench.add_card("cDAQ1", product="cDAQ-9189", watchdog=watchdog, needs_reset=1)
    for node in range(2):
        bench.add_card(f"cDAQ1Mod{node + 1}", module_of="cDAQ1", outputs=4, max_output_hz=1e5)
        bench.add_generator(f"PXI1Slot2/ai{node}", f"cDAQ1Mod{node + 1}/ao0")
    return bench


def abandoned(bench, rig):
    """The outputs of a run that set them to 1 V, and then was no more for a second."""
    backend = NidaqmxBackend(plan_for(rig))
    try:
        timing = backend.open()
        backend.start()
        for card in bench.cards.values():
            card.output_v[:] = [1.0] * len(card.output_v)
        bench.pass_time(1.0)
        return timing, bench.outputs_v()
    finally:
        backend.close()


@pytest.mark.parametrize("watchdog", ["analog", "all lines"])
@pytest.mark.parametrize("chassis", [False, True], ids=["card", "chassis"])
def test_it_sets_the_rigs_outputs_and_no_others(bench, watchdog, chassis):
    bench.cards["PXI1Slot3"].watchdog = watchdog
    on_a_chassis(bench, watchdog) if chassis else bench.wire(2)
    timing, outputs_v = abandoned(
        bench, bench.rig(SAFE, rate="1 kHz", timing="on-demand", watchdog="required")
    )
    assert timing.details["watchdogs"] == ["cDAQ1" if chassis else "PXI1Slot3"]
    assert (outputs_v, timing.warnings) == ([0.25] * 2, ())
    assert bench.cards["cDAQ1Mod1" if chassis else "PXI1Slot3"].output_v[3] == 1.0


def test_one_that_takes_one_type_of_state_sets_the_other_outputs_to_zero_and_says_so(bench):
    bench.cards["PXI1Slot3"].watchdog = "all lines alike"
    rig = bench.wire(2).rig(SAFE, rate="1 kHz", timing="on-demand", watchdog="required")
    timing, outputs_v = abandoned(bench, rig)
    assert (outputs_v, bench.cards["PXI1Slot3"].output_v[3]) == ([0.25] * 2, 0.0)
    assert "also sets 30 outputs" in timing.warnings[0]


@pytest.mark.parametrize(("watchdog", "code"), [("none", "-200662"), ("digital", "-200170")])
def test_its_lack_is_said_once(bench, watchdog, code):
    bench.cards["PXI1Slot3"].watchdog = watchdog
    timing = drive(bench, bench.wire(2).rig([{}, {"ao": "PXI1Slot2/ao0"}])).timing
    (warning,) = timing.warnings
    assert "No watchdog guards the outputs of PXI1Slot3, PXI1Slot2" in warning
    assert code in timing.details["no_watchdog"]["PXI1Slot3"]
    assert drive(bench, bench.rig(watchdog="off")).timing.warnings == ()


def test_one_that_another_program_holds_is_not_taken_for_none(bench):
    bench.inject("commit", -50103)
    assert "Another program holds the card" in str(drive(bench, bench.wire(2).rig()).error)


@pytest.mark.parametrize("timing", TIMINGS)
def test_it_is_fed_and_a_run_outlives_its_expiry(bench, timing):
    bench.state.after_loss = "goes on"
    bench.inject("read", stall_s=0.02, after=3000)
    rig = bench.wire(2, loopback=1).rig(SAFE, timing=timing, watchdog_timeout="10 ms")
    run = drive(bench, rig, duration="0.2 s")
    assert ["watchdog expired" in gap.text for gap in run.gaps] == [True]
    np.testing.assert_allclose(run.frames["u"][-1], 0.5, atol=0.003)


@pytest.mark.parametrize("chassis", [False, True], ids=["card", "chassis"])
def test_one_that_needs_a_reset_ends_the_run_at_the_safe_level_and_bars_the_next(bench, chassis):
    bench.cards["PXI1Slot3"].needs_reset = 1
    on_a_chassis(bench) if chassis else bench.wire(2)
    bench.inject("read", stall_s=0.05, after=20)
    rig = bench.rig(SAFE, rate="1 kHz", timing="on-demand", watchdog_timeout="20 ms")
    error = str(drive(bench, rig, duration="0.2 s").error)
    assert ("so the run stops" if chassis else "The restart failed") in error
    assert "did not reach" not in error
    assert (bench.peaks_v(), bench.outputs_v()) == ([0.5] * 2, [0.25] * 2)
    again = drive(bench, rig)
    assert (again.timing, type(again.error)) == (None, RunError)
    assert "reset it in NI MAX" in str(again.error)


def test_it_can_be_left_off(bench):
    assert drive(bench, bench.wire(2).rig(watchdog="off")).timing.details["watchdogs"] == []
    assert not any("watchdog" in line for line in bench.log)
