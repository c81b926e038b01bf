"""Whether this computer holds a rate. The loop couples a ring, with its outputs at the safe level."""

import bisect
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..config.plan import Plan
from ..config.units import show_hertz
from ..errors import LabrigError
from ..guard.checks import refuse_faults
from ..guard.doubts import NOTABLE_SHARE
from ..loop.backend import Clock, Timing
from ..loop.process import LoopProcess
from ..loop.realtime import BINS_PER_OCTAVE, SHORTEST_BIN_S
from ..watcher import Watcher
from .probe import Stopped, loop_warnings, run_to_end

RATES_HZ = [step * 10.0**power for power in range(2, 6) for step in (1, 1.5, 2, 3, 5, 7)][:-1]
CRITERION = (
    f"A rate is held if at most {100 * NOTABLE_SHARE:g} % of the ticks are late or missed, with no restart."
)
FEWEST_TICKS = 100  # A rate cannot be judged by fewer.
_SHARES = {"median": 0.5, "99 %": 0.99, "99.9 %": 0.999, "longest": 1.0}


@dataclass(frozen=True)
class RateTrial:
    """How the loop did at one rate. The fields are the keys of the JSON report."""

    rate_hz: float  # The cards gave this rate.
    held: bool = False
    error: str = ""
    mode: str = ""
    ticks: int = 0
    late_ticks: int = 0
    missed_ticks: int = 0
    restarts: int = 0
    interval_s: dict[str, float] = field(
        default_factory=dict
    )  # These are the times from one tick to the next.
    work_s: dict[str, float] = field(default_factory=dict)  # These last from waking until the write.
    warnings: list[str] = field(default_factory=list)
    asked_hz: float = 0.0
    timing: str = ""  # The mode is spelled as in a rig file.
    clocked: bool = False  # The card's clock times the samples.
    latched: bool = False  # The card's clock times the outputs too.
    latency_ticks: float | None = None
    details: dict[str, Any] = field(default_factory=dict)


def quantiles_s(histogram: NDArray[np.int64]) -> dict[str, float]:
    """Return each quantile as the middle of its bin, which is within 2.2 %."""
    if not histogram.any():
        return {}
    bins = np.searchsorted(np.cumsum(histogram), np.multiply([*_SHARES.values()], histogram.sum()))
    return dict(zip(_SHARES, (SHORTEST_BIN_S * 2 ** ((bins + 0.5) / BINS_PER_OCTAVE)).tolist(), strict=True))


def _latency_ticks(timing: Timing, work_s: dict[str, float]) -> float | None:
    """Return the latency that the loop can see. Unless the card's clock woke it, its work includes the scan."""
    if timing.clock == Clock.SIMULATED or not work_s:
        return None
    scan_s = timing.scan_s if timing.clock == Clock.CARD else 0.0
    return 1 if timing.latched else round((scan_s + work_s["median"]) * timing.rate_hz, 2)


def try_rate(plan: Plan, watcher: Watcher, tolerant: bool = False) -> RateTrial:
    """Run the plan at its rate. A failure of the loop counts as not held, and with `tolerant` so does a refusal."""
    loop, asked_hz = None, plan.rig.rate
    words = " ".join(filter(None, ["trying", show_hertz(asked_hz), getattr(plan.rig, "timing", "")]))
    try:
        refuse_faults(plan)
        loop = LoopProcess(plan, resting=True, on_compile=watcher.compiling)
        timing = run_to_end(loop, watcher, words)
    except LabrigError as error:
        unsafe = loop and loop.ended and not loop.ended.safe
        if unsafe or isinstance(error, Stopped) or not (tolerant or (loop and loop.started)):
            raise
        if not (loop and loop.started):
            return RateTrial(asked_hz, asked_hz=asked_hz, error=str(error))
        timing = loop.wait_ready()
        warnings = loop_warnings(loop, timing)
        return RateTrial(
            asked_hz, asked_hz=asked_hz, error=str(error), warnings=warnings, timing=timing.choice
        )
    late, missed = (int(loop.ring.gauges[name][0]) for name in ("late_ticks", "missed_ticks"))
    restarts = sum(notice.kind == "gap" for notice in loop.notices)
    work_s = quantiles_s(loop.ring.work)
    return RateTrial(
        rate_hz=timing.rate_hz,
        held=late + missed <= NOTABLE_SHARE * loop.plan.ticks and not restarts,
        mode=timing.mode,
        ticks=loop.plan.ticks,
        late_ticks=late,
        missed_ticks=missed,
        restarts=restarts,
        interval_s=quantiles_s(loop.ring.intervals),
        work_s=work_s,
        warnings=loop_warnings(loop, timing),
        asked_hz=asked_hz,
        timing=timing.choice,
        clocked=timing.clock == Clock.CARD,
        latched=timing.latched,
        latency_ticks=_latency_ticks(timing, work_s),
        details=timing.details,
    )


def search(plan: Plan, own: RateTrial, watcher: Watcher, top_hz: float = math.inf) -> list[RateTrial]:
    """Bisect RATES_HZ: above the rig's own rate if that was held, and otherwise below."""
    trials = []

    def fails(rate_hz: float) -> bool:
        trials.append(try_rate(plan.at_rate(rate_hz), watcher, tolerant=True))
        return not trials[-1].held

    rates = [rate for rate in RATES_HZ if rate != plan.rig.rate and (rate > plan.rig.rate) == own.held]
    rates = [rate for rate in rates if rate <= top_hz and plan.at_rate(rate).ticks >= FEWEST_TICKS]
    bisect.bisect_left(rates, True, key=fails)
    return trials
