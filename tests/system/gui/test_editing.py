"""Experiments and rigs, edited through their forms."""

import tomllib

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QToolButton

from labrig.config.sources import read_experiment, ready_files
from labrig.gui.editors.document import EditableToml, value_at
from labrig.gui.editors.form_rows import Shape
from labrig.gui.editors.outline import addable, new_table, parts_of
from labrig.gui.editors.typed_values import shown, typed_value
from labrig.gui.session.activity import RUNNING

from .user import (
    agree,
    choose,
    click,
    click_item,
    enter,
    error_in,
    let_run,
    look,
    menu,
    pick_from_menu,
    press,
    question_in,
    scope_in,
    turn_to,
    until,
)

MINE = """\
# Моя сеть
Title = "mine"  # as on the door

[params]
k = -0.1  # from the paper

[[layer]]
name = "a"
size = 4  # one is broken

[[layer]]
name = "spare"
size = 1

# The links
[[coupling]]
topology = "ring"
layer = "a"
k = "k"
"""
CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def editing(qtbot, tmp_path):
    (path := tmp_path / "mine.toml").write_bytes(MINE.replace("\n", "\r\n").encode("cp1251"))
    with scope_in(tmp_path, path) as window:
        page = turn_to(window, "Experiment")
        until(lambda: page.network.links)
        yield window, page, path


def judged(page):
    until(lambda: not page.checker.busy, 30)
    return page.checker.finding


@pytest.mark.parametrize(
    ("text", "listed", "value"),
    [
        ("5", False, 5),
        ("−0,5", False, -0.5),
        (".5", False, 0.5),
        ("2 ms", False, "2 ms"),
        ("2*k1 - 0.1", False, "2*k1 - 0.1"),
        ("1 # two", False, "1 # two"),
        ("0,5, 0,7", False, "0,5, 0,7"),
        ("max(k, j)", False, "max(k, j)"),
        ("0.1, k", False, [0.1, "k"]),
        ("mean = k, sd = 0.1", False, {"mean": "k", "sd": 0.1}),
        ("1,3", True, [1, 3]),
        ("ring1, ring 2", True, ["ring1", "ring 2"]),
        ("[[1, 2]]", True, [[1, 2]]),
        ("from = 1, to = 2, points = 3, log = true", False, {"from": 1, "to": 2, "points": 3, "log": True}),
    ],
)
def test_quotes_and_brackets_may_be_left_out(text, listed, value):
    tables = EditableToml("")
    tables.put(("key",), typed_value(text, listed))
    assert tomllib.loads(tables.text) == {"key": value}


@pytest.mark.parametrize("name", ready_files("experiment"))
def test_every_value_of_a_ready_file_has_a_field_that_writes_it_back(name):
    text = ready_files("experiment")[name].read_text("utf-8")
    data, tables, rebuilt = tomllib.loads(text), EditableToml(text), EditableToml("")
    for row in (row for part in parts_of(data) for row in part.rows(data)):
        value = value_at(data, row.place)
        if value is None or (isinstance(value, dict) and row.shape in (Shape.HEADING, Shape.SWITCH)):
            continue
        if row.shape in (Shape.VALUE, Shape.LIST, Shape.ENTRY):
            value = typed_value(shown(value), row.shape is Shape.LIST)
        if isinstance(row.place[1:2] and row.place[1], int) and value_at(rebuilt.data, row.place[:2]) is None:
            rebuilt.put(row.place[:2], {})
        for each in (tables, rebuilt):
            each.put(row.place, value)
    assert tomllib.loads(tables.text) == tomllib.loads(rebuilt.text) == data
    assert tables.text.count("#") == text.count("#")


@pytest.mark.parametrize("key", addable())
def test_a_table_that_is_added_and_removed_leaves_the_file_as_it_was(key, tmp_path):
    tables = EditableToml(MINE)
    place, values = new_table(key, tables.data)
    tables.put(place, values)
    (tmp_path / "new.toml").write_text(tables.text, "utf-8")
    assert value_at(read_experiment(tmp_path / "new.toml").as_written(), place)
    tables = EditableToml(tables.text)
    tables.remove(place)
    assert tables.text.strip() == MINE.strip()


def test_faults_stand_beside_their_fields_and_every_edit_is_undone(editing):
    window, page, _ = editing
    click_item(page.outline, "layer 1")
    enter(page.form.fields["layer", 0, "size"], "4.5")
    enter(page.form.fields["layer", 0, "name"], "<i>ring")
    assert judged(page).faults and "not a whole number" in page.form.notes["layer", 0, "size"].text()
    assert "⚠" in page.outline.currentItem().text() and not page.network.isEnabled()
    look(window, "faults")
    click(page.run_button)
    assert "layer 1, size" in until(lambda: error_in(window))
    enter(page.form.fields["layer", 0, "size"], "6")
    assert not judged(page).faults and len(page.network.links) == 12
    assert 'layer = "<i>ring"' in page.document.text

    click_item(page.outline, "coupling 1")
    assert ("coupling", 0, "hub") not in page.form.fields
    choose(page.form.fields["coupling", 0, "topology"], "hub")
    assert judged(page).faults and "needs the key hub" in page.form.notes["coupling", 0, "hub"].text()
    choose(page.form.fields["coupling", 0, "hub"], "spare")
    click(page.form.fields["coupling", 0, "memristor"])
    enter(page.form.fields["coupling", 0, "memristor", "z0"], "k")
    enter(page.form.fields["coupling", 0, "k"], "3")
    assert "unstable" in judged(page).cautions[0] and (6, 0) in page.network.links
    look(window, "coupling")
    page.form.fields["coupling", 0, "k"].setFocus()
    while page.undo.isEnabled():
        press(Qt.Key.Key_Z, CONTROL)
    assert page.document.text == MINE and page.form.fields["coupling", 0, "k"].text() == "k"
    click(page.redo)
    assert "size = 4.5  # one is broken" in page.document.text


