"""The window on the spice rig."""

import sys

import pytest
from support import experiment, toml

import labrig
from labrig.gui.session.activity import IDLE

from .user import enter, error_in, scope_in, start, until

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="the test command installs ngspice only there"
)


@pytest.fixture
def files(folder):
    (folder / "filter.cir").write_text(".subckt generator u in\nR1 in u 1k\nC1 u 0 100n\n.ends\n", "utf-8")
    step = {"kind": "pulse", "amplitude": "A", "width": 1e6}
    return (
        experiment(1, "5 tu", params={"A": 0.5}, stimulus=[step]),
        toml(backend="spice", rate="20 kHz", spice={"netlist": "filter.cir"}),
    )


def test_a_knob_reaches_the_circuit(qtbot, folder, files):
    with scope_in(folder, *files) as window:
        run = start(window)
        enter(window.workspace.knobs.rows["A"].field, "1.5")
        until(lambda: abs(run.ring.latest(1)["u"][0, 0] - 1.5) < 0.01)
        assert not error_in(window)


def test_a_sweep_is_resumed_on_its_netlist_only_if_that_rig_is_chosen(qtbot, folder, files):
    path = labrig.sweep(*files).path
    with scope_in(folder) as window:
        window.session.resume(path)
        assert "other settings" in until(lambda: error_in(window))
    with scope_in(folder, *files) as window:
        window.session.resume(path)
        until(
            lambda: window.session.opened and not window.session.files.jobs and window.session.state == IDLE
        )
        assert not error_in(window)
