"""A run's events as the scope shows them: in words, in order, and indexed by time."""

import bisect
import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

from labrig.config.plan import Plan
from labrig.config.protocol import step_ticks
from labrig.guard.run_events import Event

from ..kit.widgets import figure

_TIME = attrgetter("time_s")


def words_for(event: Event) -> str:
    """Return the event as one line of text."""
    words = {
        "knob": f"{event.name} = {figure(event.value, 10)}",
        "coupling": f"coupling {'on' if event.value else 'off'}",
        "reset": "links' states reset",
        "pulse": f"pulse of {figure(event.value)}, {event.text}",
        **dict.fromkeys(("stimulus", "note", "start"), event.text),
    }.get(event.kind, f"{event.kind}: {event.text}")
    return " ".join(words.split())


def _as_one(events: list[Event]) -> Event:
    if events[0].kind == "start":
        miss = max(abs(each.value) for each in events)
        return replace(events[0], text=f"steered to the start, to within {figure(miss, 2)}")
    return replace(events[0], text=", ".join(each.text for each in events))


def in_order(events: Iterable[Event]) -> list[Event]:
    """Sort events by time. The several events of one step, or of one steered start, are joined into one."""
    alike: dict[object, list[Event]] = {}
    for number, event in enumerate(events):
        alike.setdefault((event.kind, event.tick) if event.kind in ("step", "start") else number, []).append(
            event
        )
    return sorted(map(_as_one, alike.values()), key=_TIME)


class Timeline:
    """An index of events by time. A log may hold many thousands of pulses, and is searched at every frame."""

    def __init__(self) -> None:
        self._ordered: list[Event] = []
        self.changes: list[Event] = []  # of the knobs and the coupling, by hand or by a step
        self._taken, self._taking = 0, threading.Lock()

    def take(self, logged: Sequence[Event]) -> "Timeline":
        """Index the events that are new in this log, which only ever grows. Any thread may call this."""
        with self._taking:
            new, self._taken = logged[self._taken :], max(len(logged), self._taken)
            for event in in_order(new):
                bisect.insort(self._ordered, event, key=_TIME)
            self.changes += (each for each in new if each.kind in ("knob", "coupling", "step"))
        return self

    def between(self, start_s: float, stop_s: float) -> list[Event]:
        first = bisect.bisect_left(self._ordered, start_s, key=_TIME)
        return self._ordered[first : bisect.bisect_right(self._ordered, stop_s, key=_TIME)]


def is_ramping(plan: Plan, time_s: float) -> bool:
    starts, ends = step_ticks(plan)
    return bool(((starts <= time_s * plan.rig.rate) & (time_s * plan.rig.rate < ends)).any())
