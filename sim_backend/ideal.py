"""The `ideal` rig."""

from labrig.compiled import Table
from labrig.loop.backend import Clock, Port, Simulator, Timing

from . import continuous
from .generators import generator_table
from .schema import IdealRig

_REACH = 1.0  # the longest RK4 step, in time constants


class IdealBackend(Simulator):
    rig_schema = IdealRig

    def open(self) -> Timing:
        return Timing(self.plan.rig.rate, Clock.SIMULATED, "continuous equations")

    def connect(self, network: Table) -> Port:
        nodes, lanes = self.plan.nodes, self.plan.lanes
        system = Table(continuous.System, 1, lanes).fill(
            network=network,
            generators=generator_table(self.plan, 1.0, _REACH),
            fast=Table(continuous.Variable, nodes, lanes),
            slow=Table(continuous.Variable, nodes, lanes),
            charges=Table(continuous.Variable, network["memristors"].rows, lanes),
            slices=round(network["tick_tu"][0] / network["step_tu"][0]),
        )
        return Port(continuous.read, continuous.write, system)
