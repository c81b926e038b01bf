"""Learned weights and shared variables in the scope."""

import pytest

import labrig
from labrig.config.sources import ready_files
from labrig.gui.pages.sweep_map import Points

from .user import choose, scope_in, start, turn_to, until

SHARED = '[shared]\nequations = "X = mean(u)"\n'


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "plastic.toml"
    path.write_text(ready_files("experiment")["stdp-window"].read_text("utf-8") + SHARED, "utf-8")
    return path


def test_the_views_show_the_weight_and_the_shared_variable(qapp, source):
    with scope_in(source.parent, source, "ideal") as window:
        start(window)
        turn_to(window, "Traces")
        window.workspace.docks["Network"].raise_()
        until(lambda: 0.01 * 0.51 < window.views.network.links.get((0, 1), 0) <= 0.01)
        window.workspace.docks["States"].raise_()
        choose(window.views.states.signal, "X")
        until(lambda: "shared variable X" in window.views.states.hint.text())


def test_the_map_of_a_sweep_offers_the_experiments_own_measures(source):
    sweep = labrig.sweep(
        source, "ideal", axes={"lag": [-5, 5]}, duration="100 tu", out=source.with_suffix(".h5")
    )
    points = Points.of(sweep)
    assert points.mean("final w, mean over the links").tolist() == sweep["w_final"].ravel().tolist()
    assert points.mean("time mean of X").tolist() == sweep["X_mean"].ravel().tolist()
