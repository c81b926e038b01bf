"""The real loop and driver on a thread of the test's own process, which saves starting one for each case."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest import mock

from labrig.config.experiment import parse_experiment
from labrig.config.plan import Plan
from labrig.config.sources import read_rig
from labrig.drivers import NidaqmxBackend
from labrig.errors import LabrigError
from labrig.loop.engine import Engine
from labrig.loop.messages import Prepare
from labrig.loop.ring import Ring
from labrig.network.terminals import demand
from labrig.realtime.flags import LATE


def held(amplitude, **keys):
    """A stimulus that keeps outputs live for as long as a run lasts."""
    return {"kind": "pulse", "amplitude": amplitude, "start": 0, "width": 1e6, **keys}


def plan_for(rig, nodes=2, **keys):
    table = {"duration": "20 ms", "layer": [{"name": "all", "size": nodes}], "stimulus": [held(0.5)], **keys}
    return Plan(parse_experiment(table, "test"), read_rig(rig), "test", rig.name)


def drive(bench, rig, nodes=2, **keys):
    """Runs an experiment with these keys. A LabrigError comes back as `error`."""
    plan = plan_for(rig, nodes, **keys)
    assert not list(plan.rig.faults(demand(plan)))
    backend, ring, notices = NidaqmxBackend(plan), Ring(plan), []
    timing = error = None
    try:
        try:
            timing = backend.open()
            with mock.patch("labrig.compiled.host_clock.clock_function", bench.clock_function):
                engine = Engine(Prepare(plan, 0, ring.rows, True, False, False), backend, timing, ring)
            with ThreadPoolExecutor(1) as thread:  # the loop pins its thread
                thread.submit(engine.run, notices.append).result()
        finally:
            second_writes = bench.state.second_writes  # the way to the safe level may take one
            backend.close()
    except LabrigError as raised:
        error = raised
    frames = ring.latest(ring.published)
    return SimpleNamespace(
        timing=timing,
        error=error,
        second_writes=second_writes,
        frames=frames,
        late=int(ring.gauges["late_ticks"][0]),
        missed=int(ring.gauges["missed_ticks"][0]),
        gaps=[notice for notice in notices if notice.kind == "gap"],
        was_late=(frames["flags"].ravel().astype(int) & LATE) > 0,
        warnings=[notice.text for notice in notices if notice.kind == "warning"],
    )
