"""The list of regimes under a protocol, whose stages may be too short for a switch to be seen to last."""

import math
from statistics import fmean
from typing import Any

from ..meter import Meter

Entry = dict[str, Any]


def _entry(regime: str, start_s: float, rate_hz: float, after_step: bool) -> Entry:
    found = {"start_s": start_s, "regime": regime, "rate_hz": rate_hz, "after_step": after_step}
    return found | {"after_stall": False, "stall_s": math.nan}


def regimes_through(meter: Meter, stages: list[Entry]) -> list[Entry]:
    """Return the regimes that lasted, and that of each stage which would otherwise lie under the name before it."""
    if not stages:
        return list(meter.regimes)
    window_s, half_step_s = meter.settings.window_s, meter.settings.step_s / 2
    lasting = list(meter.regimes)
    found: list[Entry] = []
    lasted: Entry | None = None  # the last that lasted
    for stage, (start_s, measured_s, stop_s) in zip(stages, meter.settings.stages_s, strict=False):
        stepped, start_s = stage is not stages[0], max(start_s, meter.began_s)
        # A regime belongs to the stage in which its first window ended.
        count = sum(each["start_s"] + window_s < stop_s + half_step_s for each in lasting)
        own, lasting = (lasting, []) if stage is stages[-1] else (lasting[:count], lasting[count:])
        if lasted and own and not own[0]["after_step"] and found[-1]["regime"] != lasted["regime"]:
            found.append(_entry(lasted["regime"], start_s, lasted["rate_hz"], stepped))  # it had come back
        found += (each | {"start_s": max(each["start_s"], start_s)} for each in own)
        lasted, named = own[-1] if own else lasted, found[-1]["regime"] if found else None
        if stage["regime"] in ("", named):
            continue
        seen_s = [each.end_s for each in meter.windows if each.regime == named and each.end_s <= stop_s]
        since_s = max([start_s, *seen_s, *(each["start_s"] for each in own)])
        if since_s < max(measured_s, start_s) + window_s:  # a later change is not the step's, and must last
            found.append(_entry(stage["regime"], since_s, fmean(stage["rate_hz"]), stepped))
    return found
