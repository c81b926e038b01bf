"""labrig check through the stand-in, whose virtual clock makes the timing exact."""

import getpass
import platform
from pathlib import Path

import pytest
from calibration.helpers import command

QUICK = ("--duration", "50ms", "--json")


def test_the_highest_rate_is_really_tried_with_the_outputs_at_the_safe_level(bench):
    bench.wire(2, ai="Dev1", ao="Dev1")  # 0.4 ms for a read and a write
    done = command("check", "--rig", bench.rig({"safe_v": 0.01}, rate="5 kHz"), *QUICK)
    assert (done.code, done.json["status"], done.json["simulated"]) == (1, "failed", False)
    held = {each["rate_hz"]: each["held"] for each in done.json["trials"]}
    assert held == {5000: False, 3000: False, 2000: True}
    assert done.json["highest_rate_hz"] == 2000
    assert done.json["trials"][0]["mode"].startswith("on-demand")
    assert done.json["trials"][0]["work_s"]["median"] == pytest.approx(4e-4, rel=0.1)
    assert "5 kHz, was not held" in done.json["warnings"][-1]
    assert done.json["advised"] == {
        "timing": "on-demand",
        "rate": "2 kHz",
        "latency_ticks": pytest.approx(0.84, abs=0.03),
    }
    assert bench.peaks_v() == [0.01] * 2


def test_a_rate_that_the_cards_refuse_is_not_held(bench):
    bench.wire(2)  # its outputs reach 350 kHz
    done = command("check", "--rig", bench.rig(rate="300 kHz"), *QUICK)
    own, higher = done.json["trials"]
    assert (done.code, own["mode"]) == (0, "hardware-timed single point")
    assert done.json["highest_rate_hz"] == pytest.approx(100e6 / 333)  # the card's nearest
    assert own["interval_s"]["median"] == pytest.approx(1 / 3e5, rel=0.03)
    assert "too high" in higher["error"]
    assert done.json["advised"] == {"timing": "hardware", "rate": "300 kHz", "latency_ticks": 1}


def test_a_restart_fails_the_rate_and_the_tolerant_mode_is_advised(bench):
    rig = bench.wire(2).rig()
    bench.state.top_speed = 100
    bench.inject("write", stall_s=0.001, after=1000, every=50_000, times=3)  # one in each mode
    done = command("check", "--rig", rig, "--no-search", "--duration", "1s", "--json")
    assert (done.code, done.json["trials"][0]["restarts"], done.json["highest_rate_hz"]) == (1, 1, None)
    held = {timing: trial["held"] for timing, (trial,) in done.json["modes"].items()}
    assert held == {"hardware": False, "clocked-input": True, "on-demand": True}
    assert done.json["advised"] == {"timing": "clocked-input", "rate": "50 kHz", "latency_ticks": 0.52}


@pytest.mark.parametrize(
    ("lack", "code", "status"), [({"chassis": 2}, "-89125", 0), ({"untimed_outputs": 2}, "-201116", 1)]
)
def test_the_other_modes_are_tried_where_the_first_fails(bench, lack, code, status):
    bench.cards["PXI1Slot3"].set(**lack)
    bench.state.objection = "at start"
    done = command("check", "--rig", bench.wire(1).rig(), "--no-search", *QUICK)
    assert (done.code, done.json["advised"]["timing"]) == (status, "clocked-input")
    assert code in done.json["warnings"][-1]


def test_the_loop_back_measures_each_wire_and_names_the_rest(bench):
    bench.wire(6, loopback=[1, 1, 1, 1, 1, 0], volts_per_unit=0.99, offset_v=0.004, noise_v=0.001)
    bench.state.settling_s = 1e-7  # all but the first input see an output within its own tick
    _, _, cut, one, two, _ = bench.generators
    cut.ao, one.ao, two.ao = -1, two.ao, one.ao
    done = command("check", "--rig", bench.rig(latency_ticks=2), "--loopback", "--no-search", *QUICK)
    channels, warnings = done.json["channels"], " ".join(done.json["warnings"])
    assert done.code == 1
    assert [each["status"] for each in channels] == ["ok", "ok", "no wire", "swapped", "swapped", "no wire"]
    for each in channels[:2]:
        assert each["latency_ticks"] == 1
        assert (each["gain"], each["offset_v"]) == pytest.approx((0.99, 0.004), abs=2e-4)
        assert each["noise_v"] == pytest.approx(0.001, rel=0.05)
    assert [each["crosstalk_from"] for each in channels[:2]] == [None, None]
    assert "channel 3 (PXI1Slot2/ai2, PXI1Slot3/ao2): no wire" in warnings
    assert "latency of channel 1, 2 is 1 tick(s)" in warnings
    assert max(bench.peaks_v()) <= 1
    assert bench.outputs_v() == [0] * 6


def test_crosstalk_is_measured_and_all_is_reported_with_no_ones_name(bench, monkeypatch):
    home = bench.folder / "Иван Petrov"
    (home / "rigs").mkdir(parents=True)
    monkeypatch.setattr(Path, "home", lambda: home)
    monkeypatch.setattr(getpass, "getuser", lambda: "ipetrov")
    monkeypatch.setattr(platform, "node", lambda: "PETROV-PC")
    bench.wire(3, loopback=1).cards["PXI1Slot2"].ghost_s = 2e-6  # e^-5 is left after 10 µs
    bench.inject("read", 200015, after=1300)  # in the second mode
    keys = {"rate": "10 kHz", "timing": "clocked-input", "title": "Petrov's, room 4"}
    rig = bench.rig(name="Иван Petrov/rigs/ipetrov_petrov-pc.toml", **keys)
    done = command("check", "--rig", rig, "--loopback", "--no-search", "--report", "r.txt", *QUICK)
    first, *others = done.json["channels"]
    assert (done.code, first["crosstalk_from"], first["latency_ticks"]) == (0, None, 0)
    assert [each["crosstalk_from"] for each in others] == [1, 2]
    assert [each["crosstalk"] for each in others] == pytest.approx([0.00678] * 2, rel=0.02)
    report = Path("r.txt").read_text("utf-8")
    facts = ["would pass for coupling", "Set latency_ticks = 0.3", "NI-DAQmx 24.0.0", "numba 0.", "PXIe-6738"]
    facts += [
        "warning 200015",
        'timing = "hardware"',
        'timing = "on-demand"',
        "work in a tick",
        "PXI1Slot3/ao2",
    ]
    assert [fact for fact in facts if fact not in report] == []
    assert [name for name in ("petrov", "иван", bench.folder.name) if name in report.lower()] == []


def test_a_rig_that_cannot_open_is_refused_and_reported(bench):
    rig = bench.wire(1).rig({"range_v": 3}, timing="hardware")
    done = command("check", "--rig", rig, "--report", "r.txt")
    report = Path("r.txt").read_text("utf-8")
    assert (done.code, bench.log) == (2, [])
    assert "channel 1, range_v" in done.err
    assert all(fact in report for fact in ("bench.toml: channel 1, range_v", "PXIe-6363", '"range_v": 3'))
    assert bench.folder.name not in report
    for taken in ("r.txt", "nowhere/r.txt"):
        again = command("check", "--rig", bench.rig(), "--report", taken)
        assert (again.code, "Choose another name" in again.err, bench.log) == (2, True, [])
