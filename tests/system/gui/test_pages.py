"""Comparing, the library, the manual, and what is remembered."""

import re

import numpy as np
import pytest
from PySide6.QtCore import QSettings, Qt, QUrl

import labrig
from labrig.control.prepare import prepare
from labrig.gui.frame.preferences import last_folder, last_plan
from labrig.gui.pages.manual import MANUAL
from labrig.gui.session.activity import IDLE, RUNNING
from labrig.gui.session.catalogue import catalogue

from .user import (
    choose,
    click,
    click_row,
    column_of,
    enter,
    error_in,
    look,
    menu,
    name_file,
    scope_in,
    start,
    through_dialog,
    turn_to,
    until,
)

PULSED = """
settle = 100
[params]
when = 400
[[layer]]
name = "a"
size = 2
[[stimulus]]
kind = "pulse"
nodes = [2]
amplitude = 1
width = 0.5
start = "when"
period = 300
"""


def test_a_run_is_compared_with_the_equations_at_its_present_knobs(window, tmp_path):
    start(window)
    page = turn_to(window, "Compare")
    enter(window.workspace.knobs.rows["k"].field, "-0.25")
    run = window.session.run
    until(lambda: run.knobs == {"k": -0.25})
    settled_s = run.time_s + 1.2
    until(lambda: run.time_s > settled_s)
    ideal_hz = labrig.sweep(
        "ring5", "ideal", axes={"k": [-0.25]}, trials=1, out=window.session.folder / "a.h5"
    ).rate_hz
    until(lambda: page.table.rows and column_of(page.table, 2) == pytest.approx(ideal_hz.ravel(), rel=0.003))
    look(window, "compare")
    own, simulated, percent = (column_of(page.table, place) for place in (1, 2, 3))
    assert own == pytest.approx(until(lambda: window.session.present).rate_hz, rel=0.01)
    assert percent == pytest.approx(100 * (own / simulated - 1), abs=0.01) and abs(percent).min() > 0.5
    shown = np.array([row[1:] for row in page.table.rows])
    menu(window, "Export view as figure")
    until(window.figure.saves[".svg"].isEnabled, 60)
    look(window, "compared")
    click(window.figure.saves[".svg"])
    name_file(window, tmp_path / "both")
    saved = np.genfromtxt(tmp_path / "both.csv", delimiter=",", skip_header=1, encoding="utf-8-sig")
    assert saved[:, 1:3] == pytest.approx(shown[:, :2], rel=1e-5)
    assert saved[:, 3:5] == pytest.approx(shown[:, 3:5], abs=1e-3)
    assert saved[:, 5:7] == pytest.approx(shown[:, 5:7], abs=0.6, nan_ok=True)
    assert "B: SIMULATED, ring5_on_ideal.h5" in (tmp_path / "both.svg").read_text("utf-8")
    assert {each.name for each in tmp_path.glob("both-*")} == {
        f"both-{side}-simulated.{kind}" for side in "AB" for kind in ("csv", "h5")
    }
    turn_to(window, "Compare")
    click(window.workspace.doing.coupling)
    until(lambda: page.table.rows and not column_of(page.table, 2).any())


def test_an_experiments_own_pulses_are_logged_and_trigger(window, tmp_path):
    (tmp_path / "pulsed.toml").write_text(PULSED)
    through_dialog(window, "Open experiment", tmp_path / "pulsed.toml")
    until(lambda: window.session.state == RUNNING)
    traces, log = window.traces, window.workspace.log
    choose(traces.triggering.source, "pulse")
    until(lambda: traces.state.text() == "triggered")
    picture = traces.picture
    assert traces.triggering.mode.currentText() == "Normal" and (
        picture.origin_s - 0.4 + 0.15
    ) % 0.3 == pytest.approx(0.15)
    K = picture.samples.read(
        "K", picture.samples.rows_between(picture.origin_s - 1e-4, picture.origin_s + 1e-4)
    )
    assert K[:, 1].tolist() == [0] * 5 + [1] * 6
    until(lambda: log.count() >= 2)
    assert [log.item(at).text() for at in (0, 1)] == [
        f"{at} s   pulse of 1 from stimulus 1" for at in ("0.400", "0.700")
    ]
    choose(traces.triggering.source, "step")
    enter(window.workspace.knobs.rows["when"].field, "450")
    (turn,) = until(lambda: [each for each in window.session.run.events if each.kind == "knob"])
    until(lambda: traces.picture.origin_s == turn.time_s)