def test_saving_keeps_the_comments_and_replaces_no_other_programs_work(editing):
    window, page, path = editing
    enter(page.form.fields["title",], "12")
    click_item(page.outline, "layer 2")
    click(page.remove)
    click_item(page.outline, "knobs")
    page.form.fields["params", "k"].clear()
    QTest.keyClicks(page.form.fields["params", "k"], "-")
    let_run(0.5)  # a pause in mid-number
    QTest.keyClicks(page.form.fields["params", "k"], "0.2")
    for field, text in zip(page.form.new_entries["params",], ("K", "1"), strict=True):
        enter(field, text)
    menu(window, "Quit")
    assert "edits have not been saved" in question_in(window)
    click(page.save_button)
    until(lambda: not page.document.unsaved)
    spare = '[[layer]]\nname = "spare"\nsize = 1\n\n'
    expected = (
        MINE.replace('"mine"', '"12"')
        .replace(spare, "")
        .replace("-0.1  # from the paper", "-0.2  # from the paper\nK = 1")
    )
    assert path.read_text("utf-8") == expected and [each.name for each in path.parent.glob("mine*")] == [
        "mine.toml"
    ]

    path.write_text(MINE, "utf-8")
    click(page.undo)
    click(page.save_button)
    assert "changed by another program" in until(lambda: error_in(window)) and path.read_text("utf-8") == MINE
    click(page.new)
    agree(window, "have not been saved")
    assert page.form.fields and "My experiment" in page.document.text


def test_text_that_is_not_toml_is_explained_and_kept(editing):
    _, page, _ = editing
    click_item(page.outline, "as text")
    QTest.keyClicks(page.text, "seed = 1,5 ")
    until(lambda: "decimal comma" in page.report.toPlainText(), 30)
    assert page.text.isVisible() and page.document.text.startswith("seed = 1,5 #")
    click(page.undo)
    assert page.document.text == MINE and not judged(page).faults


def test_equations_are_typed_and_run(editing):
    window, page, _ = editing
    pick_from_menu(page.add, "law")
    enter(page.rename, "soft")
    equations = page.form.fields["law", "soft", "equations"]
    equations.selectAll()
    QTest.keyClicks(equations, "K = k*tanh(steep*(u_j - u_i))")
    until(lambda: "steep" in page.form.notes["law", "soft", "equations"].text(), 30)
    for field, text in zip(page.form.new_entries["law", "soft", "defaults"], ("steep", "2"), strict=True):
        enter(field, text)
    look(window, "law")
    click_item(page.outline, "coupling 1")
    click(page.form.fields["coupling", 0, "law"])
    choose(page.form.fields["coupling", 0, "law", "name"], "soft")
    assert page.form.fields["coupling", 0, "law", "steep"].placeholderText() == "2"
    enter(page.form.fields["coupling", 0, "law", "steep"], "5")
    assert not judged(page).faults
    click(page.run_button)
    until(lambda: window.session.state == RUNNING and window.session.run.time_s > 0.5)
    assert abs(window.session.run.latest(0.1)["K"]).max() == pytest.approx(
        0.2, abs=0.001
    )  # two links, saturated
    assert turn_to(window, "Experiment").document.unsaved


def test_a_shared_table_is_added_typed_and_removed(editing):
    window, page, _ = editing
    pick_from_menu(page.add, "shared")
    assert not page.rename.isVisible()
    equations = page.form.fields["shared", "equations"]
    equations.selectAll()
    QTest.keyClicks(equations, "X = past(u[1], 1 + sin(t))")
    until(lambda: any("longest_delay" in fault for fault in judged(page).faults), 30)
    enter(page.form.fields["shared", "longest_delay"], "2")
    assert not judged(page).faults
    look(window, "shared")
    pick_from_menu(page.add, "stimulus")
    click(page.form.fields["stimulus", 0, "trigger"])
    choose(page.form.fields["stimulus", 0, "trigger", "shared"], "X")
    assert tomllib.loads(page.document.text)["stimulus"][0]["trigger"] == {"shared": "X"}
    click_item(page.outline, "shared")
    click(page.remove)
    assert "shared" not in tomllib.loads(page.document.text)


def test_a_knob_is_given_a_range_which_goes_with_it(editing):
    window, page, _ = editing
    click_item(page.outline, "knobs")
    enter(page.form.fields["knob", "k", "min"], "0")
    assert "too low" in judged(page).faults[0] and "too low" in page.form.notes["params", "k"].text()
    enter(page.form.fields["knob", "k", "min"], "-1")
    enter(page.form.fields["knob", "k", "unit"], "1/tu")
    assert judged(page).plan.experiment.knob["k"].as_written() == {
        "min": -1,
        "unit": "1/tu",
        "description": "",
    }
    look(window, "knobs")
    click(page.form.fields["params", "k"].parent().findChild(QToolButton))
    assert not page.document.data["params"] and not page.document.data.get("knob")
