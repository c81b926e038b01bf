"""The `sim` rig."""

import math

import numpy as np

from labrig.compiled import Slot, Table
from labrig.compiled.noise import streams
from labrig.config.draws import Draws
from labrig.config.models import PARAMETERS
from labrig.loop.backend import Clock, Port, Simulator, Timing

from . import sampled
from .generators import generator_table
from .held import Midway
from .schema import Built, SimRig

_REACH = 1.25  # the longest RK4 step, in time constants; it is stable up to 2.78


class SimBackend(Simulator):
    rig_schema = SimRig

    def open(self) -> Timing:
        return Timing(self.plan.rig.rate, Clock.SIMULATED, "simulated converters")

    def _wires(self, rig: SimRig) -> Table:
        nodes = self.plan.nodes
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
        )

    def connect(self, network: Table) -> Port:
        plan, rig = self.plan, self.plan.rig
        assert isinstance(rig, SimRig)
        flaws, nodes, lanes, wires = rig.sim, plan.nodes, plan.lanes, self._wires(rig)
        shares = [getattr(flaws.drift, key) for key in PARAMETERS]
        nominal = np.stack([plan.generators[key] for key in PARAMETERS], axis=1).reshape(-1, lanes)
        bench = Table(sampled.Bench, 1, lanes).fill(
            generators=generator_table(plan, plan.tick_tu, _REACH),
            midway=Table(Midway, nodes, lanes),
            wires=wires,
            pins=network["pins"],
            pending=Table(Slot, 2 * nodes * rig.latency, lanes),
            drifting=Table(sampled.Drifting, len(nominal), lanes).fill(nominal=nominal, share=shares * nodes),
            streams=streams(plan.draws, f"bench {rig.seed}", sampled.STREAMS * nodes),
            misses=streams(Draws([plan.experiment.seed] * lanes), f"misses {rig.seed}", 1),
            step_v=flaws.step_v,
            steps_per_v=1 / flaws.step_v if flaws.step_v else 0.0,
            lowest_v=-flaws.range_v,
            highest_v=flaws.range_v - flaws.step_v,
            quantised=bool(flaws.step_v),
            noisy=bool(wires["adc_noise_v"].any() or flaws.dac_noise_v or flaws.circuit_noise),
            dac_noise_v=flaws.dac_noise_v,
            circuit_noise=flaws.circuit_noise / math.sqrt(plan.tick_tu),
            drift_memory=math.exp(-min(sampled.DRIFT_TICKS / (rig.rate * flaws.drift_time), 30))
            * any(shares),
            missed_share=flaws.missed_ticks,
            loopback=flaws.loopback,
            reads_slow=plan.experiment.record.slow,
            writes_slow=plan.uses_slow_output,
            latency=rig.latency,
        )
        return Port(sampled.read, sampled.write, bench, needs_write=False)
