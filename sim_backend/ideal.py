"""The `ideal` rig."""

from labrig.compiled import Table
from labrig.loop.backend import Clock, Port, Simulator, Timing
from labrig.network.build import has_typed_models

from .realtime import continuous
from .schema import IdealRig


class IdealBackend(Simulator):
    rig_schema = IdealRig

    def open(self) -> Timing:
        return Timing(self.plan.rig.rate, Clock.SIMULATED, "continuous equations")

    def connect(self, network: Table) -> Port:
        system = Table(continuous.IdealBench, 1, self.plan.lanes).fill(
            network=network,
            shown=Table(continuous.Shown, self.plan.nodes, self.plan.lanes),
            slices=round(network["tick_tu"][0] / network["step_tu"][0]),
            spreads_noise=has_typed_models(self.plan),
        )
        return Port(continuous.read, continuous.write, system)
