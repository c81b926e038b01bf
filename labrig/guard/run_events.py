"""The events of a run, and the settings that follow from the changes among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..config.plan import Plan
from ..config.protocol import COUPLED

CHANGES = ("knob", "coupling", "reset", "pulse")  # the kinds of event that the user causes by hand


@dataclass(frozen=True)
class Event:
    """Something that happened at a tick.

    Its kind is one of CHANGES, or step, stimulus, note, gap, warning or error. The name of a warning is
    the code of the doubt that it announces, or else the topic of its notice.
    """

    tick: int
    time_s: float
    kind: str
    name: str = ""
    value: float = math.nan
    text: str = ""


def by_hand(plan: Plan, changes: Sequence[Event], tick: int) -> tuple[Plan, bool]:
    """Return the plan as the user had left it by this tick, and whether the coupling was on. Its steps stay."""
    turns = {each.name: each for each in changes if each.kind == "knob" and each.tick <= tick}
    turned = plan.with_fixed_knobs({name: each.value for name, each in turns.items()})
    if switches := [each for each in changes if each.kind == "coupling" and each.tick <= tick]:
        turns[COUPLED] = switches[-1]
    turned_at = plan.turned_at | {name: each.tick for name, each in turns.items()}
    return replace(turned, turned_at=turned_at), COUPLED not in turns or bool(turns[COUPLED].value)
