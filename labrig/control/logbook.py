"""What has happened in a run, tick by tick."""

import math
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..config.plan import Plan
from ..config.protocol import COUPLED, state_at, step_ticks, step_values
from ..guard.cautions import Caution, new_among
from ..guard.run_events import Event
from ..loop.process import LoopProcess
from ..loop.ring import RING_S
from ..system import never_blocking

_KEPT_S = 10 * RING_S  # a recording can begin as far back as the ring reaches, which gaps may stretch


def _step_events(plan: Plan, index: int) -> Iterator[tuple[str, float, str]]:
    """Yield the name, the value and the text of an event for each knob that this step sets."""
    step = plan.steps[index]
    ramp_tu = float(plan.number(step.ramp)[0])
    for name, values in step_values(plan, step).items():
        value = float(values[0])
        if name == COUPLED:
            yield "coupled", value, f"coupling {'on' if value else 'off'}"
        else:
            yield (
                name,
                value,
                f"{name} ramps to {value:g} over {ramp_tu:g} tu" if ramp_tu else f"{name} = {value:g}",
            )


class _Setting(NamedTuple):
    """The experiment as it stood from one tick on, with the warnings that applied to it."""

    tick: int
    plan: Plan
    coupled: bool
    cautions: list[Caution]


class Logbook:
    """The events of a run, and the settings that it has had. Any thread may use it."""

    def __init__(self, loop: LoopProcess, on_caution: Callable[[str], None]) -> None:
        self._loop = loop
        self._on_caution = never_blocking(on_caution)  # it is called under locks that the recorder needs
        self._events: list[Event] = []
        self._settings: list[_Setting] = []  # as far back as a recording can begin
        self._notices_seen, self._steps_seen, self._error_seen = 0, 0, False
        self._writing = threading.RLock()

    @property
    def tick(self) -> int:
        return int(self._loop.ring.gauges["tick"][0])

    def _event(self, tick: int, kind: str, name: str = "", value: float = math.nan, text: str = "") -> Event:
        return Event(tick, tick / self._loop.plan.rig.rate, kind, name, value, text)

    def _add_steps(self, until_tick: int) -> None:
        """Log the steps before this tick. The loop takes them without reporting it."""
        for _, plan, _, _ in self._settings[-1:]:
            for tick in step_ticks(plan)[0][self._steps_seen :, 0]:
                if tick >= until_tick:
                    break
                self._events += (
                    self._event(int(tick), "step", *each) for each in _step_events(plan, self._steps_seen)
                )
                self._steps_seen += 1

    def add(self, tick: int, kind: str, name: str = "", value: float = math.nan, text: str = "") -> Event:
        with self._writing:
            self._add_steps(min(tick, self.tick + 1))
            self._events.append(self._event(tick, kind, name, value, text))
            if kind == "warning":
                self._on_caution(text)
            return self._events[-1]

    def settings(self, tick: int, plan: Plan, coupled: bool, cautions: list[Caution]) -> None:
        """Note the settings that hold from this tick.

        A caution is logged when it begins to hold, and not at each turn.
        """
        with self._writing:
            self._add_steps(tick)
            for topic, text in new_among(cautions, self._settings[-1].cautions if self._settings else []):
                self.add(tick, "warning", topic, text=text)
            self._settings.append(_Setting(tick, plan, coupled, cautions))
            while len(self._settings) > 1 and self._settings[1].tick < tick - _KEPT_S * plan.rig.rate:
                del self._settings[0]

    def _in_force(self, tick: int) -> _Setting:
        with self._writing:
            return [self._settings[0], *(each for each in self._settings if each.tick < tick)][-1]

    def settings_at(self, tick: int) -> tuple[Plan, bool]:
        """Return the plan as hands and steps had left it by this tick, and whether the coupling was on."""
        _, plan, coupled, _ = self._in_force(tick + 1)
        return state_at(plan, tick, coupled)

    def state_at(self, tick: int) -> tuple[Plan, list[Event]]:
        """Return the plan before this tick, and the events that a recording which begins there must repeat."""
        _, plan, coupled, cautions = self._in_force(tick)
        standing = [self._event(tick, "warning", topic, text=text) for topic, text in cautions if tick]
        then, coupled = state_at(plan, tick - 1, coupled)
        stepped = {name: value for name, value in then.params.items() if value != plan.params[name]}
        standing += (
            self._event(tick, "step", name, value, f"{name} = {value:g}") for name, value in stepped.items()
        )
        return plan, standing + ([] if coupled else [self._event(tick, "coupling", "coupled", 0.0)])

    def events(self) -> list[Event]:
        """Return the events, in the order in which they became known."""
        with self._writing:
            self._add_steps(self.tick + 1 if self._loop.ring.published else 0)
            for notice in self._loop.notices[self._notices_seen :]:
                self.add(notice.tick, notice.kind, notice.name, notice.value, notice.text)
                self._notices_seen += 1
            ended = self._loop.ended
            if ended and ended.error and not self._error_seen:
                self._error_seen = bool(self.add(self.tick + 1, "error", text=str(ended.error)))
            return list(self._events)
