"""Protocols: built in the editor, followed live, and recorded whole."""

import time

import pytest
from support import experiment

import labrig
from labrig.gui.session.activity import IDLE
from labrig.gui.session.feed import FileFeed
from labrig.gui.session.opening import open_data

from .user import (
    choose,
    click,
    click_item,
    enter,
    error_in,
    look,
    menu,
    pick_from_menu,
    question_in,
    scope_in,
    start,
    turn_to,
    until,
)

RING = [{"topology": "ring", "k": "k"}]


def test_steps_are_built_followed_and_recorded(window):
    page, session, traces = turn_to(window, "Experiment"), window.session, window.traces
    until(lambda: page.network.links)
    pick_from_menu(page.add, "step")
    enter(page.form.fields["step", 0, "at"], "0.8 s")
    enter(page.form.fields["step", 0, "set", "k"], "-0.25")
    pick_from_menu(page.add, "step")
    enter(page.form.fields["step", 1, "at"], "1.6 s")
    enter(page.form.fields["step", 1, "set", "k"], "-0.25")
    choose(page.form.fields["step", 1, "couple"], "false")
    until(lambda: not page.checker.busy)
    assert page.protocol.isVisible() and {*page.protocol.knobs["k"]} == {-0.05, -0.25}
    click_item(page.outline, "step 2: at 1.6 s")
    look(window, "steps")

    click(window.toolbar.once)
    until(lambda: session.run or error_in(window))
    until(lambda: session.state == IDLE)
    log, recording = window.workspace.log, labrig.load(session.run.path)
    assert [log.item(at).text() for at in range(log.count())] == [
        "0.800 s   step: k = -0.25",
        "1.600 s   step: k = -0.25, coupling off",
    ]
    assert recording.status == "completed" and recording.span_s == pytest.approx((0, 2), abs=1e-4)
    rates_hz = [stage["rate_hz"][0] for stage in recording.summary.stages]
    assert rates_hz[1] > rates_hz[0] > rates_hz[2] == 0
    assert "3, from 1.6 s: 0 Hz" in window.workspace.verdict.toPlainText()
    assert window.status.error.text() == f"Coupling error {100 * recording.summary.coupling_error:.1f} %"
    states = [traces.feed.network_at(time_s) for time_s in (0.7, 0.9, 1.7)]
    assert [(plan.params["k"], on) for plan, on in states] == [(-0.05, True), (-0.25, True), (-0.25, False)]
    assert session.plan.params == {"k": -0.05}

    choose(traces.triggering.source, "step")
    click(window.toolbar.start)
    until(lambda: traces.picture and traces.picture.origin_s == 1.6 and not traces.frozen)
    assert not question_in(window)
    until(lambda: window.workspace.knobs.rows["k"].field.text() == "-0.25")
    until(lambda: window.workspace.doing.coupling.text() == "Coupling OFF", 30)
    look(window, "stepped")


def test_the_present_coupling_error_follows_the_knob(qtbot, tmp_path):
    with scope_in(tmp_path, "ring5", "sim-clean") as window:
        run, session = start(window), window.session
        until(lambda: session.present)
        enter(window.workspace.knobs.rows["k"].field, "-0.25")
        until(lambda: run.knobs == {"k": -0.25})
        turned_s = run.time_s
        until(lambda: run.time_s > turned_s + 1.2 and session.present)
        alone = labrig.run("ring5", "sim-clean", knobs={"k": -0.25}, fast=True, out=tmp_path / "a.h5")
        until(
            lambda: session.present.coupling_error == pytest.approx(alone.summary.coupling_error, rel=0.05),
            30,
        )
        assert f"{100 * session.present.coupling_error:.1f} % now" in turn_to(window, "Measure").error.text()


def run_on(run, seconds):
    until_s = run.time_s + seconds
    while run.time_s < until_s:
        time.sleep(0.01)


def test_a_recording_from_mid_run_tells_what_a_hand_had_overruled(folder):
    steps = [{"at": 10, "set": {"k": -0.2, "j": 0.2}, "couple": False}]
    links = [*RING, {"topology": "all", "k": "j"}]
    path = experiment(5, "50 tu", params={"k": -0.1, "j": 0.1}, coupling=links, step=steps)
    with labrig.start(path, endless=True) as run:
        run_on(run, 0.02)
        run.set(k=-0.3)
        run.couple(True)
        run_on(run, 0.05)
        run.stop_recording()
        run.record("late.h5")
        run_on(run, 0.05)
    opened = open_data(folder / "late.h5", "sim")
    plan, coupled = FileFeed(opened.data, opened.plan).network_at(opened.data.span_s[1])
    assert (plan.params, coupled) == ({"k": -0.3, "j": 0.2}, True)


def test_a_sweeps_stages_are_mapped_and_drawn(folder, window):
    path = experiment(5, "400 tu", params={"k": -0.1}, coupling=RING, step=[{"at": 200, "set": {"k": -0.25}}])
    window.session.open(str(path))
    until(lambda: window.session.run)
    page = turn_to(window, "Sweep")
    enter(page.axes[1].count, "3")
    click(page.start)
    sweep = until(lambda: window.session.opened).data
    choose(page.map.measure, "spike rate in stage 1 (Hz)")
    assert page.map.curve.yData == pytest.approx(sweep["stage_rate_hz"][:, 0, 0].mean(axis=-1))
    assert page.map.curve.yData[0] == 0 < page.map.curve.yData[2]
    menu(window, "Export view as figure")
    until(window.figure.saves[".pdf"].isEnabled, 60)
    assert window.figure.options["measure"].currentText() == "stage_rate_hz"
