"""What to measure and how. The settings are in seconds and free of any experiment, so imported traces fit too."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..config.plan import Plan
from ..config.protocol import plan_at, stages_s
from ..config.stimuli import NOISES
from ..network.recorded_states import shared_signals
from ..network.stimulus_samples import turn_per_tick
from ..network.stimulus_tables import pulse_stimuli, trigger_values
from .arrays import Floats
from .drives import PeriodicDrive, are_isolated, driven_nodes, drives_of
from .regimes.node_order import NodeOrder, node_orders

WINDOW_PERIODS = 40
SAMPLES_PER_PERIOD = 20  # A spike stays above the threshold for about a tenth of a period.
BREAK_STEPS = 3.5  # A step of this many times the usual one is a break in the samples.
_SPECTRUM_STEPS_PER_PERIOD = 16
_STALL_PERIODS = 0.006  # That is 0.3 of a generator's fast time, which is enough to kick it.
_JITTERY_TURN = 0.6  # radians per tick: a stimulus that turns faster looks like the loop's own oscillation


def _at_first_pulse(plan: Plan, index: int) -> Plan:
    return plan_at(plan, np.rint(plan.pulse_start_tu(index) / plan.tick_tu))


def _level_groups(plan: Plan) -> list[list[int]]:
    """Return the nodes of each typed model for which the user has set no spike rule."""
    if plan.measure.threshold is not None or plan.measure.rearm is not None:
        return []
    return [
        [node for node, own in enumerate(plan.model_names) if own == name]
        for name, model in plan.own_models.items()
        if not model.has_spike_rule and name in plan.model_names
    ]


def _loop_turn_s(plan: Plan, typical_period_s: float) -> float:
    """Return the longest time between two turns of the loop's own oscillation, or 0 if it cannot be told."""
    is_jittery = any(  # Noise on the fast input zigzags too.
        each.input == "fast" and (each.kind in NOISES or turn_per_tick(plan, each).max() > _JITTERY_TURN)
        for each in plan.stimuli
    )
    if plan.rig.continuous or is_jittery or not (plan.couplings or plan.shared):
        return 0.0
    # An unstable loop turns about every two latencies.
    return min((3 * plan.lead_ticks + 1.01) / plan.rig.rate, typical_period_s / 8)


