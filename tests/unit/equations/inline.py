"""The real loop in the test's own process, which saves starting one, and specialising a batch, for each case."""

from labrig.control.prepare import prepare
from labrig.loop.backend import backend_class
from labrig.loop.engine import Engine
from labrig.loop.messages import Prepare
from labrig.loop.ring import Ring

TICK_TU = 0.02


def engine_for(plan):
    backend, ring = backend_class(plan.rig.backend)(plan), Ring(plan, rows=2 * plan.ticks + 256)
    return Engine(Prepare(plan, 0, ring.rows, False, False, False), backend, backend.open(), ring), ring


def frames_of(experiment, rig="ideal", **options):
    """Every tick of a run on a simulated rig: ["u"], ["K"] and each recorded state, as ticks × columns."""
    plan = prepare(experiment, rig, **options)
    engine, ring = engine_for(plan)
    engine.run(print)
    return ring.latest(plan.ticks)
