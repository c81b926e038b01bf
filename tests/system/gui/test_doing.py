"""What is done in the window reaches the loop and the recording."""

import numpy as np
import pytest
from hardware.conftest import bench, standin_library  # noqa: F401
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog, QMessageBox

import labrig
from labrig.config.sources import read_experiment
from labrig.gui.kit.theme import ORANGE
from labrig.gui.session.activity import IDLE, RUNNING

from .user import (
    agree,
    choose,
    click,
    enter,
    error_in,
    let_run,
    menu,
    painted,
    pixel_of,
    press,
    question_in,
    scope_in,
    start,
    through_dialog,
    traced,
    until,
)


def test_a_day_at_the_bench(qtbot, tmp_path):
    with scope_in(tmp_path, "memristive-pair") as window:
        run, session, doing, knobs = (
            start(window),
            window.session,
            window.workspace.doing,
            window.workspace.knobs.rows,
        )

        def done(act):
            count = len(run.events)
            act()
            until(lambda: len(run.events) > count and not session.turning)

        until(lambda: run.time_s > 0.8)
        enter(window.toolbar.past, "0.5")
        clicked_s = run.time_s
        click(window.toolbar.record)
        until(lambda: window.status.recording.text() == "● RECORDING")
        begun_s = run.time_s
        until(lambda: not window.toolbar.experiment.isEnabled(), 30)

        done(lambda: enter(knobs["z0"].field, "-1,25"))
        done(lambda: QTest.keyClick(knobs["k"].slider, Qt.Key.Key_Right))
        enter(knobs["max_gain"].field, "-1")
        assert knobs["max_gain"].field.text() == "1"
        done(lambda: click(doing.coupling))
        assert doing.coupling.text() == "Coupling OFF"
        until(lambda: run.time_s > run.events[-1].time_s + 0.02)
        done(lambda: click(doing.coupling))
        done(lambda: click(doing.reset))
        choose(doing.target, "node 2")
        done(lambda: click(doing.pulse))
        done(lambda: enter(doing.note, "<b>switch</b>"))
        until(lambda: window.workspace.log.count() == 7)
        assert window.workspace.log.item(6).text().endswith("<b>switch</b>")
        window.workspace.docks["States"].raise_()
        until(lambda: painted(window.views.states.canvas, QColor(ORANGE)).sum() > 100, 30)

        menu(window, "Quit")
        assert "A recording is under way" in question_in(window) and run.recording
        click(window.question.cancel)
        click(window.toolbar.record)
        until(lambda: window.status.message.text().startswith("Saved"))
        assert run.status == "running"
        recording = labrig.load(run.path)
        assert clicked_s - 0.501 <= recording.span_s[0] <= begun_s - 0.499
        assert [(event.kind, event.name) for event in recording.events] == [
            ("knob", "z0"),
            ("knob", "k"),
            *[("coupling", "coupled")] * 2,
            ("reset", "memristors"),
            ("pulse", "amplitude"),
            ("note", ""),
        ]
        off, on = (event.tick for event in recording.events[2:4])
        ticks = np.round(recording.time * recording.sample_rate_hz)
        assert not recording.K[(ticks >= off) & (ticks < on)].any() and recording.K[ticks == off - 1].any()

        through_dialog(window, "Save knobs", tmp_path / "mine.toml")
        assert read_experiment(tmp_path / "mine.toml").params == {"k": 0.00251, "z0": -1.25, "max_gain": 1.0}
        through_dialog(window, "Save knobs", tmp_path / "mine.toml")
        assert "never overwrites" in error_in(window)

        click(window.toolbar.safe)
        until(lambda: session.state == IDLE)
        assert window.status.outputs.text() == "Outputs safe" and window.traces.frozen


def test_the_guard_speaks_in_the_window(window, tmp_path):
    delayed = tmp_path / "delayed.toml"
    delayed.write_text(
        '[params]\nk = 0.1\ndelay = 0\nu0 = 0\n[generator]\nstart = { u = "u0" }\n[[layer]]\nname = "<i>a"\n'
        'size = 3\n[[coupling]]\ntopology = "ring"\nk = "k"\ndelay = "delay"\n'
    )
    through_dialog(window, "Open experiment", delayed)
    until(lambda: window.session.state == RUNNING)
    knobs = window.workspace.knobs.rows
    assert not knobs["u0"].isEnabled() and "before the run" in knobs["u0"].toolTip()
    enter(knobs["delay"].field, "0.001")
    assert "shorter than the loop's own latency" in until(lambda: error_in(window))
    until(lambda: knobs["delay"].field.text() == "0")
    enter(knobs["k"].field, "5")
    until(lambda: "unstable" in window.status.verdict.text())
    assert "s: The loop is unstable" in window.workspace.verdict.toPlainText()
    enter(knobs["k"].field, "0.1")
    until(lambda: window.status.now.text() == "Now: sound")
    assert "unstable" in window.status.verdict.text()


def test_a_stop_while_starting_leaves_nothing_running(window):
    click(window.toolbar.start)
    click(window.toolbar.safe)
    until(lambda: window.session.state == IDLE)
    assert not error_in(window)
    assert not (window.session.run and window.session.run.outputs_live)


def test_bad_files_are_explained(window, tmp_path):
    bad = tmp_path / "bad.toml"
    bad.write_text('[[layer]]\nname = "a"\nsise = 3\n')
    through_dialog(window, "Open experiment", bad)
    assert 'Did you mean "size"?' in error_in(window)
    through_dialog(window, "Open rig", bad)
    assert "backend: this key is missing" in error_in(window)
    (tmp_path / "torn.h5").write_bytes(b"\x89HDF and no more")
    through_dialog(window, "Open recording", tmp_path / "torn.h5")
    assert "torn.h5" in error_in(window) and "fault in labrig" not in error_in(window)
    assert (window.toolbar.experiment.currentText(), window.toolbar.rig.currentText()) == ("ring5", "sim")


