"""The `ideal` rig."""

from labrig.compiled import Table
from labrig.loop.backend import Clock, Port, Simulator, Timing

from .realtime import continuous
from .schema import IdealRig


class IdealBackend(Simulator):
    rig_schema = IdealRig

    def open(self) -> Timing:
        return Timing(self.plan.rig.rate, Clock.SIMULATED, "continuous equations")

    def connect(self, network: Table) -> Port:
        system = Table(continuous.System, 1, self.plan.lanes).fill(
            network=network,
            shown=Table(continuous.Shown, self.plan.nodes, self.plan.lanes),
            slices=round(network["tick_tu"][0] / network["step_tu"][0]),
        )
        return Port(continuous.read, continuous.write, system)
