"""Following a branch from the window, on the equations and on the stand-in for NI's cards."""

import re
import shutil

import pytest
from branches.conftest import pair  # noqa: F401
from hardware.conftest import bench, standin_library  # noqa: F401
from PySide6.QtCore import Qt

import labrig
from labrig.gui.session.activity import BRANCHING, IDLE

from .user import (
    agree,
    choose,
    click,
    enter,
    error_in,
    let_run,
    look,
    menu,
    press,
    question_in,
    scope_in,
    through_dialog,
    turn_to,
    until,
)

pytestmark = pytest.mark.slow
SAFE_V = 0.25


@pytest.fixture
def on_cards(qtbot, tmp_path, pair, bench):  # noqa: F811
    bench.wire(2, a=[0.7, 0.75])
    with scope_in(tmp_path, pair, bench.rig({"safe_v": SAFE_V}, rate="20 kHz")) as window:
        yield window


def follow(window, first, last):
    page = turn_to(window, "Branch")
    enter(page.axis.first, first)
    enter(page.axis.last, last)
    click(page.start)
    return page


def wait_for_points(window):
    """Wait until the bar counts two points or more."""
    until(lambda: re.match(r"(?!1 )\d+ points", window.branches.progress.format()) or error_in(window))
    assert not error_in(window) and window.session.state == BRANCHING


def test_the_equations_branch_is_drawn_exported_and_opened_again(qtbot, tmp_path, pair):  # noqa: F811
    with scope_in(tmp_path, pair, "ideal") as window:
        page = follow(window, "0.04", "0.04")
        assert until(lambda: error_in(window), 30).startswith("k: the two ends are the same")
        choose(page.axis.knob, "(none)")
        click(page.start)
        assert "follows one knob" in error_in(window)
        choose(page.axis.knob, "k")
        follow(window, "0", "0.04")
        until(lambda: not page.diagram.image.isNull())
        assert "fold at k = 0.010995" in page.report.toPlainText() and not error_in(window)
        look(window, "branch")

        branch = window.session.opened.data
        through_dialog(window, "Export view as CSV", tmp_path / "points.csv")
        assert len((tmp_path / "points.csv").read_text("utf-8").splitlines()) == len(branch.points) + 1
        menu(window, "Export view as figure")
        until(window.figure.saves[".pdf"].isEnabled)
        assert [*window.figure.options] == ["nodes"]

    with scope_in(tmp_path) as window:
        through_dialog(window, "Open recording", branch.path)
        until(lambda: not window.branches.diagram.image.isNull())
        assert window.page is window.branches and window.toolbar.badge.text() == "FILE · SIMULATED"
        shutil.copy(branch.path, tmp_path / "twin.h5")
        library = turn_to(window, "Library")
        until(lambda: library.list.model().rowCount() == 2)
        library.list.selectAll()
        click(library.figure)
        until(window.figure.saves[".pdf"].isEnabled)


def test_cards_ask_first_and_the_safe_key_keeps_the_points(on_cards, bench, tmp_path):  # noqa: F811
    window, session = on_cards, on_cards.session
    page = follow(window, "0", "5")
    asked = until(lambda: question_in(window), 60)
    assert "k between 0 and 5" in asked and "up to the output limit" in asked and "At k = 5: " in asked
    click(window.question.cancel)
    let_run(0.2)
    assert session.state == IDLE and not any(bench.peaks_v()) and not [*tmp_path.glob("*.h5")]

    follow(window, "0", "0.04")
    agree(window, "k between 0 and 0.04")
    wait_for_points(window)
    look(window, "branch-on-cards")
    assert window.status.outputs.text() == "OUTPUTS LIVE" and bench.outputs_v() != [SAFE_V] * 2
    others = (page.start, window.sweeps.start, window.toolbar.start, window.toolbar.once, window.toolbar.rig)
    assert not any(each.isEnabled() for each in others)
    press(Qt.Key.Key_F5)
    session.sweep(session.plan)
    assert "Press Stop first" in error_in(window)
    assert session.state == BRANCHING and not question_in(window)

    press(Qt.Key.Key_F12)
    until(lambda: session.state == IDLE)
    assert bench.outputs_v() == pytest.approx([SAFE_V] * 2, abs=1e-3)
    assert window.status.outputs.text() == "Outputs not driven"
    branch = labrig.load(session.opened.data.path)
    assert (branch.status, branch.simulated) == ("stopped", False) and len(branch.points) >= 2
    until(lambda: not page.diagram.image.isNull())


def test_quitting_asks_and_then_ends_the_branch_safely(on_cards, bench, tmp_path):  # noqa: F811
    window = on_cards
    follow(window, "0", "0.04")
    agree(window)
    wait_for_points(window)
    menu(window, "Quit")
    assert window.session.state == BRANCHING
    agree(window, "A branch is being followed")
    assert not window.isVisible() and not window.session.closing_error
    assert bench.outputs_v() == pytest.approx([SAFE_V] * 2, abs=1e-3)
    [branch] = map(labrig.load, tmp_path.glob("*_branch_*.h5"))
    assert branch.status == "stopped" and len(branch.points) >= 2


def test_a_branch_asks_even_during_an_agreed_run_and_can_end_before_its_first_point(on_cards, bench):  # noqa: F811
    window, session = on_cards, on_cards.session
    click(window.toolbar.start)
    agree(window)
    until(lambda: session.run)
    page = follow(window, "0", "0.04")
    agree(window, "up to the output limit")
    click(page.stop)
    until(lambda: session.state == IDLE)
    assert bench.outputs_v() == pytest.approx([SAFE_V] * 2, abs=1e-3) and not error_in(window)
    until(lambda: "holds no points" in page.diagram.words, 60)
