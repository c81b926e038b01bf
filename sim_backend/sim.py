"""The `sim` rig."""

import math

import numpy as np

from labrig.compiled import Slot, Table
from labrig.compiled.draws import Draws
from labrig.compiled.noise import streams
from labrig.config.plan import Floats
from labrig.loop.backend import Clock, Port, Simulator, Timing
from labrig.network.routines import grouped

from .circuits import circuit_program, circuits
from .realtime import sampled
from .schema import Built, SimRig

_FREE_PERIODS = 8  # a free generator runs for this many typical periods, and up to as many again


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
            values, indices = (
                group.values(generators, plan.tick_tu),
                {"channel": group.places, "drift": group.places * len(shares)},
            )
            parts.append((program, program.table(len(group.nodes), plan.lanes, values, **indices)))
        wandering = Table(sampled.Drifting, plan.channels * len(shares), plan.lanes)
        return {
            "circuits": grouped(parts, plan.lanes, sampled.Circuits),
            "drifting": wandering.fill(
                nominal=nominal.reshape(-1, plan.lanes), share=[*shares.values()] * plan.channels
            ),
        }

    def _wires(self, rig: SimRig) -> Table:
        nodes = self.plan.channels
        built = rig.sim.generator[:nodes] or [Built()] * nodes
        ao_scales = [
            each.volts_per_unit if each.ao_volts_per_unit is None else each.ao_volts_per_unit
            for each in built
        ]
        outputs = np.array([(each.output or node + 1) - 1 for node, each in enumerate(built)])
        bypassed = rig.sim.loopback
        return Table(sampled.Wires, nodes, self.plan.lanes).fill(
            volts_per_unit=1.0 if bypassed else [each.volts_per_unit for each in built],
            offset_v=np.add(
                rig.offsets_v("adc_offset_v", nodes), 0.0 if bypassed else [each.offset_v for each in built]
            ),
            units_per_volt=np.where(
                outputs < nodes, [1 / scale if scale else 0.0 for scale in ao_scales], 0.0
            ),
            dac_offset_v=rig.offsets_v("dac_offset_v", nodes),
            adc_noise_v=[
                rig.sim.adc_noise_v if each.adc_noise_v is None else each.adc_noise_v for each in built
            ],
            output=np.minimum(outputs, nodes - 1),  # an output that the experiment does not use gives nothing
            lag_ticks=np.multiply(rig.lags_s(nodes), rig.rate),
            free_ticks=self._free_ticks(rig),
        )

    def connect(self, network: Table) -> Port:
        plan, rig = self.plan, self.plan.rig
        assert isinstance(rig, SimRig)
        flaws, nodes, lanes, wires = rig.sim, plan.channels, plan.lanes, self._wires(rig)
        noisy = bool(wires["adc_noise_v"].any() or flaws.dac_noise_v or flaws.circuit_noise)
        memory = math.exp(-min(sampled.DRIFT_TICKS / (rig.rate * flaws.drift_time), 30))
        sim = Table(sampled.Simulation, 1, lanes).fill(
            **self._circuits(rig, noisy or plan.uses_slow_output),
            moment=network["moment"],
            wires=wires,
            pins=network["pins"],
            pending=Table(Slot, 2 * nodes * rig.latency, lanes),
            streams=streams(plan.draws, f"bench {rig.seed}", sampled.STREAMS * nodes),
            misses=streams(Draws([plan.seed] * lanes), f"misses {rig.seed}", 1),
            stalls=streams(Draws([plan.seed] * lanes), f"stalls {rig.seed}", 1),
            stall_ticks=np.rint(np.multiply(flaws.stalls.length if flaws.stalls else [], rig.rate))
            .astype(np.int64)
            .ravel(),
            stall_spacing_ticks=flaws.stalls.every * rig.rate if flaws.stalls else 0.0,
            scanning=bool(flaws.scan_rate) and not flaws.loopback,
            tick_tu=plan.tick_tu,
            step_v=flaws.step_v,
            steps_per_v=1 / flaws.step_v if flaws.step_v else 0.0,
            lowest_v=-flaws.range_v,
            highest_v=flaws.range_v - flaws.step_v,
            quantised=bool(flaws.step_v),
            noisy=noisy,
            dac_noise_v=flaws.dac_noise_v,
            circuit_noise=flaws.circuit_noise / math.sqrt(plan.tick_tu),
            drift_memory=memory if nodes and any(flaws.drift.shares.values()) else 0.0,
            missed_share=flaws.missed_ticks,
            loopback=flaws.loopback,
            reads_slow=plan.uses_slow_input,
            writes_slow=plan.uses_slow_output,
            latency=rig.latency,
        )
        return Port(sampled.read, sampled.write, sim, needs_write=False, circuits=sim["circuits"]["rows"])