@dataclass(frozen=True)
class Settings:
    """All that a meter needs to know."""

    layers: dict[str, range]
    threshold: float | list[float]  # for all nodes, or one per node
    rearm: list[float]  # one per node
    step_s: float  # between samples
    typical_period_s: float
    window_s: float
    settle_s: float = 0.0
    end_s: float = math.inf  # as planned
    has_slow: bool = False  # whether the samples hold v
    finds_spikes: bool = True  # If not, the samples are too sparse, and the spikes are given with them.
    shared_signals: dict[str, str] = field(default_factory=dict)  # each shared variable's recorded name
    is_excerpt: bool = False  # whether the samples are cut out of a longer run

    # Levels may be chosen from the signal for these nodes. The nodes of one list share a model.
    level_groups: list[list[int]] = field(default_factory=list)
    reset_nodes: list[int] = field(
        default_factory=list
    )  # Their spikes are their resets, which the loop reports.
    # Those that have been chosen, and take the place of the two above: 2 × nodes × lanes, or NaN.
    chosen_levels: Floats = field(default_factory=lambda: np.full((2, 1, 1), np.nan))
    driven_nodes: frozenset[int] = frozenset()
    drives: list[PeriodicDrive] = field(default_factory=list)  # of a network that is a single node
    are_isolated: Any = False  # in each lane, whether nothing acts on the nodes that could lock them
    any_waveform: bool = False  # whether u may be something other than a built-in generator's spikes
    node_orders: list[NodeOrder] | None = None  # for each layer and for all; None if the wiring is not known
    shortest_rest_s: float = 0.0  # A shorter silence may lie between two spikes.

    pulse_s: Floats | None = None  # the time of the first pulse in each lane
    trigger: dict[str, Any] | None = None  # of that pulse, if spikes time it
    phase_node: int = 0
    period_s: float | None = None  # the reference period of the phase, if the user has given it

    loop_turn_s: float = 0.0  # Swings quicker than this are the loop's own. With 0, they are not looked for.
    glance_s: float = 0.0  # between two looks for uncounted spikes
    spectrum_step_s: float = 0.0  # 0 for no spectra
    may_stall: bool = False  # If so, a batch too is watched while it settles, which costs time.
    batched: bool = False  # A simulated sweep measures alike, whether its trials run side by side or not.
    # Each stage's start, the time from which it is measured, and its stop. They are the same for all lanes.
    stages_s: list[tuple[float, float, float]] = field(default_factory=list)

    @property
    def nodes(self) -> int:
        return len(self.rearm)

    @property
    def lane_levels(self) -> Floats:
        """Return the threshold and the rearm in force, as 2 × nodes × lanes. One lane may stand for all."""
        given = np.array([np.full(self.nodes, self.threshold), self.rearm], np.float64)[..., None]
        return np.where(np.isnan(self.chosen_levels), given, self.chosen_levels)

    @property
    def levels(self) -> tuple[Floats, Floats]:
        """Return each node's threshold and rearm in the first lane."""
        threshold, rearm = self.lane_levels[..., 0]
        return threshold, rearm

    @property
    def nodes_without_rule(self) -> list[int]:
        """Return the nodes whose levels were chosen from the signal, or may yet be."""
        chosen = np.flatnonzero(~np.isnan(self.chosen_levels[0]).all(axis=1)).tolist()
        return sorted({*chosen}.union(*self.level_groups))

    @property
    def judges_amplitudes(self) -> bool:
        return self.any_waveform and self.finds_spikes

    @property
    def longest_step_s(self) -> float:
        """Return the longest step between samples that cannot hide a spike. A longer one is a gap."""
        return max(self.typical_period_s / SAMPLES_PER_PERIOD, BREAK_STEPS * self.step_s)

    @property
    def stall_s(self) -> float:
        """Return the longest step between samples that is no stall."""
        return max(_STALL_PERIODS * self.typical_period_s, 2.5 * self.step_s)

    @classmethod
    def of(cls, plan: Plan, batched: bool = False) -> Self:
        """Return the settings for an experiment. `batched` is for the trials of a simulated sweep."""
        models, measure, unit_s = plan.models, plan.measure, plan.time_unit_s
        period_s = measure.period.tu(unit_s) * unit_s if measure.period else None
        longest_s = max(model.period_tu for model in models) * unit_s
        shortest_s = period_s or min(model.period_tu for model in models) * unit_s
        pulse_s, trigger = None, None
        for pulse in pulse_stimuli(plan)[:1]:
            then = _at_first_pulse(plan, pulse)
            pulse_s = then.pulse_start_tu(pulse) * unit_s
            given = plan.stimuli[pulse].trigger
            if (
                given and given.shared
            ):  # The samples alone do not tell when such a pulse came, so no phase is measured.
                pulse_s = None
            elif given:
                trigger = trigger_values(then, pulse, unit_s)
        # In a batch the spectra would take as long as the simulation, so there they must be asked for.
        has_spectra = measure.spectrum or not (batched or plan.lanes > 1)
        is_typed = not plan.own_models.keys().isdisjoint(plan.model_names)
        return cls(
            layers=plan.layers,
            threshold=plan.spike_levels[0],
            rearm=plan.spike_levels[1],
            step_s=1 / plan.rig.rate,
            typical_period_s=period_s or longest_s,
            window_s=measure.window.tu(unit_s) * unit_s if measure.window else WINDOW_PERIODS * longest_s,
            settle_s=plan.settle_tu * unit_s,
            end_s=plan.duration_tu * unit_s,
            has_slow=plan.uses_slow_input,
            shared_signals=shared_signals(plan),
            level_groups=_level_groups(plan),
            reset_nodes=plan.reset_nodes,
            driven_nodes=driven_nodes(plan),
            drives=drives_of(plan),
            are_isolated=is_typed and are_isolated(plan),
            any_waveform=is_typed,
            node_orders=node_orders(plan),
            shortest_rest_s=longest_s,
            pulse_s=pulse_s,
            trigger=trigger,
            phase_node=measure.phase_node - 1,
            period_s=period_s,
            loop_turn_s=_loop_turn_s(plan, longest_s),
            glance_s=shortest_s / SAMPLES_PER_PERIOD,
            spectrum_step_s=shortest_s / _SPECTRUM_STEPS_PER_PERIOD if has_spectra else 0.0,
            may_stall=plan.rig.may_stall,
            batched=batched,
            stages_s=stages_s(plan),
        )
