"""The verdict on measures: what happened in the loop that could pass for a result."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Measures
from ..analysis.cautions import FEWEST_PERIODS
from ..analysis.regimes.lags import FEWEST_SPIKES
from ..analysis.settings import SAMPLES_PER_PERIOD, Settings
from ..config.models import DIFFUSIVE
from ..config.plan import Plan
from ..config.protocol import moments, over_moments
from ..network.links import bundles
from ..network.stability import THIN, margin
from ..network.topology import MEAN
from ..realtime.flags import NAMES
from . import faithfulness, resolution
from .advice import calmer_loop, finer_tick

SOUND = "sound"
NOTABLE_SHARE = 0.01  # of the ticks; fewer missed or late ones move a rate far less than a tick's latency
_FAINTEST_ANSWER = 0.1  # of a link's drive; a generator at rest follows it with a gain of about 1 or more
_FAINTEST_DRIVE = 0.005  # less could be lost in a converter's steps

_MEANINGS = {
    "non_finite": "The values diverged{onset}. The measures mean nothing.",
    "oscillating": "The loop is unstable: it oscillated by itself{onset}. That lowers R and changes rates, "
    "and is not a property of the network. {advice}",
    "overgain": "The loop is unstable: a link's growing gain was past its limit on {ticks}{onset}. {advice}",
    "clipped": "An output was clipped at its limit on {ticks}{onset}, so the coupling was weaker than asked. "
    "Lower the gains or the stimuli.",
    "railed": "An input was at its converter's rail on {ticks}{onset}, so the voltage read was not the true one. "
    "Check the wiring and the input range.",
    "missed": "The loop missed {ticks}{onset}; the outputs did not follow meanwhile. "
    "Lower the rate, or close other programs.",
    "late": "The output came late on {ticks}{onset}. Lower the rate, or close other programs.",
    "deferred": "Noise was too large for the DAC, and was spread over later ticks, on {ticks}{onset}. "
    "Lower sigma, or raise the output limit.",
}


def _troubles(measures: Measures) -> dict[str, NDArray[np.int64]]:
    return dict(zip(NAMES.values(), measures["trouble_ticks"].T, strict=True))


def _unanswering(plan: Plan, measures: Measures) -> NDArray[np.bool_]:
    """Nodes × lanes that stay still though a fixed link from a firing node drives them, as with a cut wire.

    Simulated generators are exact enough for two drives to cancel, and have no wires to cut. Under steps, a
    node may have been still for good reason.
    """
    if plan.rig.simulated or plan.steps:
        return np.zeros(measures["u_sd"].T.shape, bool)
    swings = measures["u_sd"].T
    firing = np.where(measures["spikes"].T >= FEWEST_SPIKES, np.nan_to_num(swings), 0.0)
    drives = np.zeros_like(swings)
    for bundle in (each for each in bundles(plan) if each.law is DIFFUSIVE):
        links = bundle.links
        pulls = np.minimum(abs(bundle.values["k"]), 1) * firing[links["source"]]
        wired = (links["source"] != MEAN) & ~plan.is_software[links["target"]]
        np.maximum.at(drives, links["target"][wired], pulls[wired])
    return np.asarray((swings < _FAINTEST_ANSWER * drives) & (drives > _FAINTEST_DRIVE))


def _is_too_short(plan: Plan, measures: Measures) -> NDArray[np.bool_]:
    least_s = FEWEST_PERIODS * Settings.of(plan).typical_period_s
    brief = (measures["measured_s"] > 0) & (measures["measured_s"] < least_s)
    return np.asarray(brief & (measures["spikes"].max(axis=1) < 2 * FEWEST_PERIODS))


def _doubts(plan: Plan, measures: Measures) -> dict[str, Any]:
    ticks, notable = _troubles(measures), NOTABLE_SHARE * measures["ticks"]
    room = over_moments(plan, margin).min(axis=0)
    unstable = (ticks["oscillating"] > 0) | (ticks["overgain"] > 0) | (room < 1)
    coarse = over_moments(plan, resolution.is_coarse).any(axis=0) | (
        resolution.for_intervals(plan, measures) > 1
    )
    return {
        "diverged": ticks["non_finite"] > 0,
        "unstable": unstable,
        "thin margin": (room < THIN) & ~unstable,
        "coarse tick": coarse,
        "long latency": (over_moments(plan, resolution.for_latency).max(axis=0) > 1) & ~coarse,
        "long horizon": over_moments(plan, resolution.for_horizon).max(axis=0) > 1,
        **faithfulness.doubts(plan, measures),
        "clipped": ticks["clipped"] > 0,
        "dead channel": _unanswering(plan, measures).any(axis=0),
        "input at the rail": ticks["railed"] > 0,
        "missed ticks": ticks["missed"] > notable,
        "late ticks": (ticks["late"] > notable) & (not plan.rig.simulated),
        "noise deferred": ticks["deferred"] > notable,
        "disturbed": measures["disturbed_switches"] > 0,
        "uncounted spikes": measures["uncounted_spikes"].any(axis=1),
        "too short": _is_too_short(plan, measures),
        "gaps": measures["gaps"] > 0,
    }


def verdicts(plan: Plan, measures: Measures) -> NDArray[np.object_]:
    """For each lane, "sound" or its doubts in a few words."""
    doubts = _doubts(plan, measures)
    kinds, kind_of = np.unique(np.array([*doubts.values()]).T, axis=0, return_inverse=True)
    words = [
        ", ".join(name for name, there in zip(doubts, kind, strict=True) if there) or SOUND for kind in kinds
    ]
    return np.array(words, object)[kind_of.ravel()]


def _tightest(plan: Plan) -> Plan:
    return min((moment.plan for moment in moments(plan)), key=lambda each: margin(each).min())


def findings(plan: Plan, measures: Measures) -> list[str]:
    """The first lane's troubles, in full sentences."""
    counts = {name: int(ticks[0]) for name, ticks in _troubles(measures).items()}
    onsets_s = dict(zip(NAMES.values(), measures["trouble_onset_s"][0], strict=True))
    total = measures["ticks"][0] + counts["missed"]
    counts["late"] *= not plan.rig.simulated and counts["late"] > NOTABLE_SHARE * total
    counts["deferred"] *= counts["deferred"] > NOTABLE_SHARE * total
    found = []
    if dead := ", ".join(map(str, np.flatnonzero(_unanswering(plan, measures)[:, 0]) + 1)):
        found.append(
            f"Node {dead} stays still though its links drive it. Check its wires: labrig calibrate tests them."
        )
    if (excess := resolution.for_intervals(plan, measures)[0]) > 1 and resolution.for_swings(plan)[0] <= 1:
        found.append(
            f"Spikes came only {SAMPLES_PER_PERIOD / excess:.3g} ticks apart, so others may have passed between two "
            f"samples, and the rates be too low. {finer_tick(plan, 2 * excess)} See if the rates then change."
        )
    if _is_too_short(plan, measures)[0]:
        found.append("Only a few periods were measured, so the rates and R are rough. Run for longer.")
    found += [
        meaning.format(
            ticks=f"{counts[name]:,} ticks ({100 * counts[name] / total:.3g} %)",
            onset=f", first at {onsets_s[name]:.6g} s",
            advice=calmer_loop(_tightest(plan)) if "{advice}" in meaning else "",
        )
        for name, meaning in _MEANINGS.items()
        if counts[name]
    ]
    return [*found, *faithfulness.findings(plan, measures)]
