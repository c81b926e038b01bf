"""Whole runs on the stand-in, through the command line and the loop's own process."""

import ctypes.util
import json
import subprocess
import sys

import h5py
import numpy as np
import pytest

import labrig


def command(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "labrig", *map(str, arguments)], capture_output=True, text=True
    )
    assert "Traceback" not in done.stderr
    return done


@pytest.mark.parametrize(("k", "rate_hz"), [(-0.1, 161.5), (-0.25, 246.2)])
def test_the_ring_gives_the_reference_rates(bench, k, rate_hz):
    bench.state.top_speed = 20
    rig = bench.wire(5).rig({"safe_v": 0.01})
    summary = labrig.run("ring5", rig=rig, knobs={"k": k}, duration="2 s", out="ring.h5").summary
    assert summary.status == "completed"
    assert summary.rate_hz == pytest.approx([rate_hz] * 5, abs=0.5)
    assert bench.outputs_v() == [0.01] * 5


@pytest.mark.parametrize("timing", ["clocked-input", "on-demand"])
def test_with_outputs_on_demand_the_latency_is_under_a_tick(bench, timing):
    bench.state.top_speed = 20
    rig = bench.wire(5).rig(timing=timing)
    summary = labrig.run("ring5", rig=rig, knobs={"k": -0.1}, duration="2 s").summary
    assert timing in summary.timing["mode"]
    # The reference is 164.0 Hz with none, and 161.5 Hz with one tick. The scan takes half a tick.
    assert summary.rate_hz == pytest.approx([162.75] * 5, abs=0.5)


def test_from_devices_to_the_hub_network_with_a_restart_on_the_way(bench):
    bench.wire(11, paired=True).cards["PXI1Slot2"].even_inputs = 1
    listing = command("devices", "--write", "mine.toml")
    assert all(word in listing.stdout for word in ("PXIe-6363", "PXIe-6738", "USB-6343"))
    bench.inject("wait", stall_s=0.001, after=1000)
    done = command("run", "hub", "--rig", "mine.toml", "--duration", "1.2 s", "--out", "hub.h5", "--json")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["status"]) == (0, "completed")
    assert "hardware-timed single point" in done.stdout
    assert min(summary["rate_hz"]) > 100
    assert np.ptp(summary["rate_hz"]) < 3
    with h5py.File("hub.h5") as file:
        steps_s = np.diff(file["time"])
    assert steps_s[steps_s > 1.5e-4] == pytest.approx([0.0072], abs=3e-4)


def test_a_refusal_by_the_cards_is_bad_input(bench):
    with pytest.raises(labrig.InputError, match="channel 5, range_v"):
        labrig.run("ring5", rig=bench.wire(5).rig({"range_v": 3}))
    assert bench.log == []


def test_without_the_driver_two_lines_say_what_to_install(tmp_path, monkeypatch):
    if any(map(ctypes.util.find_library, ("nidaqmx", "nicaiu"))):
        pytest.skip("NI-DAQmx is installed here")
    channels = "".join(f'[[channel]]\nai = "Dev1/ai{pin}"\nao = "Dev2/ao{pin}"\n' for pin in range(5))
    (tmp_path / "bench.toml").write_text(f'backend = "nidaqmx"\n{channels}')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LABRIG_LOCK_DIR", str(tmp_path / "locks"))
    done = command("devices")
    first, second = done.stderr.splitlines()
    assert done.returncode == 1
    assert "NI-DAQmx driver is not installed" in first
    assert "ni.com/downloads" in second
    with pytest.raises(labrig.RunError) as raised:
        labrig.run("ring5", rig="bench.toml")
    assert str(raised.value).splitlines()[1:] == [second]


def test_a_cut_wire_is_named_and_is_no_sound_result(bench):
    bench.state.top_speed = 20
    bench.wire(5).generators[2].ao = -1
    summary = labrig.run("ring5", rig=bench.rig(), knobs={"k": -0.15}, duration="1 s").summary
    assert "dead channel" in summary.verdict
    assert summary.warnings[0].startswith("Node 3: the voltage")
