"""The pulses that an experiment has fired, as events."""

from collections import Counter

import numpy as np

from ..config.plan import Plan
from ..guard.run_events import Event
from ..loop.ring import Frames
from ..network.stimulus_tables import pulse_stimuli

MOST_PULSES = 10_000  # of one stimulus, so that a long run's log stays small


class PulseFinder:
    """Turns the pulses that a run's frames show into events."""

    def __init__(self, plan: Plan) -> None:
        self._stimuli, self._rate_hz = pulse_stimuli(plan), plan.rig.rate
        self._found: Counter[int] = Counter()

    def __call__(self, frames: Frames) -> list[Event]:
        events = []
        for column, index in enumerate(self._stimuli):
            heights, name = frames["fired"][:, column], f"stimulus {index + 1}"
            for row in np.flatnonzero(heights)[: MOST_PULSES - self._found[index]]:
                self._found[index] += 1
                tick, height = int(frames.ticks[row]), float(str(heights[row]))
                text = f"pulse of {height:g} from {name}"
                if self._found[index] == MOST_PULSES:
                    text += "; later ones are not listed"
                events.append(Event(tick, tick / self._rate_hz, "stimulus", name, height, text))
        return sorted(events, key=lambda event: event.tick)
