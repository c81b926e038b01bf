"""The loop's tables and its backend, inside the loop's process."""

import contextlib
import math
import threading
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..compiled import Table
from ..compiled.host_clock import host_clock
from ..config import limits
from ..config.plan import Plan
from ..config.units import show_seconds
from ..errors import Diverged, InputError, RunError
from ..models.error_control import LARGEST_STATE
from ..network.build import audited, build_network
from ..network.recorded_states import state_addresses
from ..network.stimulus_tables import pulse_stimuli
from ..network.time_step import longest_delay_tu, needed_history_rows, roomy_history_rows, step_tu
from ..realtime.tick.structs import Feedback
from ..system import real_time_priority
from . import realtime
from .backend import Backend, Clock, Distortion, Port, Simulator, Timing
from .messages import Change, Notice, Prepare
from .protocol_schedule import schedule
from .ring import Ring, frame_columns

# Clipping counts as unbroken if it recurs within this many periods, as it does when every spike clips.
_CLIPPING_PERIODS = 4


def frame_taps(plan: Plan, network: Table, port: Port) -> NDArray[np.int64]:
    """Return the address of each value of a frame."""
    known = {"flags": network.addresses("flags"), **state_addresses(plan, network, port.circuits)}
    known["audit"] = np.array([network["audit"].addresses(name)[0] for name in audited(plan)], np.int64)
    known["fired"] = network["stimuli"]["sources"].addresses("fired")[pulse_stimuli(plan)]
    return np.concatenate(
        [known[name] if name in known else network["nodes"].addresses(name) for name in frame_columns(plan)]
    )


def _word(value: float) -> int:
    return int(np.float64(value).view(np.int64))


