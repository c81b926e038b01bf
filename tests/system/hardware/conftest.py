"""NI cards for tests. In another folder: `from hardware.conftest import bench, standin_library`."""

import pytest
from hardware import standin


@pytest.fixture(scope="session")
def standin_library(tmp_path_factory):
    if reason := standin.why_unbuildable():
        pytest.skip(reason)
    return standin.build(tmp_path_factory.mktemp("standin"))


@pytest.fixture
def bench(standin_library, tmp_path, monkeypatch):
    """A `standin.StandIn` with nothing wired yet. This process and its children take it for NI's driver.

        bench.wire(5, eps=[0.1, 0.11, 0.09, 0.1, 0.1], volts_per_unit=2.0)  # hidden from the rig file
        bench.generators[3].ao = -1  # a cut wire
        labrig.run("ring5", rig=bench.rig(rate="20 kHz"))
        assert bench.outputs_v() == [0.0] * 5

    `wire(5, loopback=1)` puts plain wires in place of generators. The working folder is `tmp_path`, and the
    test fails if the driver's rules were broken in it.
    """
    from nidaqmx._lib import lib_importer

    bench = standin.StandIn(standin_library, tmp_path)
    for name, value in bench.environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.syspath_prepend(standin.SITE)  # the loop's process gets this path, and not PYTHONPATH
    monkeypatch.chdir(tmp_path)
    # This process began without the library on its path. Its children search for it as usual.
    monkeypatch.setattr("nidaqmx._lib.find_library", lambda name: str(standin_library), raising=False)
    for cached in ("_windll", "_cdll", "_encoding"):  # so that later tests find no driver again
        monkeypatch.setattr(lib_importer, cached, None)
    yield bench
    assert not bench.state.breaches, bench.log
