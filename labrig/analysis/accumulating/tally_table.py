"""Building a tally's tables from the settings."""

import numpy as np

from ...compiled import Table
from ...realtime.flags import NAMES
from ...realtime.stimuli.triggers import NEVER, Trigger
from ..settings import Settings
from .envelope import Extremes
from .loop_oscillation import Zigzag
from .phase_response import PeakFollower
from .phase_slips import PhaseDifference
from .tally import BrokenIntervals, FlagCount, Intervals, LaneLevels, ResetNode, SummedVoltage, Tally, Train
from .uncounted_spikes import new_swings

_CLEAR_PERIODS = 16  # without a gap, from which a regime can be named
_SMOOTHING_PERIODS = 0.01  # the time constant of the filter before the search for maxima


def new_tally(settings: Settings, lanes: int) -> Table:
    """Return a tally that lacks only the tables whose owners read them in place."""
    nodes, ends = settings.nodes, [nodes.stop for nodes in settings.layers.values()]
    threshold, rearm = settings.lane_levels
    followers = Table(PeakFollower, int(settings.pulse_s is not None), lanes)
    if settings.pulse_s is not None:
        followers.fill(
            node=settings.phase_node,
            threshold=threshold[settings.phase_node],
            rearm=rearm[settings.phase_node],
            smoothing_s=_SMOOTHING_PERIODS * settings.typical_period_s,
            settle_s=settings.settle_s,
            pulse_s=NEVER if settings.trigger else settings.pulse_s,
            triggers=Table(Trigger, 1 if settings.trigger else 0, lanes).fill(**settings.trigger or {}),
            height=-np.inf,
        )
    # A detector that never rearms finds no spikes.
    by_level = settings.finds_spikes & ~np.isin(np.arange(nodes), settings.reset_nodes)
    detector_rearm = np.where(by_level[:, None], rearm, -np.inf)
    lane_levels = Table(LaneLevels, 0, lanes)
    if lanes > 1 and settings.level_groups:
        lane_levels = Table(LaneLevels, nodes, lanes).fill(threshold=threshold, rearm=detector_rearm)
    return Table(Tally, 1, lanes).fill(
        reset_nodes=Table(ResetNode, len(settings.reset_nodes), lanes).fill(node=settings.reset_nodes),
        trains=Table(Train, nodes, lanes).fill(
            level=np.inf,
            lowest=np.inf,
            highest=-np.inf,
            threshold=threshold[:, 0],
            rearm=detector_rearm[:, 0],
        ),
        lane_levels=lane_levels,
        intervals=Table(Intervals, nodes, lanes).fill(last_s=np.nan),
        broken=Table(BrokenIntervals, nodes, lanes),
        differences=Table(PhaseDifference, nodes, lanes),
        cycles=Table(Extremes, nodes * settings.judges_amplitudes, lanes).fill(low=np.inf, high=-np.inf),
        fields=Table(SummedVoltage, len(ends) + 1, lanes).fill(end=[*ends, nodes]),
        troubles=Table(FlagCount, len(NAMES), lanes).fill(first_s=np.nan),
        zigzags=Table(Zigzag, nodes if settings.loop_turn_s else 0, lanes).fill(
            quick_s=settings.loop_turn_s, direction=1
        ),
        followers=followers,
        swings=new_swings(threshold, rearm, lanes),
        glance_samples=max(int(settings.glance_s / settings.step_s), 1),
        long_enough_s=_CLEAR_PERIODS * settings.typical_period_s,
        **dict.fromkeys(("stalled_s", "unbroken_s", "resumed_s", "clear_from_s", "clear_to_s"), -np.inf),
        has_slow=settings.has_slow,
        step_s=settings.step_s,
        stall_s=settings.stall_s,
        longest_step_s=settings.longest_step_s,
        time_s=np.nan,
    )
