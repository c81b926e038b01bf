"""Turning a run while it goes."""

import numpy as np
import pytest
from support import experiment, until

import labrig
from labrig.config.sources import read_experiment

pytestmark = pytest.mark.usefixtures("folder")


def wait_ticks(run, tick):
    until(lambda: run.time_s * 50e3 > tick)


def test_each_change_takes_effect_whole_at_its_recorded_tick():
    file = experiment(
        params={"k": 0.01, "j": 0.0, "a": 0.7, "u0": 1.0},
        generator={"a": "a", "start": {"u": ["u0", -1.0]}},
        coupling=[
            {"topology": "ring", "k": "k", "memristor": {"b": 0, "z0": 3}},
            {"topology": "ring", "k": "j"},
        ],
    )
    file.write_text(f"# my words\n{file.read_text()}")
    with labrig.start(file, "sim-clean", out="a.h5", endless=True) as run:
        gains = {0: 0.01}
        for step in range(1, 20):
            gains[run.set(k=-0.001 * step, j=-0.002 * step)] = -0.003 * step
        gains[off := run.couple(False)] = 0.0
        wait_ticks(run, pulsed := run.pulse(0.5, 0.2, nodes=[2]))
        wait_ticks(run, pulsed + 20)
        gains[run.couple(True)] = -0.003 * 19
        reset = run.reset_memristors()
        noted = run.note("смена режима")
        for bad in ({"u0": 2}, {"kk": 1}, {"k": float("nan")}):
            with pytest.raises(labrig.InputError, match=next(iter(bad))):
                run.set(bad)
        run.save_experiment("saved.toml")
        wait_ticks(run, run.set(a=1.5, k=0, j=0) + 5000)
        assert run.latest(0.01)["u"] == pytest.approx(-1.5, abs=1e-3)
    assert (run.status, run.outputs_live) == ("stopped", False)
    with pytest.raises(labrig.RunError, match="ended"):
        run.set(k=0.1)

    recording = labrig.load("a.h5")
    gains[recording.events[-1].tick] = 0.0
    gain = np.array([*gains.values()])[np.searchsorted([*gains], np.arange(recording.samples), "right") - 1]
    expected = gain[:, None] * (recording.u[:, ::-1] - recording.u)
    expected[pulsed : pulsed + 10, 1] += 0.5
    np.testing.assert_allclose(recording.K, expected, atol=1e-6)
    assert abs(recording.read("z")[reset, 0] - 3) < 0.1
    logged = {(event.tick, event.kind) for event in recording.events}
    assert logged >= {(off, "coupling"), (pulsed, "pulse"), (reset, "reset"), (noted, "note")}
    assert [event.text for event in recording.events if event.kind == "note"] == ["смена режима"]
    assert any("was changed" in text for text in recording.summary.warnings)
    assert read_experiment("saved.toml").params == {"k": -0.019, "j": -0.038, "a": 0.7, "u0": 1.0}
    assert file.with_name("saved.toml").read_text().startswith("# my words")


def test_a_recording_can_begin_in_the_past_and_knows_the_knobs_of_that_time():
    with labrig.start(record=False, endless=True) as run:
        wait_ticks(run, run.set(k=-0.1) + 100_000)
        turned = run.set(k=-0.25)
        path = run.record(past_s=1.8)  # the test itself may be held up after the turn
        wait_ticks(run, turned + 5000)
        run.stop_recording()
        recording = labrig.load(path)
        wait_ticks(run, recording.span_s[1] * 50e3 + 1000)
        assert run.status == "running"
        assert len(run.spikes()[0]) > 100
    assert recording.status == "completed"
    assert recording.time[0] < turned / 50e3 < recording.time[-1]
    np.testing.assert_allclose(np.diff(recording.time), 2e-5)
    assert read_experiment(path).params == {"k": -0.1}
    assert [(event.tick, event.value) for event in recording.events] == [(turned, -0.25)]


def test_the_last_seconds_can_be_saved_after_the_end(folder):
    with labrig.start("ring5", duration="0.8 s", record=False) as run:
        run.wait()
    recording = labrig.load(run.record("last.h5", past_s=0.25))
    assert (recording.status, recording.samples) == ("completed", 12_500)
    np.testing.assert_array_equal(recording.u, run.latest(0.25)["u"])
