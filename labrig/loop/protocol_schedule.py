"""This module schedules a plan's steps, for a network and for the simulated generators behind it."""

from ..compiled import Table
from ..config.plan import Floats, Plan
from ..network.build import network_tables
from ..network.schedule_tables import schedule_for
from .backend import Simulator, backend_class


def schedule(plan: Plan, network: Table, rig: Table, coupled: bool = True, passed_tick: int = 0) -> Table:
    """Return the schedule of a plan's steps.

    `rig` is the context of the backend's port. Whoever stores the schedule's address must keep the schedule alive.
    """
    backend, step_tu = backend_class(plan.rig.backend), float(network["step_tu"][0])

    def build(standing: Plan, switch: Floats) -> list[Table]:
        built = network_tables(standing, 0, switch, step_tu)
        return (
            [built, backend(standing).connect(built).context] if issubclass(backend, Simulator) else [built]
        )

    return schedule_for(
        plan, [network, rig] if issubclass(backend, Simulator) else [network], build, coupled, passed_tick
    )
