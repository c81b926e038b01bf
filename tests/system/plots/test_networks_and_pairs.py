"""The figures of a network, of steps, and of two recordings side by side."""

import csv
import shutil

import h5py
import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

import labrig
from labrig.cli import app
from labrig.control.prepare import read_plan
from labrig.plots.network_figure import ShownNetwork
from labrig.plots.request import Request
from labrig.plots.style import styled
from labrig.recording.segment import measure_between

STEPPED = """
duration = "0.3 s"
params = { k = -0.1 }
layer = [{ name = "$ring$", size = 3 }]
coupling = [
    { topology = "ring", k = "k" },
    { topology = "links", links = [[1, 2]], directed = true, k = 0.25 },
]
step = [{ at = "0.1 s", set = { k = -0.2 } }, { at = "0.2 s", couple = false }]
"""


@pytest.fixture(scope="module")
def stepped(tmp_path_factory):
    (path := tmp_path_factory.mktemp("stepped") / "stepped.toml").write_text(STEPPED)
    return labrig.run(path, "ideal", out=path.with_suffix(".h5"))


def caption(figure):
    return " ".join(figure.get_supxlabel().split())


def key(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def links_in(network, path):
    network.export_csv(path)
    header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert header == ["source", "target", "k", "coupled"]
    assert {row[3] for row in rows} == {"1" if network.coupled else "0"}
    return {(source, target): float(k) for source, target, k, _ in rows}


def test_a_network_is_drawn_as_it_stood_at_the_end_of_the_span(draw, stepped, tmp_path):
    early, later, last = (draw(stepped.path, kind="network", stop=stop) for stop in ("50 ms", "150 ms", None))
    assert key(early) == ["attracts 0.15", "repels -0.1"] and key(later) == ["attracts 0.05", "repels -0.2"]
    assert "OFF" not in caption(later) and "COUPLING WAS OFF" in caption(last)
    assert len(early.axes[0].lines) == 4  # two that go both ways, and two arrows
    network = ShownNetwork.at_end(Request(stop="150 ms", nodes="1,2").view(stepped))
    assert links_in(network, tmp_path / "links.csv") == approx({("1", "2"): 0.05, ("2", "1"): -0.2})


def test_links_that_are_left_out_are_told_of_and_listed(tmp_path):
    with styled():
        assert "6,800 are left out" in caption(Request().of_plan(plan := read_plan("chimera")))
    assert len(links_in(ShownNetwork.as_written(plan), tmp_path / "all.csv")) == 7000
    assert ("mean", "20") in links_in(ShownNetwork.as_written(read_plan("mean-field")), tmp_path / "mean.csv")


def test_steps_are_drawn_as_the_knobs_courses(draw, stepped, hub_run):
    k, coupling = (axes.lines[0].get_data() for axes in draw(stepped.path, kind="steps").axes)
    assert np.interp([50, 150, 250], *k) == approx([-0.1, -0.2, -0.2])
    assert np.interp([50, 150, 250], *coupling) == approx([1, 1, 0])
    with pytest.raises(labrig.InputError, match="has no steps"):
        draw(hub_run.path, kind="steps")


def test_two_recordings_are_lined_up_measured_and_labelled(draw, hub_run, tmp_path):
    with h5py.File(bench := shutil.copy(hub_run.path, tmp_path / "bench.h5"), "r+") as file:
        file.attrs["simulated"] = False
        file["u"][:] = 0.5 * file["u"][:] - 0.3
    figure = draw(bench, hub_run.path, nodes="2,6")
    left, right, _, _, rate, _, swing, _ = figure.axes
    assert [each.get_title("left") for each in (left, right)] == [
        "A: cards, bench.h5",
        "B: SIMULATED, hub.h5",
    ]
    assert left.get_ylim() == right.get_ylim()
    assert left.lines[0].get_ydata() == approx(0.5 * right.lines[0].get_ydata() - 0.3, abs=0.05)
    assert rate.lines[1].get_ydata() == approx(np.array(hub_run.summary.rate_hz)[[1, 5]], rel=0.01)
    assert swing.lines[0].get_ydata() == approx(0.5 * swing.lines[1].get_ydata(), rel=1e-4)
    assert "DIFFER" not in caption(figure)


@pytest.mark.parametrize("span_s", [0.003, 0.006, 0.012, 0.05])
def test_a_short_stretch_gives_the_true_rate_or_none(hub_run, span_s):
    starts_s = np.linspace(0.6, 0.605, 11)
    rates_hz = np.array([measure_between(hub_run, at, at + span_s, 0.0)["rate_hz"] for at in starts_s])
    known = np.isfinite(rates_hz)
    assert known.all() or span_s < 0.05
    assert known.any() == (span_s > 1 / max(hub_run.summary.rate_hz))
    assert (rates_hz / hub_run.summary.rate_hz)[known] == approx(1, abs=0.02)


def test_a_figure_says_when_its_span_is_too_short_for_rates(draw, hub_run):
    span = {"start": "0.6 s", "stop": "0.603 s"}
    for figure in (draw(hub_run.path, hub_run.path, **span), draw(hub_run.path, kind="profile", **span)):
        said = {text.get_text() for axes in figure.axes for text in axes.texts}
        assert "the span is too short for a rate" in said and "B is silent" not in said


def test_what_could_pass_for_a_difference_of_rigs_is_said(draw, stepped, tmp_path):
    clipped = labrig.run(
        stepped.path, "sim", knobs={"k": 3}, duration="80 ms", fast=True, out=tmp_path / "a.h5"
    )
    words = caption(draw(stepped.path, clipped.path))
    assert f"DOUBTFUL in B: {clipped.summary.verdict}" in words and "DIFFER in k, coupling" in words
    assert "A: SIMULATED, from 200 to" in words  # its last step
    assert "A WAS CHANGED" in caption(draw(stepped.path, clipped.path, start="0"))


def test_an_imported_file_has_no_network_but_can_be_compared(draw, hub_run, stepped, tmp_path):
    stepped.export_csv(other := tmp_path / "other.csv", 0.0, 0.05)
    for files, options, words in (
        ([other], {"kind": "network"}, "does not tell its network"),
        ([hub_run.path, stepped.path], {}, "has 11 node.* has 3"),
        ([other, stepped.path], {"kind": "raster"}, "two recordings have one figure"),
        ([stepped.path, other], {"start": "0.1 s"}, "other.csv runs from"),
    ):
        with pytest.raises(labrig.InputError, match=words):
            draw(*files, **options)
    out = tmp_path / "both.svg"
    words = ["plot", other, stepped.path, "--channels", "u1,u2,u3", "--out", out]
    assert CliRunner().invoke(app, [*map(str, words)]).exit_code == 0
    assert "A: imported" in out.read_text("utf-8")


def test_traces_count_from_a_rise_only_if_there_is_one(draw, hub_run, tmp_path):
    with h5py.File(still := shutil.copy(hub_run.path, tmp_path / "still.h5"), "r+") as file:
        file["u"][:] = -1.05
    left, right = (axes.get_xlabel() for axes in draw(still, hub_run.path, nodes="2").axes[:2])
    assert left.startswith("time from 0.6") and right.startswith("time from a rise of u2")
