"""What the window shows of a running hub network. The tests share one run, and leave it as it was."""

import re

import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import labrig
from labrig.analysis.rising_edges import rising_edges
from labrig.gui.kit.theme import ORANGE, SKY, TEXT
from labrig.gui.kit.widgets import Label

from .user import (
    choose,
    click,
    column_of,
    drag,
    enter,
    let_run,
    look,
    menu,
    name_file,
    painted,
    pixel_of,
    scope_in,
    start,
    through_dialog,
    traced,
    turn_to,
    turn_wheel,
    until,
)


@pytest.fixture(scope="module")
def hub(qapp, tmp_path_factory):
    with scope_in(tmp_path_factory.mktemp("hub"), "hub") as window:
        start(window)
        until(lambda: window.session.summary and window.session.summary.measured_s > 0.5)
        yield window


def next_picture(traces):
    last = traces.picture
    return until(lambda: traces.picture is not last and traces.picture)


@pytest.fixture
def traces(hub, qtbot):
    traces = hub.traces
    choose(traces.span, "50 ms")
    for choice, text in (
        (traces.triggering.mode, "Auto"),
        (traces.triggering.source, "u1"),
        (traces.triggering.edge, "Rising"),
    ):
        choose(choice, text)
    enter(traces.triggering.level, "0")
    next_picture(traces)
    return traces


def test_every_trace_is_rendered_at_its_voltage(traces):
    click(traces.freeze)
    screen, picture = traces.display, traces.picture
    u = picture.samples.read("u", picture.samples.rows_between(picture.start_s, picture.stop_s))
    lanes = [lane for lane in screen.lanes if lane.signal == "u"]
    assert [lane.nodes for lane in lanes] == [[node] for node in range(11)]
    for node, lane in enumerate(lanes):
        top, bottom, highest, lowest = (
            pixel_of(screen.canvas, screen.view, 0, y).y()
            for y in (lane.top, lane.bottom, lane.y_of(u[:, node].max()), lane.y_of(u[:, node].min()))
        )
        rows, columns = np.nonzero(traced(screen, traces.feed.colours[node])[top : bottom + 1])
        assert len(set(columns)) > 0.9 * screen.view.width()
        assert lowest - highest > 12
        assert (top + rows.min(), top + rows.max()) == pytest.approx((highest, lowest), abs=2)


def test_the_panels_are_rendered(hub, traces):
    views, colours = hub.views, traces.feed.colours
    for panel, colour in (
        (views.rates, colours[10]),
        (views.rates, QColor(TEXT)),
        (views.portrait, QColor(SKY)),
    ):
        hub.workspace.docks[panel.title].raise_()
        until(lambda panel=panel, colour=colour: painted(panel.canvas, colour).sum() > 60, 30)
    until(lambda: traced(views.raster, colours[5]).sum() > 60, 30)
    rates_hz = [rate[-1] for _, rate, _ in views.rates.curves[0].lines]
    assert rates_hz == pytest.approx(hub.session.summary.rate_hz, rel=0.02)
    links = views.network.links
    assert (len(links), links[0, 1], links[5, 0], links[0, 5]) == (40, -0.15, -0.05, -0.05)
    assert painted(views.network, QColor(ORANGE)).sum() > 300


@pytest.mark.parametrize(("edge", "sign"), [("Rising", 1), ("Falling", -1)])
def test_the_trigger_holds_an_edge_at_zero(traces, edge, sign):
    choose(traces.triggering.source, "u7")
    choose(traces.triggering.edge, edge)
    enter(traces.triggering.level, "0,5")
    until(lambda: next_picture(traces) and traces.state.text() == "triggered")
    for _ in range(5):
        picture = next_picture(traces)
        around = picture.origin_s + np.array([-4e-5, 0, 4e-5])
        before, at, after = np.interp(around, picture.samples.time, picture.samples.read("u")[:, 6])
        assert at == pytest.approx(0.5, abs=1e-3)
        assert sign * (after - before) > 0


def test_trigger_modes(traces):
    enter(traces.triggering.level, "9")
    until(lambda: traces.state.text() == "no edge")
    assert next_picture(traces)
    choose(traces.triggering.mode, "Normal")
    until(lambda: traces.state.text() == "waiting")
    waiting = traces.picture
    choose(traces.triggering.mode, "Single")
    let_run(0.2)
    assert traces.picture is waiting
    enter(traces.triggering.level, "0")
    until(traces.freeze.isChecked)
    caught_s = traces.picture.origin_s
    let_run(0.2)
    assert traces.picture.origin_s == caught_s > waiting.origin_s
    click(traces.freeze)  # arms it again
    until(lambda: traces.frozen and traces.picture.origin_s > caught_s)


