"""labrig calibrate, blind, through the stand-in."""

import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from calibration.helpers import HIDDEN, assert_found, command, ring_rate_hz
from support import interrupt, launch

import labrig


def test_a_hidden_bench_is_found_and_its_twin_gives_its_rate(bench):
    hidden = {**HIDDEN, "input_gain": [1 / scale for scale in HIDDEN["ao_volts_per_unit"]]}
    del hidden["ao_volts_per_unit"]
    rig = bench.wire(5, **hidden).rig({"safe_v": 0.01}, latency_ticks=3)
    bench.state.scan_skew = 1
    rig.write_text("# by the window\n" + rig.read_text("utf-8"), "utf-8")
    bench.inject("wait", stall_s=0.001, after=30_000)  # a restart must not spoil the fit
    done = command("calibrate", "--rig", rig, "--out", "found.toml", "--duration", "1s", "--json")
    assert (done.code, done.json["simulated"]) == (0, False)
    assert_found(done.json["channels"], HIDDEN)
    warnings = " ".join(done.json["warnings"])
    assert "channel 2 (PXI1Slot2/ai1, PXI1Slot3/ao1): inverted" in warnings
    assert "ticks, where the rig file has 3. The new rig file has 1." in warnings
    assert "restarted" in warnings
    assert max(bench.peaks_v()) <= 2.001
    assert bench.outputs_v() == [0.01] * 5
    copy = Path("found.toml").read_text("utf-8")
    assert "# by the window" in copy
    assert tomllib.loads(copy)["latency_ticks"] == 1

    calibrated = labrig.run("ring5", rig="found.toml", knobs={"k": -0.25}, duration="0.8 s").summary
    truth_hz = np.median(calibrated.rate_hz)
    assert truth_hz > 150
    assert ring_rate_hz("found-twin.toml", "twin.h5") == pytest.approx(truth_hz, rel=0.01)
    assert "node 1 has eps = 0.105, not 0.1; node 1 has a = 0.997" in " ".join(calibrated.warnings)
    assert "node 2 has time_unit = 1.02 ms" in " ".join(calibrated.warnings)


def test_wiring_faults_are_named_by_their_pins(bench):
    bench.wire(7)
    one, two, cut, unread, loud, looped, _ = bench.generators
    one.ao, two.ao = two.ao, one.ao
    cut.ao, unread.ai, loud.volts_per_unit, looped.loopback = -1, -1, 6.0, 1
    done = command("calibrate", "--rig", bench.rig(output_limit_v=0.5), "--duration", "250tu")
    assert done.code == 1
    for node, status in enumerate(["swapped", "swapped", "dead", "dead", "saturated", "dead"]):
        assert f"channel {node + 1} (PXI1Slot2/ai{node}, PXI1Slot3/ao{node}): {status}" in done.out
    assert "Warning: channel 7" not in done.out
    assert "loop-back wire" in done.out
    assert max(bench.peaks_v()) <= 0.5
    assert [path.name for path in Path().glob("*.toml")] == ["bench.toml"]


def test_ctrl_c_leaves_the_outputs_safe_and_writes_nothing(bench):
    rig = bench.wire(1).rig({"safe_v": 0.01})
    with launch("calibrate", "--rig", rig, "--duration", "500s") as process:
        while bench.peaks_v()[0] < 0.1 and process.poll() is None:
            time.sleep(0.02)
        interrupt(process)
        assert "Stopped before the end" in process.communicate()[1]
    assert (process.returncode, bench.outputs_v()) == (1, [0.01])
    assert not [*Path().glob("*calibrated*")]


def test_a_slow_stalling_bench_gets_the_model_its_latency_and_a_twin_that_stalls(bench):
    bench.wire(2).stall(0.05, 0.0007).state.scan_skew = 1
    rig = bench.rig(rate="20 kHz", timing="clocked-input", latency_ticks=2)
    done = command("calibrate", "--rig", rig, "--out", "found.toml", "--json")
    assert 'compensate_latency = "model" is recommended' in " ".join(done.json["notes"])
    found, twin = (tomllib.loads(Path(name).read_text("utf-8")) for name in ("found.toml", "found-twin.toml"))
    assert found["compensate_latency"] == twin["compensate_latency"] == "model"
    assert 0 < found["latency_ticks"] < 1
    assert twin["sim"]["free_running"] and twin["sim"]["scan_rate"]
    on_bench, on_twin = (labrig.run("pair", name).summary for name in ("found.toml", "found-twin.toml"))
    assert on_bench.coupling_error < 0.03
    assert on_twin.trouble_ticks["missed"] == pytest.approx(on_bench.trouble_ticks["missed"], rel=0.5)
    assert on_twin.rate_hz == pytest.approx(on_bench.rate_hz, rel=0.02)  # their stalls fall differently
