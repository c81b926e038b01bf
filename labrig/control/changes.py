"""Changing a loop as it runs. Each change is checked, takes effect whole, and is logged at its first tick."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..config.plan import Plan
from ..config.protocol import COUPLED, state_at, step_ticks, step_values
from ..config.values import ANY, POSITIVE, Bounds, find_name, plain_number
from ..errors import InputError, RunError
from ..guard.cautions import doubts_and_notices
from ..guard.checks import refuse_faults, refuse_fixed
from ..loop.messages import Change, Kick, Turn
from ..loop.process import LoopProcess
from ..realtime.tick.respond import RESET_LAWS
from .logbook import Logbook
from .prepare import Knobs


def argument(name: str, value: object, bounds: Bounds = ANY) -> float:
    """Check a number that a script has passed, and return it."""
    try:
        return plain_number(value, bounds)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


class LiveChanges:
    """Makes changes for any thread. Once `lock` is free, every change that the loop has taken is in the log."""

    def __init__(self, loop: LoopProcess, log: Logbook, plan: Plan) -> None:
        self._loop, self._log = loop, log
        self.plan, self.coupled = plan, True
        self.lock = threading.RLock()

    def _make(self, change: Change, kind: str, values: dict[str, float], text: str = "") -> int:
        with self.lock:
            tick = self._loop.change(change)
            for name, value in values.items():
                self._log.add(tick, kind, name, value, text)
            return tick

    def now(self) -> tuple[Plan, bool]:
        """Return the plan and whether the coupling is on, as the user and the steps have left them."""
        return state_at(self.plan, self._log.tick, self.coupled)

    def _by_hand(self, knobs: dict[str, float], coupled: bool, kind: str) -> int:
        """Apply a setting, which lasts until the next step that sets it.

        If such a step slips in meanwhile, apply it again.
        """
        names, values = ([*knobs], knobs) if kind == "knob" else ([COUPLED], {"coupled": float(coupled)})
        turned = "".join(f": {name} = {value:g}" for name, value in knobs.items())
        while True:
            asked = self._log.tick
            turn = Turn(knobs, self.plan.turned_at | dict.fromkeys(names, asked))
            plan = turn.applied_to(self.plan)
            checked = replace(plan, experiment_source=plan.experiment_source + turned)
            refuse_faults(checked)
            change = Change(None, coupled, turn) if coupled == self.coupled else Change(plan, coupled)
            tick = self._make(change, kind, values)
            self.plan, self.coupled = plan, coupled
            self._log.settings(tick, plan, coupled, doubts_and_notices(plan, running=True))
            passed = (
                step for step, [at] in zip(plan.steps, step_ticks(plan)[0], strict=True) if asked < at < tick
            )
            if not any(step_values(plan, step).keys() & names for step in passed):
                return tick

    def turn(self, knobs: Knobs) -> int:
        with self.lock:
            before, after = self.now()[0].params, self.plan.turned(knobs).params
            given = {name: after[name] for name in (find_name(each, before, "knob") for each in knobs)}
            turned = {name: value for name, value in given.items() if value != before[name]}
            refuse_fixed(self.plan, turned, running=True)
            return self._by_hand(turned, self.coupled, "knob")

    def couple(self, on: bool) -> int:
        with self.lock:
            return self._by_hand({}, on, "coupling")

    def reset_laws(self) -> int:
        return self._make(Change(resets=RESET_LAWS), "reset", {"memristors": math.nan})

    def pulse(self, amplitude: float, width_tu: float, nodes: Sequence[int] | None) -> int:
        amplitude, width_tu = argument("amplitude", amplitude), argument("width_tu", width_tu, POSITIVE)
        every = range(1, self.plan.nodes + 1)
        chosen = np.ravel(every if nodes is None else nodes).tolist()
        if not chosen or any(node not in every for node in chosen):
            raise InputError(f"nodes: {chosen} will not do. Give node numbers from 1 to {len(every)}.")
        kick = Kick([int(node) - 1 for node in chosen], amplitude, width_tu)
        text = f"{width_tu:g} tu to {'nodes' if len(chosen) > 1 else 'node'} {', '.join(map(str, chosen))}"
        return self._make(Change(kick=kick), "pulse", {"amplitude": amplitude}, text)

    def note(self, text: str) -> int:
        with self.lock:
            if self._loop.ended:
                raise RunError("The run has ended, so the note was not stored.")
            return self._log.add(self._log.tick, "note", text=text).tick