def test_noise_on_a_falling_edge_is_no_rising_edge():
    time_s = np.arange(40_000) / 1e4
    noisy = -np.cos(2 * np.pi * time_s) + np.random.default_rng(1).normal(0, 0.01, len(time_s))
    assert rising_edges(time_s, noisy, 0.0) == pytest.approx([0.25, 1.25, 2.25, 3.25], abs=0.01)


def test_dragged_cursors_read_time_frequency_and_voltage(traces):
    click(traces.freeze)
    click(traces.measure)
    let_run(0.1)
    screen, cursors = traces.display, traces.cursors
    for line, time_s in zip(cursors.times, (0.005, 0.025), strict=True):
        drag(screen.canvas, *(pixel_of(screen.canvas, screen.view, x, -5.0) for x in (line.value(), time_s)))
    for line, volts in zip(cursors.levels, (-1.0, 1.5), strict=True):
        line.setValue(screen.lanes[3].y_of(volts))
    read = re.match(r"Δt = (\S+) ms +1/Δt = (\S+) Hz +ΔV = (\S+) V", cursors.text())
    click(traces.measure)
    assert [*map(float, read.groups())] == pytest.approx([20, 50, 2.5], rel=0.02)


def test_the_mouse_sets_the_trigger_level_and_the_time_base(traces):
    screen = traces.display
    start, end = (pixel_of(screen.canvas, screen.view, 0, screen.lanes[0].y_of(volts)) for volts in (0, 1.5))
    drag(screen.canvas, start, end)
    assert traces.trigger.level_v == float(traces.triggering.level.text()) == pytest.approx(1.5, abs=0.4)
    turn_wheel(screen.canvas, end, -1)
    assert traces.span.currentText() == "100 ms"


def test_channels_and_overlay(traces):
    ring2 = traces.channels.tree.topLevelItem(2)
    ring2.setCheckState(0, Qt.CheckState.Unchecked)
    choose(traces.layouts["u"], "Overlaid")
    until(lambda: traces.channels.text() == "Channels 6/11")
    names, gone = (
        [lane.name for lane in traces.display.lanes],
        traced(traces.display, traces.feed.colours[8]).sum() > 300,
    )
    ring2.setCheckState(0, Qt.CheckState.Checked)
    choose(traces.layouts["u"], "Stacked")
    assert names == ["u  ring1", "u  hub", "K  ring1", "K  hub"]
    assert not gone


def test_the_status_and_the_fit(hub, traces):
    status = hub.status
    assert hub.toolbar.badge.text() == "SIMULATED" and "SIMULATED" in hub.windowTitle()
    assert traces.display.caption.toPlainText().startswith("SIMULATED")
    assert [label.text() for label in (status.outputs, status.loop, status.clipped, status.recording)] == [
        "Simulated outputs live",
        "Loop 50 kHz",
        "Clipped 0",
        "Not recording",
    ]
    assert status.verdict.text().startswith("Run: sound") and status.now.text() == "Now: sound"
    assert re.match(r"Late [\d.]+ %", status.late.text()) and status.disk.text().endswith("GB free")
    look(hub, "traces")


def test_the_smallest_window_still_shows_the_outputs_and_the_safe_button(hub):
    hub.session.blockSignals(True)
    for label in (hub.status.now, hub.status.verdict):
        label.say("Run: inexact coupling, … · 12 warnings", "warn")
    # The widths of these live figures decide which label gives way.
    hub.status.late.say("Late 1.12 %", "plain")
    hub.status.error.say("Coupling error 7.8 %", "plain")
    hub.status.disk.say("81.4 GB free", "quiet")
    hub.resize(hub.minimumSize())
    let_run(0.1)
    try:
        assert (hub.width(), hub.height()) == (1100, 560)
        labels = [label for label in hub.status.findChildren(Label) if label.text()]
        shown = [label for label in labels if label.isVisible()]
        assert not hub.status.disk.isVisible()
        assert {hub.status.outputs, hub.status.now, hub.status.verdict} <= {*shown} < {*labels}
        for part in (*shown, hub.toolbar.safe, hub.toolbar.stop):
            assert part.visibleRegion().boundingRect().width() >= part.minimumSizeHint().width()
    finally:
        hub.session.blockSignals(False)
        hub.resize(1366, 700)
        let_run(0.1)