class Engine:
    """This owns the loop's tables and runs the loop. Creating one compiles everything.

    Only the loop's thread may call `run`, and only one other thread may call `apply`.
    """

    def __init__(self, order: Prepare, backend: Backend, timing: Timing, ring: Ring) -> None:
        self._backend, self._timing = backend, timing
        self._plan = self._latest = backend.plan = timing.applied_to(order.plan)
        self._history_rows = roomy_history_rows(self._plan)
        self._network = build_network(self._plan, self._history_rows)
        self._port = backend.connect(self._network)
        self._schedule = schedule(self._plan, self._network, self._port.context)
        self._feedback = Table(Feedback, 0)
        self._mailbox = Table(realtime.Mailbox).fill(writes=np.zeros(0, np.int64))
        period_tu = max(model.period_tu for model in self._plan.models)
        self._loop = Table(realtime.Loop).fill(
            network=self._network,
            schedule=self._schedule.address(),
            read=self._port.read.address(),
            write=self._port.write.address(),
            rig=self._port.context.address(),
            gauges=ring.gauges,
            levers=ring.levers,
            mailbox=self._mailbox,
            host_clock=host_clock(),
            ring_ticks=ring.ticks,
            ring_values=ring.values,
            taps=frame_taps(self._plan, self._network, self._port),
            intervals=ring.intervals,
            work=ring.work,
            clock=timing.clock,
            paced=order.paced or timing.clock != Clock.SIMULATED,
            period_s=1 / timing.rate_hz,
            ticks=limits.TICKS if order.endless else self._plan.ticks,
            next_tick=-self._network["predictor"]["steer_ticks"][0],
            most_clipping=math.ceil((self._plan.rig.stop_after_clipping or 0) * timing.rate_hz),
            clipping_pause=math.ceil(_CLIPPING_PERIODS * period_tu / self._plan.tick_tu),
        )
        realtime.run_loop.address()
        self._network["resting"] = order.resting
        self.over, self._arrivals = threading.Event(), 0

    def run(self, notify: Callable[[Notice], None]) -> str:
        """Enable the outputs, run the loop, and return the run's status. The caller closes the backend."""
        priority = contextlib.ExitStack()
        try:
            for text in () if self._plan.rig.simulated else priority.enter_context(real_time_priority()):
                notify(Notice(0, "warning", text))
            self._backend.start()
            while True:
                reason = realtime.run_loop(self._loop)
                tick = int(self._network["tick"][0])
                if reason == realtime.RING_FULL:
                    time.sleep(0.002)
                elif reason == realtime.RIG_FAILED:
                    notify(Notice(tick + 1, "gap", self._backend.recover()))
                elif reason == realtime.CLIPPING:
                    rig = self._plan.rig
                    raise RunError(
                        f"An output kept clipping for {show_seconds(rig.stop_after_clipping or 0)}, the rig's "
                        f"stop_after_clipping, so the run stopped at the safe level at {tick / rig.rate:.6g} s. "
                        "Lower the gains or the stimuli."
                    )
                elif reason == realtime.NON_FINITE:
                    raise Diverged(self._divergence(tick / self._plan.rig.rate))
                else:
                    return "completed" if reason == realtime.FINISHED else "stopped"
        finally:
            priority.close()
            self.over.set()
            for text in self._backend.remarks():
                notify(Notice(0, "warning", text, "distortion" if isinstance(text, Distortion) else ""))

    def news(self) -> list[Notice]:
        """Return notices of how near each generator has come to its start, once it has been steered there.

        Only the thread that calls `apply` may call this.
        """
        if self._arrivals == (arrivals := self._network["predictor"]["arrivals"][0]):
            return []
        self._arrivals, estimates = arrivals, self._network["predictor"]["estimates"]
        tick, off = int(self._network["origin_tick"][0]), {x: estimates[f"off_{x}"][:, 0] for x in ("u", "v")}
        return [
            Notice(
                tick,
                "start",
                f"Node {node + 1} began {off[x][node]:+.3f} from its start in {x}.",
                f"{x} {node + 1}",
                off[x][node],
            )
            for node in self._plan.wired
            for x in off
            if x in self._plan.models[node].start
        ]

    def _divergence(self, time_s: float) -> str:
        """Return the message for a run whose values have diverged."""
        moment = self._network["moment"]
        stopped = f"at {time_s:.6g} s, and the run stopped at the safe level."
        if moment["endless"].any():
            return (
                f"An event fired without end {stopped} Let its reset take the state well away from the condition, "
                "and check that no two events set each other off."
            )
        if moment["inaccurate"].any():
            return (
                f"The equations needed more steps than one tick may take {stopped} Lengthen their shortest time "
                "constant, or replace that very fast state by the value to which it settles."
            )
        if moment["unbounded"].any():
            return (
                f"A state grew without bound {stopped} Check the signs in the equations, "
                f"or lower the gains. If a state is meant to pass {LARGEST_STATE:g}, give it a larger unit."
            )
        remedy = "Lower the gains or the stimuli, or set max_gain."
        if self._plan.has_own_equations:
            remedy = "Look in the equations for a log or sqrt of a negative number, a division by 0, or a runaway gain."
        return f"A non-finite value (infinity or NaN) appeared {stopped} {remedy}"

    def _refuse_far(self, plan: Plan, step: float) -> None:
        """Refuse knobs that need a longer history or a shorter time step than this run began with."""
        before, rows = self._plan.params, needed_history_rows(plan) * step_tu(plan) / step
        turned = ", ".join(
            f"{name} = {value:g}" for name, value in plan.params.items() if value != before[name]
        )
        if rows > self._history_rows:
            most_tu = longest_delay_tu(plan) - (rows - self._history_rows) * step
            limit = (
                f"this run keeps a past for delays of up to {most_tu:.4g} tu, and that "
                f"makes one {longest_delay_tu(plan):g} tu"
            )
        # The run's time step may be up to twice the one that the new knobs would choose.
        elif step > 2.01 * step_tu(plan):
            limit = f"this run takes steps of {step:.3g} tu, too long for a delay or an eps below about {step:.3g}"
        else:
            return
        raise InputError(
            f"{plan.experiment_source}: {turned}: {limit}. Set it before the run, and start again."
        )

    def _retune(self, change: Change) -> tuple[NDArray[np.int64], Table]:
        """Return the writes that apply a change of knobs, and the new schedule.

        The writes put the settings back to the plan's own. Within the same tick, the schedule brings them up to date.
        """
        plan = self._timing.applied_to(change.plan) if change.plan else self._latest
        if change.turn:
            plan = change.turn.applied_to(plan)
        stepped, rig, step = bool(plan.steps), self._port.context, float(self._network["step_tu"][0])
        self._refuse_far(plan, step)
        network = build_network(plan, 0, change.coupled, step)
        writes, self._latest = [self._network.writes_to_adopt(network, stepped)], plan
        if isinstance(self._backend, Simulator):
            self._backend.plan = plan
            writes.append(rig.writes_to_adopt(self._backend.connect(network).context, stepped))
        passed_tick = 0 if change.resets else int(self._network["tick"][0] - self._network["origin_tick"][0])
        steps = schedule(plan, self._network, rig, change.coupled, passed_tick)
        return np.concatenate([*writes, [[self._loop.addresses("schedule")[0], steps.address()]]]), steps

    def apply(self, change: Change) -> int:
        """Wait until the loop has taken the change, and return the first tick that ran with it."""
        network, writes = self._network, []
        if change.resting is not None:
            writes.append((network.addresses("resting")[0], int(change.resting)))
        if kick := change.kick:
            stimuli = network["stimuli"]
            for inlet, address in enumerate(stimuli["inlets"].addresses("kick")):
                writes.append((address, _word(kick.amplitude if inlet in kick.inlets else 0.0)))
            writes += [
                (stimuli.addresses("kicked")[0], 1),
                (stimuli.addresses("kick_left_tu")[0], _word(kick.width_tu)),
            ]
        feedback = Table(Feedback).fill(**change.feedback) if change.feedback else self._feedback
        if change.feedback:  # Rows are an address and a length.
            [rows] = network.addresses("feedback")
            writes += [(rows, feedback.address()), (rows + 8, 1)]
        words, steps = np.array(writes, np.int64).ravel(), self._schedule
        if change.plan or change.turn:
            retuned, steps = self._retune(change)
            words = np.concatenate([words, retuned.ravel()])
        self._mailbox["writes"] = words
        self._mailbox["resets"] = change.resets
        self._mailbox["posted"] += 1
        while self._mailbox["taken"] != self._mailbox["posted"]:
            if self.over.wait(0.0002) and self._mailbox["taken"] != self._mailbox["posted"]:
                raise RunError("The run has ended, so the change was not made.")
        # Only now has the loop let go of the earlier tables.
        self._schedule, self._feedback = (steps, feedback)
        return int(self._mailbox["taken_at_tick"][0])
