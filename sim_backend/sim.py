"""The `sim` rig."""

import math

import numpy as np

from labrig.compiled import Table
from labrig.config.plan import Floats
from labrig.loop.backend import Clock, Port, Simulator, Timing
from labrig.network.routines import grouped

from .circuits import circuit_program, circuits
from .converters import converter_tables
from .realtime import sampled
from .schema import Built, SimRig

_FREE_PERIODS = (
    8  # A free-running generator first runs for between one and two times this many typical periods.
)


class SimBackend(Simulator):
    rig_schema = SimRig

    def open(self) -> Timing:
        assert isinstance(self.plan.rig, SimRig)
        lags_s = tuple(self.plan.rig.lags_s(self.plan.channels))
        return Timing(self.plan.rig.rate, Clock.SIMULATED, "simulated converters", input_lags_s=lags_s)

    def _free_ticks(self, rig: SimRig) -> Floats:
        plan = self.plan
        periods = _FREE_PERIODS * (1 + plan.draws.uniform(f"phase {rig.seed}", plan.channels))
        period_ticks = np.array([plan.models[node].period for node in plan.wired])[:, None] / plan.tick_tu
        return (
            periods * period_ticks / plan.built["speed"][plan.wired] if rig.sim.free_running else 0 * periods
        )

    def _circuits(self, rig: SimRig, driven_slowly: bool) -> dict[str, Table]:
        plan, shares, parts = self.plan, rig.sim.drift.shares, []
        nominal = np.zeros((plan.channels, len(shares), plan.lanes))
        for group, generators in circuits(plan, rig):
            drifting = tuple(
                (place, key)
                for place, key in enumerate(shares)
                if shares[key] and key in group.model.defaults
            )
            for place, key in drifting:
                nominal[group.places, place] = generators[key][group.nodes]
            program = circuit_program(
                group.model,
                driven_slowly,
                plan.uses_slow_input,
                drifting,
                rig.sim.free_running,
                bool(rig.sim.scan_rate),
            )
            values = group.values(generators, plan.tick_tu)
            indices = {"channel": group.places, "drift": group.places * len(shares)}
            parts.append((program, program.table(len(group.nodes), plan.lanes, values, **indices)))
        wandering = Table(sampled.Drifting, plan.channels * len(shares), plan.lanes)
        return {
            "circuits": grouped(parts, plan.lanes, sampled.Circuits),
            "drifting": wandering.fill(
                nominal=nominal.reshape(-1, plan.lanes), share=[*shares.values()] * plan.channels
            ),
        }

    def _wire_generators(self, rig: SimRig, wires: Table) -> None:
        nodes = self.plan.channels
        built = rig.sim.generator[:nodes] or [Built()] * nodes
        ao_scales = [
            each.volts_per_unit if each.ao_volts_per_unit is None else each.ao_volts_per_unit
            for each in built
        ]
        outputs = np.array([(each.output or node + 1) - 1 for node, each in enumerate(built)])
        bypassed = rig.sim.loopback
        wires.fill(
            volts_per_unit=1.0 if bypassed else [each.volts_per_unit for each in built],
            offset_v=np.add(
                rig.offsets_v("adc_offset_v", nodes), 0.0 if bypassed else [each.offset_v for each in built]
            ),
            units_per_volt=np.where(
                outputs < nodes, [1 / scale if scale else 0.0 for scale in ao_scales], 0.0
            ),
            adc_noise_v=[
                rig.sim.adc_noise_v if each.adc_noise_v is None else each.adc_noise_v for each in built
            ],
            # An output that the experiment does not use gives nothing, since its units_per_volt is 0.
            output=np.minimum(outputs, nodes - 1),
            free_ticks=self._free_ticks(rig),
        )

    def connect(self, network: Table) -> Port:
        plan, rig = self.plan, self.plan.rig
        assert isinstance(rig, SimRig)
        flaws, sim = rig.sim, converter_tables(plan, rig, network)
        self._wire_generators(rig, sim["wires"])
        noisy = bool(sim["wires"]["adc_noise_v"].any() or flaws.dac_noise_v or flaws.circuit_noise)
        # The exponent is capped so that the memory stays above 0, which would mean no drift.
        memory = math.exp(-min(sampled.DRIFT_TICKS / (rig.rate * flaws.drift_time), 30))
        sim.fill(
            **self._circuits(rig, noisy or plan.uses_slow_output),
            noisy=noisy,
            circuit_noise=flaws.circuit_noise / math.sqrt(plan.tick_tu),
            drift_memory=memory if plan.channels and any(flaws.drift.shares.values()) else 0.0,
        )
        return Port(sampled.read, sampled.write, sim, needs_write=False, circuits=sim["circuits"]["rows"])
