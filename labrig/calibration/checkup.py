"""All that `labrig check` finds out about a rig."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from ..config.plan import Plan
from ..config.sources import read_rig
from ..config.units import Time, show_hertz, show_seconds
from ..errors import InputError
from ..loop.backend import backend_class
from ..watcher import Watcher
from .loopback import Wire, loopback_plan, measure_wires, wire_warnings
from .probe import node_count, parse_duration, probe_plan, record
from .rate_check import CRITERION, FEWEST_TICKS, RateTrial, search, try_rate
from .timing_modes import TimingMode, best_trial, try_mode

_MOST_SOLVED_TICKS = 2000  # So many are enough to time an external solver.


@dataclass(frozen=True)
class Checkup:
    plan: Plan
    trials: list[RateTrial]  # These use the rig's own timing, and the first one its own rate.
    wires: list[Wire]
    modes: list[TimingMode]  # There is one for each timing that the cards have.
    probe_warnings: list[str]

    @property
    def highest_rate_hz(self) -> float | None:
        return max((each.rate_hz for each in self.trials if each.held), default=None)

    @property
    def passed(self) -> bool:
        """Whether the rig can be used. Simulated generators wait for a late tick, so there it does no harm."""
        own = self.trials[0]
        in_time = own.held or (self.plan.rig.simulated and not own.error)
        return in_time and all(each.status == "ok" for each in self.wires)

    def _latency_ticks(self, trial: RateTrial) -> float:
        """Return the loop's own figure, unless the loop-back has shown that an output takes longer."""
        own, timed = self.trials[0], trial.latency_ticks or 0
        wired = max((each.latency_ticks or 0 for each in self.wires), default=0)
        if trial.timing != own.timing or wired <= math.floor(own.latency_ticks or 0):
            return timed
        return wired if trial.latched else max(timed, round(wired * trial.rate_hz / own.rate_hz, 2))

    @property
    def advised(self) -> dict[str, Any]:
        """The keys that the rig file should have."""
        if not (best := best_trial(self.modes)):
            return {}
        rate = show_hertz(best.asked_hz, 9)
        return {"timing": best.timing, "rate": rate, "latency_ticks": self._latency_ticks(best)}

    @property
    def warnings(self) -> list[str]:
        own = self.trials[0]
        found = [*own.warnings, *self.probe_warnings]
        if not own.held and (own.error or not self.plan.rig.external_solver):
            remedy = "Use the keys above" if self.advised else "Lower it"
            why = own.error or f"{remedy}, or close other programs."
            found.append(f"The rig's rate, {show_hertz(own.rate_hz)}, was not held. {why}")
        return [*dict.fromkeys(found), *wire_warnings(self.wires, self.plan, own.latency_ticks)]

    def as_dict(self) -> dict[str, Any]:
        return {
            "status": "completed" if self.passed else "failed",
            "simulated": self.plan.rig.simulated,
            "criterion": CRITERION,
            "highest_rate_hz": self.highest_rate_hz,
            "trials": [*map(asdict, self.trials)],
            "modes": {mode.timing: [*map(asdict, mode.trials)] for mode in self.modes},
            "advised": self.advised,
            "channels": [*map(asdict, self.wires)],
            "warnings": self.warnings,
        }


def _timed_plan(source: str, nodes: int | None, duration: str) -> Plan:
    rig = read_rig(source)
    models, ring = ["fhn"] * node_count(rig, source, nodes), {"topology": "ring", "k": -0.05}
    plan = probe_plan(rig, source, models, parse_duration(duration), coupling=[ring])
    if plan.ticks < FEWEST_TICKS:
        least = show_seconds(FEWEST_TICKS / rig.rate)
        raise InputError(f"--duration: {duration} is too short to judge. Give {least} or more.")
    return plan


def check_rig(
    source: str, nodes: int | None, duration: str, searching: bool, loopback: bool, watcher: Watcher
) -> Checkup:
    plan = _timed_plan(source, nodes, duration)
    if plan.rig.external_solver:  # It is slower than real time, so no rate is searched for.
        short = Time(min(plan.ticks, _MOST_SOLVED_TICKS) / plan.rig.rate, "s")
        plan, searching = plan.with_keys(duration=short), False
    timings = backend_class(plan.rig.backend).timings(plan.rig)
    try:
        own = try_rate(plan, watcher)
    except InputError as refusal:
        # A rig that leaves the timing open may be refused for its first choice alone.
        if getattr(plan.rig, "timing", "") != "auto" or len(timings) < 2:
            raise
        modes = [try_mode(plan, timing, False, watcher, []) for timing in timings]
        if all(mode.trials[0].error for mode in modes):
            raise
        own = RateTrial(plan.rig.rate, asked_hz=plan.rig.rate, error=str(refusal))
        return Checkup(plan, [own], [], modes, [])
    trials = [own, *(search(plan, own, watcher) if searching else [])]
    modes = [
        try_mode(plan, each, searching, watcher, trials if each == own.timing else []) for each in timings
    ]
    if not loopback or own.error:
        return Checkup(plan, trials, [], modes, [])
    probe = record(loopback_plan(plan), watcher)
    return Checkup(plan, trials, measure_wires(probe), modes, probe.warnings)