def test_the_layout_is_remembered(qtbot, tmp_path):
    with scope_in(tmp_path) as window:
        window.workspace.docks["Spikes"].close()
        window.workspace.addDockWidget(
            Qt.DockWidgetArea.BottomDockWidgetArea, window.workspace.docks["Network"]
        )
        choose(window.traces.span, "200 ms")
    with scope_in(tmp_path) as window:
        assert (
            not window.workspace.docks["Spikes"].isVisible() and window.traces.span.currentText() == "200 ms"
        )
        assert (
            window.workspace.dockWidgetArea(window.workspace.docks["Network"])
            == Qt.DockWidgetArea.BottomDockWidgetArea
        )
        menu(window, "Reset layout")
        assert window.workspace.docks["Spikes"].isVisible()
        assert (
            window.workspace.dockWidgetArea(window.workspace.docks["Network"])
            == Qt.DockWidgetArea.RightDockWidgetArea
        )


def test_real_cards_need_consent_and_obey_the_safe_key(window, bench):  # noqa: F811
    bench.wire(5, volts_per_unit=2.0)
    bench.state.top_speed = 0.5
    through_dialog(window, "Open rig", bench.rig({"safe_v": 0.25, "volts_per_unit": 2.0}))
    choose(window.toolbar.experiment, "ring5")
    until(lambda: not window.session.files.jobs)
    click(window.toolbar.start)
    until(lambda: question_in(window))
    click(window.question.cancel)
    let_run(0.1)
    assert window.toolbar.badge.text() == "REAL CARDS"
    assert window.session.state == IDLE and not any(bench.peaks_v())

    click(window.toolbar.start)
    agree(window, "up to ±10 V")
    until(lambda: window.traces.picture and window.traces.picture.origin_s > 0.1)
    assert window.status.outputs.text() == "OUTPUTS LIVE" and not window.toolbar.rig.isEnabled()
    click(window.traces.freeze)
    let_run(0.1)
    screen, picture = window.traces.display, window.traces.picture
    u = picture.samples.read("u", picture.samples.rows_between(picture.start_s, picture.stop_s))
    lowest, bottom = (
        pixel_of(screen.canvas, screen.view, 0, y).y()
        for y in (screen.lanes[0].y_of(2 * u[:, 0].min()), screen.lanes[0].bottom)  # volts, not model units
    )
    rows = np.nonzero(traced(screen, window.traces.feed.colours[0])[:bottom])[0]
    assert rows.max() == pytest.approx(lowest, abs=2)

    run, knob = window.session.run, window.workspace.knobs.rows["k"].field
    window.activateWindow()
    knob.setFocus()
    until(knob.hasFocus, 30)
    knob.selectAll()
    QTest.keyClicks(knob, "5")
    window.traces.setFocus()
    assert knob.text() == "-0.05" and not window.session.turning
    enter(knob, "5")
    assert "unstable" in until(lambda: question_in(window)) and "clip at 10 V" in question_in(window)
    press(Qt.Key.Key_Return)
    press(Qt.Key.Key_Escape)
    until(lambda: knob.text() == "-0.05" and not question_in(window), 30)
    enter(window.workspace.doing.amplitude, "7")
    click(window.workspace.doing.pulse)
    assert "Fire a pulse of 7?" in until(lambda: question_in(window))
    click(window.question.cancel)
    enter(knob, "-0.2")
    until(lambda: run.knobs == {"k": -0.2})
    assert not question_in(window) and max(bench.peaks_v()) < 6  # nowhere near the rail
    enter(knob, "1.5")
    agree(window, "Set k = 1.5?")
    until(lambda: run.knobs == {"k": 1.5})
    enter(knob, "-0.1")
    click(window.workspace.doing.coupling)
    until(lambda: not run.coupled)

    menu(window, "Export window")
    dialog = next(each for each in window.findChildren(QFileDialog) if each.isVisible())
    box = QMessageBox(dialog)  # as the dialog's own, for a name that it cannot find
    box.setWindowModality(Qt.WindowModality.ApplicationModal)
    box.show()
    until(box.isActiveWindow, 30)
    press(Qt.Key.Key_F12, Qt.KeyboardModifier.ShiftModifier)
    until(lambda: window.status.outputs.text() == "Outputs safe" and window.session.state == IDLE, 30)
    assert bench.outputs_v() == [0.25] * 5
    box.close()
    dialog.close()

    click(window.toolbar.start)
    agree(window, "The coupling was OFF")
    until(lambda: window.session.state == RUNNING)
    bench.cards["PXI1Slot3"].unplugged = 1
    until(lambda: window.session.state == IDLE)
    assert window.status.outputs.text() == "OUTPUTS MAY BE LIVE" and "Switch off" in error_in(window)
    bench.cards["PXI1Slot3"].unplugged = 0
    click(window.toolbar.safe)
    until(lambda: not window.session.danger, 30)
    assert bench.outputs_v() == [0.25] * 5 and window.status.outputs.text() == "Outputs safe"

    window.turn_to(window.sweeps)
    click(window.sweeps.start)
    agree(window)
    until(lambda: bench.outputs_v() != [0.25] * 5)
    assert window.status.outputs.text() == "OUTPUTS LIVE"
    click(window.toolbar.safe)
    until(lambda: window.session.state == IDLE)
    assert bench.outputs_v() == [0.25] * 5 and window.session.opened.data.status == "stopped"
