"""Users' own states, the plane of u and v, and a protocol's stages, as they are drawn and exported."""

import numpy as np
import pytest
from pytest import approx
from support import experiment, in_process

import labrig

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def stepped():
    steps = [{"at": 60, "set": {"a": 0.5}}]
    return experiment(1, "120 tu", params={"a": 1.1}, generator={"a": "a"}, step=steps, record={"slow": True})


def test_the_nullclines_are_the_models_at_the_knobs_of_that_time(draw, stepped):
    path = labrig.run(stepped, fast=True).path
    for stop, a in (("50 ms", 1.1), (None, 0.5)):
        cubic, upright = (
            each.allsegs[0][0].T for each in draw(path, kind="uv", stop=stop).axes[0].collections
        )
        assert cubic[1] == approx(cubic[0] - cubic[0] ** 3 / 3, abs=1e-3)
        assert upright[0] == approx(-a, abs=0.005)


def test_the_slow_variable_is_drawn_among_the_states(draw, stepped):
    recording = labrig.run(stepped, fast=True)
    [axes] = draw(recording.path, kind="states").axes
    v = recording.read("v")
    assert axes.get_ylabel() == "v"
    assert (min(axes.lines[0].get_ydata()), max(axes.lines[0].get_ydata())) == (v.min(), v.max())


def test_synchrony_over_time_follows_a_step(draw):
    file = experiment(
        2,
        "1200 tu",
        params={"k": -0.05},
        generator={"a": 0.7, "start": {"u": [-1, 1.5], "v": 0}},
        coupling=[{"topology": "chain", "k": "k"}],
        step=[{"at": 600, "set": {"k": 0.1}}],
    )
    recording = labrig.run(file, fast=True)
    R = draw(recording.path, kind="synchrony").axes[0].lines[0].get_ydata()
    assert [R[1], R[-1]] == approx([stage["R"] for stage in recording.summary.stages], abs=0.01)
    assert R[1] < 0.3 < 0.99 < R[-1]


def test_a_step_is_marked_and_a_sweep_shows_its_stages(draw, stepped, monkeypatch, capsys):
    axes = draw(labrig.run(stepped, fast=True).path, kind="traces", start="0 ms").axes[0]
    assert [line.get_xdata()[0] for line in axes.lines if line.get_gid() == "step"] == approx([60])
    sweep = labrig.sweep(stepped, axes={"a": [0.9, 1.1]})
    rates_hz = sweep["stage_rate_hz"][:, 0, :, 0]
    assert (rates_hz > 200).tolist() == [[True, True], [False, True]]
    assert np.array([line.get_ydata() for line in draw(sweep.path).axes[0].lines[:2]]) == approx(rates_hz.T)
    assert "stage 2 (Hz)" in in_process(monkeypatch, capsys, "analyze", sweep.path).stdout


def test_a_laws_state_is_drawn_and_exported_but_is_no_generator(draw):
    recording = labrig.run("adaptive-pair", duration="20 tu", fast=True)
    [axes] = draw(recording.path, kind="states").axes
    assert (axes.get_ylabel(), recording.states["w"]) == ("w", ["1→2", "2→1"])
    assert axes.lines[0].get_ydata().max() == approx(recording.read("w")[:, 0].max())
    recording.export_csv("pair.csv")
    assert np.loadtxt("pair.csv", delimiter=",", skiprows=1, encoding="utf-8")[:, -2:] == approx(
        recording.read("w")
    )
    assert labrig.load("pair.csv").names == ["u1", "u2"]
