"""A lab with one card of two outputs, a BNC-2120 and a desktop that pauses follows the manual."""

import re
from pathlib import Path

import pytest
import tomlkit
from calibration.helpers import command
from hardware.standin import CARDS

import labrig

PAGE = (Path(__file__).parents[3] / "docs" / "hardware.md").read_text("utf-8")
FIRST_RUN, TRIAL = PAGE.split("## A trial without cards")


def test_from_the_box_to_a_first_result(bench):
    bench.cards.clear()
    bench.state.set(card_count=0, top_speed=100, scan_skew=1)
    small = {"product": "PCIe-6321", "inputs": 16, "outputs": 2, "max_input_hz": 250e3, "call_s": 3e-6}
    bench.add_card("Dev1", **CARDS["PXI1Slot2"] | small)
    bench.wire(2, "Dev1", "Dev1", volts_per_unit=[2.0, 1.9], offset_v=0.02).stall(0.1, 2e-4)
    devices, check, loop_back, calibrate, run = (
        line.split() for line in re.findall(r"(?m)^labrig (.*--.*)", FIRST_RUN)
    )

    assert command(*devices).code == 0
    rig = tomlkit.parse(Path("bench.toml").read_text("utf-8"))
    assert (rig["terminal"], len(rig["channel"])) == ("differential", 2)

    advice = tomlkit.parse(
        command(*check, "--duration", "0.5s", "--no-search").out.split("keys:")[1].split("Warn")[0]
    )
    assert advice["timing"] == "clocked-input"
    Path("bench.toml").write_text(tomlkit.dumps(rig.unwrap() | advice.unwrap()), "utf-8")

    for generator in bench.generators:
        generator.set(loopback=1, volts_per_unit=generator.volts_per_unit / 2)
    done = command(*loop_back, "--duration", "0.5s")
    assert (done.code, "crosstalk would" in done.out, "Set latency_ticks" in done.out) == (0, False, False)
    assert Path(loop_back[-1]).exists()

    for generator in bench.generators:
        generator.set(loopback=0, volts_per_unit=generator.volts_per_unit * 2)
    assert command(*calibrate).code == 0
    summary = command(*run, "--json").json
    assert (summary["status"], summary["regime"]) == ("completed", "antiphase")
    assert summary["rate_hz"] == pytest.approx([155] * 2, rel=0.03)
    assert bench.outputs_v() == [0.0] * 2


def test_the_trial_on_cards_that_ni_max_simulates(bench):
    bench.state.top_speed = 100
    for card in bench.cards.values():
        card.simulated = 1
    devices, check, run = (line.split() for line in re.findall(r"(?m)^labrig (.*--.*)", TRIAL))
    assert command(*devices).code == 0
    checked = command(*check, "--duration", "0.1s", "--json")
    assert (checked.code, checked.json["advised"]["timing"]) == (0, "on-demand")
    summary = command(*run, "--json").json
    assert summary["status"] == "completed" and summary["verdict"] != "sound"
    assert any("simulated in NI MAX" in text for text in summary["warnings"])
    assert not any(any(card.output_v) for card in bench.cards.values())


@pytest.mark.parametrize("call", ["commit", "start"])
def test_a_warning_of_crosstalk_reaches_the_summary_the_recording_and_the_report(bench, call):
    rig = bench.wire(2).rig(compensate_latency="model")
    bench.inject(call, 200011, times=-1)
    summary = command("run", "pair", "--rig", rig, "--duration", "0.1s", "--out", "run.h5", "--json").json
    assert "driver warning" in summary["verdict"]
    for warnings in (summary["warnings"], labrig.load("run.h5").summary.warnings):
        assert sum("warning 200011" in text for text in warnings) == 1
    command("check", "--rig", rig, "--no-search", "--duration", "10ms", "--report", "report.txt")
    assert "warning 200011" in Path("report.txt").read_text("utf-8")