def test_the_library_finds_opens_resumes_and_draws(window, tmp_path):
    with labrig.start("ring5", out=tmp_path / "noted.h5", knobs={"k": -0.2}, endless=True) as run:
        run.note("<b>the third</b> board was warm")
    (tmp_path / "torn.h5").write_bytes(b"\x89HDF and no more")
    through_dialog(
        window,
        "Open recording",
        labrig.sweep("ring5", duration="0.6 s", trials=1, out=tmp_path / "s.h5").path,
    )
    enter(window.sweeps.trials, "120")
    click(window.sweeps.start)
    until(lambda: window.session.state != IDLE and window.sweeps.progress.value())
    click(window.sweeps.abort)
    until(lambda: window.session.state == IDLE)
    begun = window.session.opened.data
    assert (
        not begun.done.all()
        and re.fullmatch(r"s_sweep_[\d_-]{19}", begun.path.stem)
        and window.session.stem == "s"
    )

    page = turn_to(window, "Library")
    until(lambda: page.list.model().rowCount() == 4)
    torn = next(each for each in catalogue(tmp_path) if each.path.name == "torn.h5")
    assert torn.verdict == "cannot be read"
    enter(page.search, "WAS WARM")
    click_row(page.list, 0)
    assert "k = -0.2" in page.details.toPlainText() and "<b>the third</b>" in page.details.toPlainText()
    assert page.list.model().rowCount() == 1 and not page.resume.isEnabled()
    page.search.clear()
    look(window, "library")
    enter(page.search, "s_sweep")
    click_row(page.list, 0)
    click(page.resume)
    until(lambda: window.session.opened and window.session.opened.data.status == "completed")
    assert window.session.opened.data.path == begun.path and window.sweeps.progress.value() == begun.done.size
    look(window, "sweep")

    turn_to(window, "Library")
    enter(page.search, "sweep,")
    until(lambda: "Reading" not in page.folder.text())
    click_row(page.list, 0)
    click_row(page.list, 1, Qt.KeyboardModifier.ControlModifier)
    click(page.figure)
    until(window.figure.saves[".pdf"].isEnabled)
    click(window.figure.saves[".pdf"])
    name_file(window, tmp_path / "both.pdf")
    assert not error_in(window)
    assert sorted(path.name for path in tmp_path.glob("both*")) == ["both-1.csv", "both-2.csv", "both.pdf"]


def test_a_run_that_ends_while_frozen_can_be_thawed_to_its_end(window):
    run, traces = start(window), window.traces
    click(traces.freeze)
    frozen = traces.picture
    until(lambda: run.time_s > frozen.stop_s + 0.3)
    click(window.toolbar.stop)
    until(lambda: window.session.state == IDLE)
    assert traces.picture.stop_s == pytest.approx(frozen.stop_s)
    click(traces.freeze)
    assert traces.picture.stop_s == pytest.approx(run.time_s, abs=1e-3)


def test_the_manual_is_read_searched_and_followed(window):
    menu(window, "Open the manual")
    page = window.manual
    assert page.contents.count() == len([*MANUAL.glob("*.md")]) and page.text.toPlainText().startswith(
        "The scope"
    )
    look(window, "manual")
    page.text.anchorClicked.emit(QUrl("files.md#rig"))
    assert page.text.cursorForPosition(page.text.rect().topLeft()).block().text() == "Rig"
    enter(page.search, "RTSI")
    assert page.text.textCursor().selectedText() == "RTSI"


def test_the_folder_the_rig_and_the_experiment_are_remembered(qtbot, tmp_path):
    (tmp_path / "data").mkdir()
    (rig := tmp_path / "mine.toml").write_text('backend = "ideal"')
    with scope_in(tmp_path, "hub") as window:
        through_dialog(window, "Folder for recordings", tmp_path / "data")
        through_dialog(window, "Open rig", rig)
    settings = QSettings(str(tmp_path / "scope.ini"), QSettings.Format.IniFormat)
    plan, trouble = last_plan(settings, prepare(), ["rig", "experiment"], {})
    assert (plan.experiment_source, plan.rig_source, trouble) == ("hub", str(rig), "")
    assert last_folder(settings) == tmp_path / "data"
    rig.unlink()
    plan, trouble = last_plan(settings, prepare(), ["rig"], {})
    assert (plan.experiment_source, plan.rig_source) == ("ring5", "sim") and "mine.toml" in trouble
