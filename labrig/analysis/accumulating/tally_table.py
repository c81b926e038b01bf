"""The tables behind a tally, filled in from the settings."""

import numpy as np

from ...compiled import Table
from ...realtime.flags import NAMES
from ...realtime.stimuli.triggers import NEVER, Trigger
from ..settings import Settings
from .loop_oscillation import Zigzag
from .phase_response import PeakFollower
from .tally import Count, Field, Intervals, Tally, Train
from .uncounted_spikes import new_swings

_CLEAR_PERIODS = 16


def new_tally(settings: Settings, lanes: int) -> Table:
    nodes, ends = len(settings.rearm), [nodes.stop for nodes in settings.layers.values()]
    threshold, rearm = settings.levels
    followers = Table(PeakFollower, int(settings.pulse_s is not None), lanes)
    if settings.pulse_s is not None:
        followers.fill(
            node=settings.phase_node,
            threshold=threshold[settings.phase_node],
            rearm=rearm[settings.phase_node],
            smoothing_s=settings.typical_period_s / 100,
            settle_s=settings.settle_s,
            pulse_s=NEVER if settings.trigger else settings.pulse_s,
            triggers=Table(Trigger, 1 if settings.trigger else 0, lanes).fill(**settings.trigger or {}),
            height=-np.inf,
        )
    return Table(Tally, 1, lanes).fill(
        trains=Table(Train, nodes, lanes).fill(
            level=np.inf,
            lowest=np.inf,
            highest=-np.inf,
            threshold=threshold,
            rearm=rearm if settings.finds_spikes else -np.inf,
        ),
        intervals=Table(Intervals, nodes, lanes).fill(last_s=np.nan),
        fields=Table(Field, len(ends) + 1, lanes).fill(end=[*ends, nodes]),
        troubles=Table(Count, len(NAMES), lanes).fill(first_s=np.nan),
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
