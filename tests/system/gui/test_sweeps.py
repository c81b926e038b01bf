"""Running a sweep from the window, and its map."""

import numpy as np
import pytest
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest

import labrig
from labrig.gui.kit.theme import TEXT
from labrig.gui.session.activity import IDLE

from .user import (
    LEFT,
    choose,
    click,
    enter,
    error_in,
    let_run,
    painted,
    pixel_of,
    pixels,
    scope_in,
    through_dialog,
    until,
)


def set_axis(axis, *texts):
    choose(axis.knob, texts[0])
    for field, text in zip((axis.first, axis.last, axis.count), texts[1:], strict=True):
        enter(field, text)


def test_the_map_shows_the_file_and_marks_doubtful_points(qtbot, tmp_path):
    with scope_in(tmp_path, "hub", duration="0.6 s") as window:
        page, plot = window.sweeps, window.sweeps.map
        window.turn_to(page)
        page.own_axes.setChecked(True)
        set_axis(page.axes[0], "k1", "-0.1", "-3", "2")
        set_axis(page.axes[1], "k1", "-0.02", "0.02", "3")
        click(page.start)
        assert "same knob" in error_in(window)
        set_axis(page.axes[1], "k2", "-0.02", "0.02", "3")
        enter(page.trials, "2")
        click(page.start)
        until(lambda: window.session.opened and window.session.state == IDLE)
        sweep = labrig.load(window.session.opened.data.path)
        assert sweep.done.all() and sweep.doubtful[1].all() and not sweep.doubtful[0].any()
        assert "doubtful in 6" in window.status.verdict.text() and not error_in(window)

        for _ in ("as it filled in", "as opened"):
            let_run(0.2)
            first, second = np.moveaxis(sweep["attractor"], -1, 0)
            # Of two trials that end in different states, the map shows the first that has settled.
            shown = sweep["attractor"] == np.where(first > 0, first, second)[..., None]
            rates_hz = sweep["layer_rate_hz"][..., 0].mean(axis=-1, where=shown)[::-1]  # k1 rises upwards
            assert pytest.approx(rates_hz) == plot.image.image.T
            image, crosses = pixels(plot.canvas), painted(plot.canvas, QColor(TEXT))
            green = np.zeros((2, 3))
            for up, across in np.ndindex(2, 3):
                at = pixel_of(plot.canvas, plot.plot.getViewBox(), across, up)
                assert crosses[at.y() - 3 : at.y() + 4, at.x() - 3 : at.x() + 4].any() == (up == 0)
                green[up, across] = image[at.y(), at.x() + 20, 1]
            assert green.flat[rates_hz.argmax()] == green.max() > green.min() == green.flat[rates_hz.argmin()]
            through_dialog(window, "Open recording", sweep.path)

        let_run(0.1)
        at = pixel_of(plot.canvas, plot.plot.getViewBox(), 2, 1)
        QTest.mouseClick(plot.canvas.viewport(), LEFT, pos=at)
        QTest.mouseDClick(plot.canvas.viewport(), LEFT, pos=at)
        QTest.mouseRelease(plot.canvas.viewport(), LEFT, pos=at)
        assert [window.workspace.knobs.rows[name].field.text() for name in ("k1", "k2")] == ["-0.1", "0.02"]
        through_dialog(window, "Export view as CSV", tmp_path / "map.csv")
        assert len((tmp_path / "map.csv").read_text("utf-8").splitlines()) == 13


def test_an_aborted_sweep_keeps_its_points(qtbot, tmp_path):
    with scope_in(tmp_path, duration="0.6 s") as window:
        page = window.sweeps
        window.turn_to(page)
        enter(page.trials, "3000")
        click(page.start)
        until(lambda: page.map.curve.getData()[0] is not None and len(page.map.curve.getData()[0]))
        click(page.abort)
        until(lambda: window.session.state == IDLE)
        sweep = labrig.load(window.session.opened.data.path)
        assert sweep.status == "stopped"
        assert 0 < sweep.done.sum() == page.progress.value() < sweep.done.size
        assert np.isfinite(sweep.rate_hz[sweep.done]).all()
