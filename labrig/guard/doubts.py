"""The table of doubts: every reason for which a measure may be wrong. A new doubt is one entry in DOUBTS."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis import measures
from ..analysis.measures import MEASURES
from ..analysis.notices import FEWEST_PERIODS
from ..analysis.settings import SAMPLES_PER_PERIOD
from ..config.units import show_seconds
from ..network.stability import THIN
from ..network.terminals import demand
from . import brief_terms, calibrated, instability, offsets, resolution, spike_rule
from . import equation_checks as equations
from . import inexact_coupling as coupling
from . import start_checks as start
from . import wiring_watch as wiring
from .evidence import Evidence, highest, placed
from .remedies import USE_MODEL, FinerTick, LighterLoad, Remedy

# Fewer missed or late ticks than this share move a rate far less than the latency of one tick does.
NOTABLE_SHARE = 0.01

# The groups of measures that a doubt can harm.
DYNAMICS = {name for name, measure in MEASURES.items() if measure.rests_on != measures.LOOP}
SPIKES = {name for name, measure in MEASURES.items() if measure.rests_on == measures.SPIKES}
PHASES = {"period_s", "phase_before", "phase", "phase_shift"}
COUNTS = {"spikes", "switches", "measured_s"}  # these grow with the time that was measured


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """One reason for which some measures may be wrong.

    `condition` gives one bool for each lane, or one for all. The three fields after it are each a value or a
    function of the evidence. The message and the remedy are asked for only when they are to be shown. They may
    be given several lanes, and then describe the worst.
    """

    code: str  # its words in a verdict; files store them, so they never change
    condition: Callable[[Evidence], Any]
    harms: Collection[str] | Callable[[Evidence], Collection[str]]  # a function may use only the plan
    message: str | Callable[[Evidence], str]
    remedy: Remedy | Callable[[Evidence], Remedy]
    of_samples: bool = False  # it needs no plan, so it applies to other programs' files too


def _is_too_short(run: Evidence) -> Any:
    brief = (run["measured_s"] > 0) & (run["measured_s"] < FEWEST_PERIODS * run.settings.typical_period_s)
    return brief & (run["spikes"].max(axis=1) < 2 * FEWEST_PERIODS)


def _lost_share(run: Evidence) -> Any:
    """Return the share of the time after `settle` that lay in gaps."""
    return np.where(run["gaps"] > 0, 1 - run["measured_s"] / max(run.span_s, 1e-300), 0.0)


def _about_lead(run: Evidence, figure: Any, sentence: str) -> str:
    lead = show_seconds(run.plan.lead_ticks / run.plan.rig.rate)
    return placed(run.where_largest(figure), sentence.format(lead=lead))


def _describe_divergence(run: Evidence) -> str:
    if spike_rule.growing_swings(run).any():
        how = f"u had swung over a range of {highest(run['growing_range']):.2g} by the end, and was still growing"
    else:
        how = run.onset("non_finite")
    return f"The values diverged, {how}. The measures mean nothing."


def _describe_disturbance(run: Evidence) -> str:
    sentence = "The regime switched after a stall of the loop, which may have caused that."
    for first in run.disturbances[:1]:
        sentence += (
            f" The first such switch was to {first.regime} at about {first.time_s:.6g} s, with a stall at "
            f"{first.stall_s:.6g} s."
        )
    return sentence


def _distortions(run: Evidence) -> list[tuple[str, str]]:
    return [*run.plan.rig.distortions(demand(run.plan))]


# A verdict lists its doubts in this order, which begins with the gravest.
DOUBTS = (
    Doubt(
        code="diverged",
        condition=lambda run: (run.ticks_with("non_finite") > 0) | spike_rule.growing_swings(run).any(axis=1),
        harms=DYNAMICS,
        message=_describe_divergence,
        remedy="Look for a gain, a parameter or a term of the equations that lets a value grow without bound.",
    ),
    Doubt(
        code="unstable",
        condition=instability.is_unstable,
        harms=DYNAMICS,
        message=instability.describe,
        remedy=instability.calmer_loop,
    ),
    Doubt(
        code="thin margin",
        condition=lambda run: (run.largest(instability.strain) > 1 / THIN) & ~instability.is_unstable(run),
        harms=DYNAMICS,
        message=instability.describe_margin,
        remedy=instability.calmer_loop,
    ),
    Doubt(
        code="coarse tick",
        condition=resolution.is_coarse,
        # On a continuous rig the tick only spaces the samples, unless a stimulus is too quick for it.
        harms=lambda run: SPIKES if run.plan.rig.continuous and not run.plan.stimuli else DYNAMICS,
        message=lambda run: resolution.strictest_limit(run).sentence,
        remedy=lambda run: FinerTick(resolution.strictest_limit(run).factor),
    ),
    Doubt(
        code="aliased drive",
        condition=lambda run: run.largest(brief_terms.aliases_a_drive) > 0,
        harms=lambda run: (
            DYNAMICS if run.plan.couplings and not run.plan.rig.continuous else DYNAMICS - SPIKES
        ),
        message="A model has a sine in t that is too quick for the samples, so they do not show all that u does.",
        remedy=FinerTick(10),
    ),
    Doubt(
        code="long latency",
        condition=lambda run: (run.largest(resolution.for_latency) > 1) & ~resolution.is_coarse(run),
        harms=DYNAMICS,
        message=lambda run: _about_lead(
            run,
            resolution.for_latency,
            "The loop's latency, {lead}, is longer than the edge of a spike. Rates and regimes will differ from "
            "those of the equations, and a network may fall silent.",
        ),
        remedy=USE_MODEL,
    ),
    Doubt(
        code="long horizon",
        condition=lambda run: run.largest(resolution.for_horizon) > 1,
        harms=DYNAMICS,
        message=lambda run: _about_lead(
            run,
            resolution.for_horizon,
            "The prediction reaches {lead} ahead, past a whole edge of a spike. So the model, and not the circuit, "
            "decides much of the coupling. A circuit that differs from it may give rates that are several per "
            "cent off.",
        ),
        remedy=lambda run: FinerTick(highest(run.largest(resolution.for_horizon))),
    ),
    Doubt(
        code="inexact coupling",
        condition=coupling.is_inexact,
        harms=DYNAMICS,
        message=coupling.describe,
        remedy=coupling.truer_coupling,
    ),
    Doubt(
        code="integrated offset",
        condition=lambda run: run.largest(offsets.gain_error) > offsets.NOTABLE_ERROR,
        harms=DYNAMICS,
        message=lambda run: (
            "A link's state integrates the voltages, and with them the offsets of the converters. Over this run "
            f"that can change the link's gain by {100 * highest(run.largest(offsets.gain_error)):.0f} %."
        ),
        remedy="Give the state a slow leak, in a law of your own, so that it forgets an offset.",
    ),
    Doubt(
        code="prediction lost",
        condition=lambda run: run["unpredicted_ticks"] > coupling.RARE_SHARE * run["ticks"],
        harms=DYNAMICS,
        message=lambda run: (
            f"The prediction had diverged on {highest(run['unpredicted_ticks']):,.0f} ticks, which were coupled "
            "on the bare samples, or not at all."
        ),
        remedy="Check with labrig calibrate that the experiment's model is that of the generators.",
    ),
    Doubt(
        code="model misfit",
        condition=coupling.misfits_model,
        harms=DYNAMICS,
        message=lambda run: (
            f"The readings missed their prediction by {highest(run['prediction_miss']):.2g} (rms), so the "
            "generators do not follow the model by which the outputs are worked out. The rates may be several "
            "per cent off."
        ),
        remedy=(
            "Run labrig calibrate, and use the rig file that it writes. If this run already used that file, type "
            "the circuits' own equations and calibrate with those."
        ),
    ),
    Doubt(
        code="inaccurate",
        condition=lambda run: run.ticks_with("inaccurate") > 0,
        harms=DYNAMICS,
        message=lambda run: (
            f"The equations could not be integrated to their tolerance on {run.how_often('inaccurate')}, because "
            "that would have taken more steps than one tick may take."
        ),
        remedy="Lengthen the shortest time constant. If a state sticks at a step(…), use a sigmoid there.",
    ),
    Doubt(
        code="crowded spikes",
        condition=lambda run: run.ticks_with("crowded") > NOTABLE_SHARE / 2 * run["spikes"].max(axis=1),
        harms=SPIKES,
        message=lambda run: (
            f"A neuron was reset twice within {run.how_often('crowded')}. Each counts as one spike."
        ),
        remedy=FinerTick(10),
    ),
    Doubt(
        code="delay at its limit",
        condition=lambda run: run.ticks_with("overlong") > 0,
        harms=DYNAMICS,
        message=lambda run: (
            f"A delay in [shared] was below 0 or past longest_delay on {run.how_often('overlong')}, and that limit "
            "was used in its place."
        ),
        remedy="Raise longest_delay, or keep the delay within its range.",
    ),
    Doubt(
        code="nonlinear noise",
        condition=lambda run: bool(equations.bent_noises(run.plan)),
        harms=DYNAMICS,
        message=lambda run: (
            f"White noise enters {equations.bent_noises(run.plan)[0]} through a nonlinear function. That has no "
            "meaning in continuous time, so the result depends on the rig's rate."
        ),
        remedy="Let the noise pass through a state first, as in n' = (K - n)/tau, and use n in place of K.",
    ),
    Doubt(
        code="large trim",
        condition=lambda run: calibrated.trim_share(run) > 1,
        harms=DYNAMICS,
        message=lambda run: (
            f"The trim was {highest(calibrated.trim_share(run)):.2g} times as large as a circuit's own curve. So the "
            "software, and not the circuit, made the result."
        ),
        remedy="Ask for generators that are nearer to the circuits.",
    ),
    Doubt(
        code="beyond the probe",
        condition=lambda run: (
            calibrated.beyond_probe(run).any(axis=1) & calibrated.relies_on_curves(run.plan)
        ),
        harms=DYNAMICS,
        message=calibrated.describe_excursion,
        remedy="Calibrate again with a larger --amplitude. If that reaches the input's rail, widen its range.",
    ),
    Doubt(
        code="rough calibration",
        condition=lambda run: bool(calibrated.rough_values(run.plan)),
        harms=DYNAMICS,
        message=lambda run: (
            f"The result rests on a rough calibration: {calibrated.rough_values(run.plan)[0]}. The circuit may have "
            "something that the model lacks, such as a third, slow state. Rates and regimes may then be far off."
        ),
        remedy="Calibrate with a longer --duration. If that does not help, type the circuit's equations and fit those.",
    ),
    Doubt(
        code="start missed",
        condition=start.is_missed,
        harms=DYNAMICS,
        message=start.describe,
        remedy=start.surer_start,
    ),
    Doubt(
        code="clipped",
        condition=lambda run: run.ticks_with("clipped") > 0,
        harms=DYNAMICS,
        message=lambda run: (
            f"An output was clipped at its limit on {run.how_often('clipped')}, so the coupling was weaker "
            "than asked."
        ),
        remedy="Weaken the links and stimuli that drive it.",
    ),
    Doubt(
        code="dead channel",
        condition=lambda run: wiring.miswired(run).any(),
        harms=DYNAMICS,
        message=wiring.describe,
        remedy="Run labrig calibrate, which tests each wire and measures its scale.",
    ),
    Doubt(
        code="input at the rail",
        condition=lambda run: run.ticks_with("railed") > 0,
        harms=DYNAMICS,
        message=lambda run: (
            f"An input was at its converter's rail on {run.how_often('railed')}, so the voltage that was read was "
            "not the true one."
        ),
        remedy="Widen the input's range.",
    ),
    Doubt(
        code="unfit converters",
        condition=lambda run: bool(_distortions(run)),
        harms=DYNAMICS,
        message=lambda run: _distortions(run)[0][0],
        remedy=lambda run: _distortions(run)[0][1],
    ),
    Doubt(
        code="driver warning",
        condition=lambda run: bool(run.reported),
        harms=DYNAMICS,
        message=lambda run: " ".join(run.reported),
        remedy="",  # the driver's words hold it
    ),
    Doubt(
        code="missed ticks",
        condition=lambda run: run.share_with("missed") > NOTABLE_SHARE,
        harms=DYNAMICS,
        message=lambda run: (
            f"The loop missed {run.how_often('missed')}. The outputs did not follow meanwhile."
        ),
        remedy=LighterLoad(),
    ),
    Doubt(
        code="late ticks",
        # Simulated generators wait for a late tick.
        condition=lambda run: (run.share_with("late") > NOTABLE_SHARE) & (not run.plan.rig.simulated),
        harms=DYNAMICS,
        message=lambda run: f"The output came late on {run.how_often('late')}.",
        remedy=LighterLoad(),
    ),
    Doubt(
        code="noise deferred",
        condition=lambda run: run.share_with("deferred") > NOTABLE_SHARE,
        harms=DYNAMICS,
        message=lambda run: (
            f"Noise was too large for the DAC on {run.how_often('deferred')}, and was spread over later ticks."
        ),
        remedy="Lower the noise's sigma.",
    ),
    Doubt(
        code="disturbed",
        condition=lambda run: run["disturbed_switches"] > 0,
        harms=DYNAMICS,
        message=_describe_disturbance,
        remedy="Run again with other programs closed.",
    ),
    Doubt(
        code="uncounted spikes",
        condition=lambda run: (run["uncounted_spikes"] > 0).any(axis=1),
        harms=SPIKES,
        message=spike_rule.describe_uncounted,
        remedy=spike_rule.better_levels,
        of_samples=True,
    ),
    Doubt(
        code="uncounted cycles",
        condition=lambda run: (run["uncounted_cycles"] > 0).any(axis=1),
        harms=SPIKES,
        message=spike_rule.describe_cycles,
        remedy="Set threshold and rearm under [measure] (for a file that exists: labrig analyze --threshold and "
        "--rearm). Put both within the smallest swing that is a spike, or keep these levels if they count rightly.",
        of_samples=True,
    ),
    Doubt(
        code="swings without spikes",
        condition=lambda run: spike_rule.swings_without_spikes(run).any(axis=1),
        harms=SPIKES,
        message=spike_rule.describe_swings,
        remedy=spike_rule.levels_within_swings,
        of_samples=True,
    ),
    Doubt(
        code="growing phase",
        condition=lambda run: spike_rule.growing_phases(run).any(axis=1),
        harms=DYNAMICS - {"u_mean", "u_sd", "u_min", "u_max", "u_last"},
        message=spike_rule.describe_growing,
        remedy="Give the phase another name, such as theta, and add the line u = sin(theta) to the model.",
    ),
    Doubt(
        code="sparse samples",
        condition=spike_rule.is_sparse,
        harms=SPIKES,
        message=lambda run: (
            f"There are only {spike_rule.samples_per_period(run):.2g} samples from one spike to the next. Spikes "
            "can pass between two samples, so the rates may be far too low."
        ),
        remedy=f"Record at least {SAMPLES_PER_PERIOD} samples a period.",
        of_samples=True,
    ),
    Doubt(
        code="too short",
        condition=_is_too_short,
        harms=DYNAMICS - PHASES,
        message="Only a few periods were measured, so the rates and R are rough.",
        remedy="Run for longer.",
    ),
    Doubt(
        code="gaps",
        condition=lambda run: _lost_share(run) > NOTABLE_SHARE,
        harms=SPIKES,
        message=lambda run: (
            f"Gaps in the samples took {100 * highest(_lost_share(run)):.2g} % of the time. The spikes within "
            "them were not seen."
        ),
        remedy="Run again with other programs closed.",
        of_samples=True,
    ),
    Doubt(
        code="phase across a gap",
        condition=lambda run: (run["gaps"] > 0) & np.isfinite(run["phase"]),
        harms=PHASES,
        message="The loop stalled during a trial whose phase is measured, and a stall can shift a phase for good.",
        remedy="Run again with other programs closed.",
    ),
    Doubt(
        code="failed",
        condition=lambda run: run.status == "failed",
        harms=COUNTS,
        message="An error ended the run, so it is shorter than asked.",
        remedy="Remove the cause that the error names.",
    ),
    Doubt(
        code="interrupted",
        condition=lambda run: run.status == "interrupted",
        harms=COUNTS,
        message="The run was interrupted: its program was killed, or the computer stopped.",
        remedy="Run it again, if the part that was recorded is not enough.",
    ),
    Doubt(
        code="nothing measured",
        condition=lambda run: (run["measured_s"] == 0) & (run.status in ("completed", "stopped", "imported")),
        harms=DYNAMICS,
        message="Nothing was measured: the samples end before the settling time does.",
        remedy="Shorten settle.",
        of_samples=True,
    ),
)
BY_CODE = {doubt.code: doubt for doubt in DOUBTS}
DIVERGED = DOUBTS[0].code
