"""Software neurons, and the states of an experiment's own equations."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from labrig.config.sources import ready_files

from .user import choose, click, column_of, enter, look, painted, scope_in, start, turn_to, until

RIG = 'backend = "sim"\n[[channel]]\nvolts_per_unit = 2\nai_offset_v = 0.5\n'
RANGE = '[knob.k]\nmin = 0.15\nmax = 0.33\nunit = "1/tu"\ndescription = "<b>drive"\n'


@pytest.fixture(scope="module")
def burster(qapp, tmp_path_factory):
    """Node 1 is software, so the rig's one channel is node 2's."""
    folder = tmp_path_factory.mktemp("burster")
    text = ready_files("experiment")["software-burster"].read_text("utf-8").partition("[sweep]")[0]
    (folder / "burster.toml").write_text(text + RANGE, "utf-8")
    (folder / "rig.toml").write_text(RIG, "utf-8")
    with scope_in(folder, folder / "burster.toml", folder / "rig.toml") as window:
        run = start(window)
        until(lambda: run.time_s > 1)
        yield window


def test_a_software_neuron_takes_no_channels_scale(burster):
    feed, u = burster.traces.feed, burster.session.run.latest(0.1)["u"]
    assert feed.volts("u", u, [0, 1]) == pytest.approx(u * [1, 2] + [0, 0.5])
    assert [lane.unit for lane in burster.traces.display.lanes if lane.signal == "u"] == ["", "V"]
    table = turn_to(burster, "Measure").table
    assert list(column_of(until(lambda: table.rows and table), 0)) == ["u1 (software)", "u2"]


def test_a_models_states_are_drawn(burster):
    turn_to(burster, "Traces")
    states, run = burster.views.states, burster.session.run
    burster.workspace.docks["States"].raise_()
    click(burster.traces.freeze)
    choose(states.signal, "w")
    until(lambda: "state w of the model hr" in states.hint.text(), 30)
    assert painted(states.canvas, burster.traces.feed.colours[0]).sum() > 30
    picture = burster.traces.picture
    w = picture.samples.read("w", picture.samples.rows_between(picture.stop_s - 5, picture.stop_s))
    assert states.plots[0].viewRange()[1] == pytest.approx([w.min(), w.max()], abs=0.1 * float(np.ptp(w)))
    assert run.status == "running"
    look(burster, "states")


def test_a_knob_shows_its_label_and_keeps_to_its_range(burster):
    knob, run = burster.workspace.knobs.rows["k"], burster.session.run
    assert (knob.purpose.text(), knob.unit.text()) == ("<b>drive", "1/tu")
    enter(knob.field, "5")
    assert knob.field.text() == "0.2"
    for key, end in ((Qt.Key.Key_End, 0.33), (Qt.Key.Key_Home, 0.15)):
        QTest.keyClick(knob.slider, key)
        until(lambda end=end: run.knobs["k"] == end, 30)
