import io

import pytest

import labrig
from labrig.plots.request import Request
from labrig.plots.style import styled


@pytest.fixture
def draw():
    """The figure of these files, laid out as for saving."""

    def draw(*paths, **options):
        with styled():
            figure, _ = Request(**options).draw([labrig.load(path) for path in paths])
            figure.savefig(io.BytesIO(), format="png", dpi=30)
        return figure

    return draw


@pytest.fixture(scope="session")
def hub_run(tmp_path_factory):
    return labrig.run("hub", duration="0.7 s", fast=True, out=tmp_path_factory.mktemp("plots") / "hub.h5")


@pytest.fixture(scope="session")
def ring_sweep(tmp_path_factory):
    path = tmp_path_factory.mktemp("plots") / "ring.h5"
    return labrig.sweep("ring5", duration="0.6 s", axes={"k": [0, -0.05, -0.1, 3]}, trials=4, out=path)
