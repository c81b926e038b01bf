"""Viewing recordings and other programs' traces."""

import tracemalloc

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QImage
from scipy.io import loadmat

from labrig.analysis.sample_meter import SampleMeter
from labrig.analysis.settings import Settings
from labrig.control.prepare import prepare
from labrig.guard.run_events import Event
from labrig.guard.summarising import summarise
from labrig.loop.ring import Frames, frame_columns
from labrig.recording.writer import RecordingWriter

from .user import (
    click,
    column_of,
    drag,
    enter,
    error_in,
    let_run,
    look,
    pixel_of,
    through_dialog,
    traced,
    turn_to,
    turn_wheel,
    until,
)

SPIKE_S = 3000.5


@pytest.fixture
def hour(tmp_path):
    """An hour at 500 Hz, at rest but for one sample of node 2."""
    plan = prepare("ring5", "sim").at_rate(500.0)
    columns, ticks = frame_columns(plan), np.arange(3600 * 500)
    frames = Frames(ticks, np.zeros((len(ticks), columns["K"].stop), np.float32), columns)
    frames["u"][:] = -1.0
    frames["u"][round(SPIKE_S * 500), 1] = 2.0
    timing = {"mode": "written by a test", "rate_hz": 500.0}
    writer = RecordingWriter(tmp_path / "hour.h5", plan, timing)
    writer.add_frames(frames)
    writer.add_events([Event(round(SPIKE_S * 500), SPIKE_S, "knob", "k", 0.25)])
    writer.close(summarise(plan, SampleMeter(Settings.of(plan)), "completed", [], timing))
    return tmp_path / "hour.h5"


def test_an_hour_is_browsed_without_loading_it(window, hour, tmp_path):
    traces, screen = window.traces, window.traces.display
    through_dialog(window, "Open recording", hour)
    until(lambda: traces.picture)
    assert window.toolbar.badge.text() == "FILE · SIMULATED"
    until(lambda: screen.caption.toPlainText().startswith("SIMULATED"))
    let_run(0.2)
    spike = pixel_of(screen.canvas, screen.view, SPIKE_S, screen.lanes[1].y_of(1.5))
    until(lambda: traced(screen, traces.feed.colours[1])[spike.y(), spike.x() - 3 : spike.x() + 4].any(), 30)

    tracemalloc.start()
    try:
        while traces.picture.stop_s - traces.picture.start_s > 5:
            last = traces.picture
            turn_wheel(screen.canvas, pixel_of(screen.canvas, screen.view, SPIKE_S, -2.0), 5)
            until(
                lambda last=last: traces.picture.stop_s - traces.picture.start_s < last.stop_s - last.start_s,
                30,
            )
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert traces.picture.start_s < SPIKE_S < traces.picture.stop_s
    assert peak_bytes < hour.stat().st_size / 4

    before = traces.picture
    drag(screen.canvas, QPoint(400, 200), QPoint(300, 200))
    until(lambda: traces.picture.start_s > before.start_s, 30)
    for time_s, k in ((SPIKE_S - 10, -0.05), (SPIKE_S + 10, 0.25)):  # the network as it was then
        traces.centre_on(time_s)
        until(lambda k=k: window.views.network.links[0, 1] == k, 30)

    window.workspace.log.itemActivated.emit(window.workspace.log.item(0))
    through_dialog(window, "Export view as CSV", tmp_path / "view.csv")
    table = np.loadtxt(tmp_path / "view.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    assert len(table) == 25 and table[table[:, 2].argmax(), :3].tolist() == [SPIKE_S, -1.0, 2.0]
    through_dialog(window, "Export view for MATLAB", tmp_path / "view")
    assert loadmat(tmp_path / "view.mat")["u"] == pytest.approx(table[:, 1:6])
    through_dialog(window, "Export view as picture", tmp_path / "view.png")
    assert QImage(str(tmp_path / "view.png")).size() == screen.grab().size()
    click(traces.whole)
    assert traces.picture.stop_s - traces.picture.start_s == pytest.approx(3600, abs=0.01)
    assert not error_in(window)


def test_another_programs_traces(window, tmp_path):
    time_s = np.arange(5000) / 1e4
    table = np.column_stack([time_s, 2 * np.sin(600 * time_s), 2 * np.cos(600 * time_s)])
    np.savetxt(
        tmp_path / "bench.csv", table, delimiter=",", header="time (s),<b>left (V),right (V)", comments=""
    )
    through_dialog(window, "Open recording", tmp_path / "bench.csv")
    traces = window.traces
    until(lambda: traces.picture and window.views.raster.strokes.pixels.any())
    assert [lane.name for lane in traces.display.lanes] == ["<b>left", "right"]
    until(lambda: traced(traces.display, traces.feed.colours[1]).sum() > 1000, 30)
    assert window.toolbar.badge.text() == "FILE · imported" and not window.toolbar.start.isEnabled()
    assert "not known" in window.status.verdict.text()
    assert "10 kHz" in window.reading.words.text()

    measure = turn_to(window, "Measure")
    until(lambda: measure.table.rows, 30)
    assert column_of(measure.table, 1) == pytest.approx(600 / 2 / np.pi, rel=1e-3)
    assert column_of(measure.table, 2) == pytest.approx(4, rel=1e-3)
    assert column_of(measure.table, 3) == pytest.approx([0, -90], abs=0.2)  # the cosine leads

    click(window.reading.otherwise)
    enter(window.reading.fields["time_unit"], "ms")
    until(lambda: "10 MHz" in window.reading.words.text(), 30)
    look(window, "imported")

    np.savetxt(tmp_path / "bare.csv", table[:, 1:], delimiter=",")
    through_dialog(window, "Open recording", tmp_path / "bare.csv")
    assert "rate" in error_in(window)
    enter(window.reading.fields["sample_rate"], "5 kHz")
    until(lambda: "5 kHz" in window.reading.words.text() and not error_in(window), 30)