def test_each_channel_is_measured_as_the_run_is(hub, traces):
    page, summary = turn_to(hub, "Measure"), hub.session.summary
    until(lambda: page.table.rows, 30)
    look(hub, "measure")
    u = hub.session.run.latest(0.5)["u"]
    assert column_of(page.table, 1) == pytest.approx(summary.rate_hz, rel=0.005)
    assert column_of(page.table, 2) == pytest.approx(np.ptp(u, axis=0), rel=0.01)
    assert column_of(page.table, 5) == pytest.approx(summary.rate_hz, rel=0.01)
    turns = (column_of(page.table, 3) / 360 - summary.lag + 0.5) % 1 - 0.5
    assert turns == pytest.approx(0, abs=0.02)
    frequency_hz, decibels, _ = page.curves.lines[0]
    assert frequency_hz[decibels.argmax()] == pytest.approx(summary.rate_hz[0], abs=3)
    assert page.image.image.shape == (pytest.approx(2500, abs=1), 11)
    turn_to(hub, "Traces")


def test_the_live_view_becomes_a_figure_with_its_data(hub, traces, tmp_path):
    menu(hub, "Export view as figure")
    picture = traces.picture
    until(hub.figure.saves[".svg"].isEnabled)
    look(hub, "figure")
    click(hub.figure.saves[".svg"])
    name_file(hub, tmp_path / "view")
    assert "Two rings joined by a hub" in (tmp_path / "view.svg").read_text("utf-8")
    table = np.genfromtxt(tmp_path / "view.csv", delimiter=",", skip_header=1, encoding="utf-8-sig")
    kept = labrig.load(tmp_path / "view.h5")
    assert table[[0, -1], 0] == pytest.approx([picture.start_s, picture.stop_s], abs=3e-5)
    assert np.array_equal(
        table[:, 1:12].astype(np.float32), kept.read("u", kept.rows_between(*table[[0, -1], 0]))
    )
    assert kept.summary.rate_hz == pytest.approx(hub.session.summary.rate_hz, rel=0.005)
    enter(hub.figure.options["nodes"], "99")
    until(lambda: "nodes: " in hub.figure.preview.words, 30)
    turn_to(hub, "Traces")


def test_a_right_click_on_a_panel_offers_its_figure(hub, traces):
    canvas, before = hub.views.raster.canvas.viewport(), hub.figure.options

    def take_the_offer():
        for key in (Qt.Key.Key_Down, Qt.Key.Key_Return):
            QTest.keyClick(QApplication.activePopupWidget(), key)

    QTimer.singleShot(0, take_the_offer)
    QTest.mouseClick(
        hub.windowHandle(), Qt.MouseButton.RightButton, pos=canvas.mapTo(hub, canvas.rect().center())
    )
    until(lambda: hub.figure.options is not before and hub.figure.saves[".svg"].isEnabled(), 60)
    assert hub.figure.options["kind"].currentText() == "raster"
    turn_to(hub, "Traces")


def test_a_figure_keeps_the_panels_nodes_and_outlives_a_newer_one(hub, traces, tmp_path):
    choose(hub.views.portrait.up, "u9")
    hub.views.portrait.actions()[0].trigger()
    until(hub.figure.saves[".svg"].isEnabled, 60)
    click(hub.figure.saves[".svg"])
    hub.views.raster.actions()[0].trigger()
    until(hub.figure.saves[".svg"].isEnabled, 60)
    name_file(hub, tmp_path / "pair")
    assert re.findall(r">(u\d+) \(", (tmp_path / "pair.svg").read_text("utf-8")) == ["u1", "u9"]
    assert labrig.load(tmp_path / "pair.h5").samples
    turn_to(hub, "Traces")


def test_the_network_becomes_a_figure_with_its_links(hub, traces, tmp_path):
    for name, view in (("live", hub.views.network), ("edited", hub.experiment.network)):
        turn_to(hub, "Experiment" if name == "edited" else "Traces")
        links = until(lambda view=view: view.links, 30)
        view.actions()[0].trigger()
        until(hub.figure.saves[".pdf"].isEnabled, 60)
        click(hub.figure.saves[".pdf"])
        name_file(hub, tmp_path / name)
        rows = np.genfromtxt(tmp_path / f"{name}.csv", delimiter=",", skip_header=1, encoding="utf-8-sig")
        assert {(source - 1, target - 1): k for source, target, k, _ in rows} == links
    turn_to(hub, "Traces")


def test_the_live_view_is_exported(hub, traces, tmp_path):
    click(traces.freeze)
    through_dialog(hub, "Export view as CSV", tmp_path / "view")
    table = np.genfromtxt(tmp_path / "view.csv", delimiter=",", names=True, encoding="utf-8-sig")
    samples = traces.picture.samples
    rows = samples.rows_between(traces.picture.start_s, traces.picture.stop_s)
    assert len(table) == pytest.approx(2500, abs=1)
    assert np.array_equal(table["K6"].astype(np.float32), samples.read("K", rows)[:, 5])
