"""The `spice` rig behind the backend seam."""

import ctypes
import math

import numpy as np

from labrig.compiled import Table, address_of
from labrig.config.plan import Plan
from labrig.config.rig import Rig
from labrig.errors import InputError, RunError
from labrig.loop.backend import FAILED, Backend, Clock, Port, Timing

from ..converters import converter_tables
from . import realtime
from .netlist import HEADING, PINS, Netlist
from .schema import NOT_NAMED, SpiceRig
from .solver import Solver, SolverFailed

_STEPS_PER_TIME_UNIT = 200  # at least, unless the rig gives max_step
# An operating point is an exact equilibrium, which a simulation never leaves, even if it is unstable. So before
# t = 0 the generators run free for a while, with a little noise at their inputs, as they would on a bench.
_WARM_UP_TU = 30
_WARM_UP_HOLDS = 300
_WARM_UP_NOISE_V = 0.002

_Solve = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64)


def _loading_advice(circuit: Netlist) -> str:
    if not circuit.pins:
        return f'The netlist must define the subcircuit "{HEADING}". Add it, or rename yours.'
    if len(circuit.pins) != len(PINS):
        return (
            f'The subcircuit must have two pins, as in "{HEADING}", but it has: {" ".join(circuit.pins)}. '
            "Put supplies inside it, and use node 0 for the ground."
        )
    return (
        "Correct the netlist, and check that it runs in ngspice itself. "
        f'The pins must be in the order of "{HEADING}": the voltage that is read, then the input that is driven.'
    )


class SpiceBackend(Backend):
    rig_schema = SpiceRig

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert isinstance(plan.rig, SpiceRig)
        self._rig = plan.rig
        self._solver: Solver | None = None
        self._failure: BaseException = RunError()
        self._lags_s = self._rig.lags_s(plan.channels)
        self._scan_lags_s = sorted({*self._lags_s} - {0.0})
        self._held_v, self._scan_v, self._readings_v = np.zeros((3, plan.channels))
        self._warm_up_s = _WARM_UP_TU * plan.time_unit_s
        self._callback = _Solve(self._solve)

    def open(self) -> Timing:
        plan, rig, circuit = self.plan, self._rig, self._rig.spice.circuit
        if not circuit:
            raise InputError(f"{plan.rig_source}: {NOT_NAMED}")
        max_step_s = min(rig.spice.max_step or plan.time_unit_s / _STEPS_PER_TIME_UNIT, 1 / rig.rate)
        parameters = [rig.spice.parameters_of(channel) for channel in range(plan.channels)]
        self._solver = Solver(circuit, parameters, max_step_s, rig.seed)
        try:
            self._solver.start()
        except SolverFailed as failure:
            raise InputError(
                f"{circuit.path}: the circuit cannot be started: ngspice {failure}\n{_loading_advice(circuit)}"
            ) from None
        if len(circuit.pins) != len(PINS):  # some versions of ngspice let a pin too many pass
            raise InputError(f"{circuit.path}: the circuit cannot be started. {_loading_advice(circuit)}")
        details = {
            "ngspice": self._solver.version,
            "netlist": str(circuit.path),
            "sha256": circuit.sha256,
            "circuit": circuit.text,
            "max_step_s": max_step_s,
        }
        mode = f"{circuit.path.name} in ngspice, with simulated converters"
        warnings = tuple(self.remarks())
        return Timing(rig.rate, Clock.SIMULATED, mode, details, warnings, input_lags_s=tuple(self._lags_s))

    def connect(self, network: Table) -> Port:
        self._warm_up()
        bench = Table(realtime.SolvedBench).fill(
            converters=converter_tables(self.plan, self._rig, network),
            solve=address_of(self._callback),
            held_v=self._held_v,
            scan_v=self._scan_v,
            readings_v=self._readings_v,
        )
        return Port(realtime.read, realtime.write, bench, needs_write=False)

    def _warm_up(self) -> None:
        assert self._solver
        channels = self.plan.channels
        noise = self.plan.draws.normal(f"warm-up {self._rig.seed}", _WARM_UP_HOLDS * channels)
        ends_s = np.linspace(0, self._warm_up_s, _WARM_UP_HOLDS + 1)[1:]
        inputs_v = _WARM_UP_NOISE_V * noise.reshape(_WARM_UP_HOLDS, channels)
        try:
            self._solver.advance(list(zip(ends_s.tolist(), inputs_v.tolist(), strict=True)))
        except SolverFailed as failure:
            raise self._unsolved("while it ran free before the run", failure) from None

    def _solve(self, tick: int) -> int:
        """Solve up to this tick's time and on through its scan, and leave each channel's sample in `_readings_v`."""
        assert self._solver
        time_s = self._warm_up_s + tick / self._rig.rate
        holds = [(time_s, self._held_v.tolist())]
        holds += [(time_s + lag_s, self._scan_v.tolist()) for lag_s in self._scan_lags_s]
        try:
            by_lag = dict(zip([0.0, *self._scan_lags_s], self._solver.advance(holds), strict=True))
            readings_v = [by_lag[lag_s][channel] for channel, lag_s in enumerate(self._lags_s)]
            if not math.isfinite(sum(readings_v)):  # the converter would clip it to a plausible voltage
                raise SolverFailed("gave a voltage that is not a finite number.")
        except SolverFailed as failure:
            self._failure = self._unsolved(f"at {tick / self._rig.rate:.6g} s of the run", failure)
            return FAILED
        except BaseException as failure:  # nothing can be raised through compiled code
            self._failure = failure
            return FAILED
        self._readings_v[:] = readings_v
        return 0

    def _unsolved(self, when: str, failure: SolverFailed) -> RunError:
        return RunError(
            f"{self._rig.spice.netlist}: the circuit could not be solved {when}: ngspice {failure}\n"
            "Look for a voltage that grows without bound, or for an ideal switch or source that needs a small "
            "resistance or capacitance."
        )

    def recover(self) -> str:
        raise self._failure

    def remarks(self) -> list[str]:
        complaints = self._solver.take_complaints() if self._solver else []
        return [f"ngspice said of {self._rig.spice.netlist}: {' / '.join(complaints)}"] if complaints else []

    def start(self) -> None:
        pass

    def close(self) -> None:
        if self._solver:
            self._solver.close()

    @classmethod
    def make_safe(cls, rig: Rig) -> None:
        pass
