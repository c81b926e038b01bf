"""From bare cards to a paper's figure, by clicks and keys alone."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from hardware.conftest import bench, standin_library  # noqa: F401
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

import labrig
from labrig.gui.session.activity import IDLE

from .user import (
    agree,
    click,
    click_item,
    click_row,
    column_of,
    enter,
    error_in,
    look,
    name_file,
    pick,
    pick_from_menu,
    press,
    turn_to,
    until,
)

SCALES, OFFSETS_V = [2.0, 1.8, 2.2], [0.1, -0.2, 0.0]
CONTROL = Qt.KeyboardModifier.ControlModifier


def export_the_inputs(window, folder, resting_v):
    press(Qt.Key.Key_E, CONTROL)
    name_file(window, folder / "screen.csv")
    press(Qt.Key.Key_G, CONTROL)
    until(window.figure.saves[".svg"].isEnabled)
    look(window, "bench-3-figure")
    click(window.figure.saves[".svg"])
    (dialog,) = until(lambda: [each for each in window.findChildren(QFileDialog) if each.isVisible()], 30)
    assert Path(dialog.selectedFiles()[0]).name.startswith("inputs_")
    name_file(window, folder / "inputs.svg")
    assert "The inputs, with the outputs at the safe level" in (folder / "inputs.svg").read_text("utf-8")
    for name in ("screen.csv", "inputs.csv"):
        table = np.genfromtxt(folder / name, delimiter=",", skip_header=1, encoding="utf-8-sig")
        assert table[:, 1:4].mean(axis=0) == pytest.approx(resting_v, abs=0.01)
    (folder / "inputs.h5").unlink()  # or the library would list it
    turn_to(window, "Bench")


def set_up_the_bench(window, bench, folder):  # noqa: F811
    page = turn_to(window, "Bench")
    cards, pins, watching, timing, loop_back, calibrating, saving = page.steps

    def well_done(step):
        item = page.list.item(page.steps.index(step))
        until(lambda: error_in(window) or ("✓" in item.text() and window.session.state == IDLE))
        assert not error_in(window)
        look(window, f"bench-{page.steps.index(step) + 1}")

    click(cards.go)
    well_done(cards)
    assert "PXI1Slot3" in cards.report.toPlainText()

    click(page.next)
    enter(pins.count, "3")
    pick(pins.pins[2, "ai"], "PXI1Slot2/ai1")
    until(lambda: "is already channel 2" in pins.faults.text())
    pick(pins.pins[2, "ai"], "PXI1Slot2/ai5")
    enter(pins.form.fields["rate",], "50 kHz")
    enter(pins.form.fields["output_limit_v",], "4,5")
    until(lambda: not page.draft.checker.busy)
    well_done(pins)

    click(page.next)
    click(watching.go)
    until(lambda: watching.table.rows)
    look(window, "bench-3")
    resting_v = np.multiply(SCALES, -1.05) + OFFSETS_V
    until(lambda: column_of(watching.table, 1).astype(float) == pytest.approx(resting_v, abs=0.01), 30)
    assert window.status.outputs.text() == "Outputs safe"
    export_the_inputs(window, folder, resting_v)

    click(page.next)
    enter(timing.duration, "20 ms")
    QTest.keyClick(timing.search, Qt.Key.Key_Space)
    click(timing.go)
    well_done(timing)
    assert not any(bench.peaks_v())

    click(page.next)
    for generator in bench.generators:
        generator.loopback = 1
    kept = [(each.volts_per_unit, each.offset_v) for each in bench.generators]
    for generator in bench.generators:
        generator.volts_per_unit, generator.offset_v = 1.0, 0.0
    enter(loop_back.duration, "20 ms")
    click(loop_back.go)
    agree(window, "The loop-back check will drive 3")
    well_done(loop_back)
    for generator, (scale, offset_v) in zip(bench.generators, kept, strict=True):
        generator.loopback, generator.volts_per_unit, generator.offset_v = 0, scale, offset_v

    click(page.next)
    enter(calibrating.duration, "100 s")
    click(calibrating.go)
    agree(window, "up to ±4.5 V")
    until(lambda: bench.outputs_v() != [0.0] * 3)
    assert window.status.outputs.text() == "OUTPUTS LIVE"
    press(Qt.Key.Key_F12)
    until(lambda: window.session.state == IDLE)
    assert bench.outputs_v() == [0.0] * 3 and not error_in(window)
    enter(calibrating.duration, "0.5 s")
    click(calibrating.go)
    agree(window)
    well_done(calibrating)
    assert not calibrating.figure.pixmap().isNull()

    click(page.next)
    click(saving.go)
    name_file(window, "bench")
    until(lambda: window.toolbar.rig.currentText() == "bench.toml")
    well_done(saving)
    return tomllib.loads((folder / "bench.toml").read_text("utf-8"))


def build_an_experiment(window):
    page = turn_to(window, "Experiment")
    until(lambda: "the experiment needs 5" in page.report.toPlainText())
    click_item(page.outline, "layer 1")
    enter(page.form.fields["layer", 0, "size"], "3")
    click_item(page.outline, "knobs")
    enter(page.form.fields["params", "k"], "-0,2")
    pick_from_menu(page.add, "stimulus")
    enter(page.form.fields["stimulus", 0, "nodes"], "1")
    enter(page.form.fields["stimulus", 0, "start"], "10")
    click_item(page.outline, "general")
    enter(page.form.fields["title",], "Three boards")
    until(lambda: "It can run on bench.toml" in page.report.toPlainText() and not page.checker.busy)
    assert len(page.network.links) == 6
    click_item(page.outline, "stimulus 1")
    look(window, "experiment")
    press(Qt.Key.Key_S, CONTROL)
    name_file(window, "three")
    until(lambda: window.toolbar.experiment.currentText() == "three.toml")


def test_from_bare_cards_to_a_pdf(window, bench, tmp_path):  # noqa: F811
    for pin, node in zip((0, 1, 5), range(3), strict=True):
        bench.add_generator(
            f"PXI1Slot2/ai{pin}", f"PXI1Slot3/ao{node}", volts_per_unit=SCALES[node], offset_v=OFFSETS_V[node]
        )
    bench.state.top_speed = 1.0
    rig = set_up_the_bench(window, bench, tmp_path)
    assert [each["volts_per_unit"] for each in rig["channel"]] == pytest.approx(SCALES, rel=0.02)
    assert (tmp_path / "bench-twin.toml").exists() and (tmp_path / "bench.png").exists()
    build_an_experiment(window)

    press(Qt.Key.Key_F5)
    until(lambda: window.question.isVisible())
    look(window, "consent")
    agree(window, "three.toml, with its coupling on and k = -0.2")
    until(lambda: window.traces.isVisible() and window.session.run and window.session.run.time_s > 1.2)
    press(Qt.Key.Key_F9)
    until(lambda: window.session.recording)
    enter(window.workspace.doing.note, "first light")
    look(window, "running")
    compared = turn_to(window, "Compare")
    assert compared.against.currentText() == "its twin"
    until(lambda: compared.table.rows)
    look(window, "twin")
    assert column_of(compared.table, 3) == pytest.approx(0, abs=1)  # percent
    press(Qt.Key.Key_F12)
    until(lambda: window.session.state == IDLE)
    assert bench.outputs_v() == [0.0] * 3 and max(bench.peaks_v()) <= 4.5

    library = turn_to(window, "Library")
    enter(library.search, "first light")
    until(lambda: library.list.model().rowCount() == 1)
    click_row(library.list, 0)
    click(library.figure)
    until(window.figure.saves[".pdf"].isEnabled)
    pick(window.figure.options["kind"], "raster")
    enter(window.figure.options["start"], "1 s")
    enter(window.figure.options["stop"], "1.1 s")
    until(window.figure.saves[".pdf"].isEnabled)
    click(window.figure.saves[".pdf"])
    name_file(window, "paper")
    assert (tmp_path / "paper.pdf").read_bytes().startswith(b"%PDF") and not error_in(window)

    recording = labrig.load(library.selected[0].path)
    assert (recording.title, recording.simulated, recording.summary.verdict) == (
        "Three boards",
        False,
        "sound",
    )
    equations = labrig.sweep("three.toml", "ideal", axes={}, trials=1)
    assert recording.summary.rate_hz == pytest.approx(equations.rate_hz[0], rel=0.01)
    assert min(recording.summary.rate_hz) > 100
    assert len((tmp_path / "paper.csv").read_text("utf-8").splitlines()) == pytest.approx(5002, abs=1)
    assert (tmp_path / "three.toml").read_text("utf-8").startswith("# ")
