"""What to measure, in seconds and free of any experiment, so that imported traces fit too."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..config.plan import Plan
from ..config.protocol import plan_at, stages_s
from ..config.stimuli import NOISES
from ..network.stimulus_samples import turn_per_tick
from ..network.stimulus_tables import pulse_stimuli, trigger_values
from .regimes.node_order import Line, lines_of

WINDOW_PERIODS = 40
SAMPLES_PER_PERIOD = 20  # a spike stays above the threshold for about a tenth of a period
BREAK_STEPS = 3.5  # a step this many times the usual one is a break in the samples
_JITTERY_TURN = 0.6  # radians a tick


def _at_first_pulse(plan: Plan, index: int) -> Plan:
    return plan_at(plan, np.rint(plan.pulse_start_tu(index) / plan.tick_tu))


@dataclass(frozen=True)
class Settings:
    layers: dict[str, range]
    threshold: float | list[float]  # for all, or one a node
    rearm: list[float]  # one a node
    step_s: float  # between samples
    typical_period_s: float
    window_s: float
    settle_s: float = 0.0
    has_slow: bool = False
    finds_spikes: bool = True
    loop_turn_s: float = 0.0  # swings quicker than this are the loop's own; 0 not to look for them
    pulse_s: NDArray[np.float64] | None = None  # in each lane
    trigger: dict[str, Any] | None = None  # of the pulse, whose time the spikes then give
    phase_node: int = 0
    period_s: float | None = None
    lines: list[Line] | None = None  # see lines_of; None if the wiring is not known
    shortest_rest_s: float = 0.0  # a shorter silence may lie between two spikes
    glance_s: float = 0.0  # between looks for uncounted spikes
    spectrum_step_s: float = 0.0  # 0 for no spectra
    may_stall: bool = False  # then a batch too is watched while it settles, which costs time
    batched: bool = False  # a simulated sweep measures alike, be its trials side by side or not
    # Each stage's start, the time from which it is measured, and its stop. The same for all lanes.
    stages_s: list[tuple[float, float, float]] = field(default_factory=list)

    @property
    def levels(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each node's threshold and rearm."""
        return np.full(len(self.rearm), self.threshold, np.float64), np.array(self.rearm, np.float64)

    @property
    def longest_step_s(self) -> float:
        """A longer one could hide a spike: it is a gap."""
        return max(self.typical_period_s / SAMPLES_PER_PERIOD, BREAK_STEPS * self.step_s)

    @property
    def stall_s(self) -> float:
        """A longer step holds the outputs for long enough to kick a generator: 0.3 of its fast time."""
        return max(0.006 * self.typical_period_s, 2.5 * self.step_s)

    @classmethod
    def of(cls, plan: Plan, batched: bool = False) -> Self:
        models, measure, unit_s = plan.models, plan.measure, plan.time_unit_s
        period_s = measure.period.tu(unit_s) * unit_s if measure.period else None
        typical_s = max(model.period_tu for model in models) * unit_s
        shortest_s = period_s or min(model.period_tu for model in models) * unit_s
        pulses = pulse_stimuli(plan)
        triggered = pulses and plan.stimuli[pulses[0]].trigger
        # Noise on the fast input zigzags too. Without it, the loop turns about every two latencies.
        jittery = any(
            each.input == "fast" and (each.kind in NOISES or turn_per_tick(plan, each).max() > _JITTERY_TURN)
            for each in plan.stimuli
        )
        turn_s = min((3 * plan.lead_ticks + 1.01) / plan.rig.rate, typical_s / 8)
        return cls(
            layers=plan.layers,
            threshold=plan.spike_levels[0],
            rearm=plan.spike_levels[1],
            step_s=1 / plan.rig.rate,
            typical_period_s=period_s or typical_s,
            window_s=measure.window.tu(unit_s) * unit_s if measure.window else WINDOW_PERIODS * typical_s,
            settle_s=plan.settle_tu * unit_s,
            has_slow=plan.uses_slow_input,
            loop_turn_s=0.0 if plan.rig.continuous or jittery or not plan.couplings else turn_s,
            pulse_s=_at_first_pulse(plan, pulses[0]).pulse_start_tu(pulses[0]) * unit_s if pulses else None,
            trigger=trigger_values(_at_first_pulse(plan, pulses[0]), pulses[0], unit_s)
            if triggered
            else None,
            phase_node=measure.phase_node - 1,
            period_s=period_s,
            lines=lines_of(plan),
            stages_s=stages_s(plan),
            shortest_rest_s=typical_s,
            glance_s=shortest_s / 20,
            may_stall=plan.rig.may_stall,
            # In a batch they would take as long as the simulation, so there they must be asked for.
            spectrum_step_s=shortest_s / 16 if measure.spectrum or not (batched or plan.lanes > 1) else 0.0,
            batched=batched,
        )
