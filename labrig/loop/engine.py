"""The loop's tables and its backend, inside the loop's process."""

import threading
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from ..compiled.clock import host_clock
from ..config import limits
from ..errors import Diverged, InputError, RunError
from ..network.build import build_network, history_steps, roomy_history_steps, step_tu
from ..system import favour_this_thread
from . import kernel
from .backend import Backend, Clock, Simulator, Timing
from .messages import Change, Notice, Prepare
from .ring import Ring


def frame_taps(network: Table, columns: dict[str, slice]) -> NDArray[np.int64]:
    """The address of each value of a frame."""
    owners = {"z": network["memristors"], "gain": network["memristors"]}
    return np.concatenate(
        [
            network.addresses("troubles")
            if name == "flags"
            else owners.get(name, network["nodes"]).addresses(name)
            for name in columns
        ]
    )


def _word(value: float) -> int:
    return int(np.float64(value).view(np.int64))


class Engine:
    """Building one compiles everything. `run` belongs to the loop's thread, and `apply` to one other."""

    def __init__(self, order: Prepare, backend: Backend, timing: Timing, ring: Ring) -> None:
        self._backend = backend
        self._plan = backend.plan = order.plan.at_rate(timing.rate_hz)
        self._history_rows = roomy_history_steps(self._plan)
        self._network = build_network(self._plan, self._history_rows)
        self._port = backend.connect(self._network)
        self._mailbox = Table(kernel.Mailbox).fill(writes=np.zeros(0, np.int64))
        self._loop = Table(kernel.Loop).fill(
            network=self._network,
            read=self._port.read.address(),
            write=self._port.write.address(),
            rig=self._port.context.address(),
            gauges=ring.gauges,
            levers=ring.levers,
            mailbox=self._mailbox,
            host_clock=host_clock(),
            ring_ticks=ring.ticks,
            ring_values=ring.values,
            taps=frame_taps(self._network, ring.columns),
            intervals=ring.intervals,
            work=ring.work,
            clock=timing.clock,
            paced=order.paced or timing.clock != Clock.SIMULATED,
            period_s=1 / timing.rate_hz,
            ticks=limits.TICKS if order.endless else self._plan.ticks,
        )
        kernel.run_loop.address()
        self._network["resting"] = order.resting
        self.over = threading.Event()

    def run(self, notify: Callable[[Notice], None]) -> str:
        """Enables the outputs, and returns the run's status. The caller closes the backend."""
        try:
            for text in () if self._plan.rig.simulated else favour_this_thread():
                notify(Notice(0, "warning", text))
            self._backend.start()
            while True:
                reason = kernel.run_loop(self._loop)
                tick = int(self._network["tick"][0])
                if reason == kernel.RING_FULL:
                    time.sleep(0.002)
                elif reason == kernel.RIG_FAILED:
                    notify(Notice(tick + 1, "gap", self._backend.recover()))
                elif reason == kernel.NON_FINITE:
                    raise Diverged(
                        f"A non-finite value (infinity or NaN) appeared at {tick / self._plan.rig.rate:.6g} s, "
                        "and the run stopped at the safe level. Lower the gains or the stimuli, or set max_gain."
                    )
                else:
                    return "completed" if reason == kernel.FINISHED else "stopped"
        finally:
            self.over.set()
            for text in self._backend.remarks():
                notify(Notice(0, "warning", text))

    def _retune(self, change: Change) -> NDArray[np.int64]:
        assert change.plan
        plan, step = change.plan.at_rate(self._plan.rig.rate), float(self._network["step_tu"][0])
        if history_steps(plan) * step_tu(plan) / step > self._history_rows or step > 2.01 * step_tu(plan):
            raise InputError(
                "This value is too far from the one that the run began with. Set it, and start again."
            )
        network = build_network(plan, 0, change.coupled, step)
        writes = [self._network.writes_to_adopt(network)]
        if isinstance(self._backend, Simulator):
            self._backend.plan = plan
            writes.append(self._port.context.writes_to_adopt(self._backend.connect(network).context))
        return np.concatenate(writes)

    def apply(self, change: Change) -> int:
        """Waits until the loop has taken the change, and returns the first tick that ran with it."""
        network, writes = self._network, []
        if change.resting is not None:
            writes.append((network.addresses("resting")[0], int(change.resting)))
        if kick := change.kick:
            for inlet, address in enumerate(network["inlets"].addresses("kick")):
                writes.append((address, _word(kick.amplitude if inlet in kick.inlets else 0.0)))
            writes += [
                (network.addresses("kicked")[0], 1),
                (network.addresses("kick_left_tu")[0], _word(kick.width_tu)),
            ]
        words = np.array(writes, np.int64).ravel()
        self._mailbox["writes"] = (
            np.concatenate([words, self._retune(change).ravel()]) if change.plan else words
        )
        self._mailbox["resets"] = change.resets
        self._mailbox["posted"] += 1
        while self._mailbox["taken"] != self._mailbox["posted"]:
            if self.over.wait(0.0002) and self._mailbox["taken"] != self._mailbox["posted"]:
                raise RunError("The run has ended, so the change was not made.")
        return int(self._mailbox["taken_at_tick"][0])
