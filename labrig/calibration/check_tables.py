"""A check and a card in words and tables, for the terminal, the window and the report."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import tomlkit

from ..config.sources import rig_name
from ..config.units import show_hertz, show_seconds
from ..loop.backend import Card
from .checkup import Checkup
from .loopback import Wire
from .rate_check import CRITERION, RATES_HZ, RateTrial
from .timing_modes import TimingMode

Table = tuple[Sequence[str], list[list[object]]]  # A table is its header and its rows.


def _channels(names: list[str], rate_hz: float | None) -> str:
    span = f"{len(names)} ({names[0]} to {names[-1]})" if names else "none"
    return span + (f", up to {show_hertz(rate_hz)}" if names and rate_hz else "")


def describe_card(card: Card) -> list[str]:
    """Return the lines that describe a card. The first one names it."""
    facts = [
        f"inputs: {_channels(card.inputs, card.max_input_rate_hz)}",
        f"outputs: {_channels(card.outputs, card.max_output_rate_hz)}",
        f"timing: {'hardware-timed single point, or on demand' if card.hardware_timed else 'on demand only'}",
        *card.notes,
    ]
    return [f"{card.name}: {card.product}", *(f"  {fact}" for fact in facts)]


def times_table(trial: RateTrial) -> Table:
    times = {"tick to tick": trial.interval_s, "work in a tick": trial.work_s}
    return ["", *trial.work_s], [[name, *map(show_seconds, each.values())] for name, each in times.items()]


def _trial_row(trial: RateTrial) -> list[object]:
    if trial.error:
        return [show_hertz(trial.rate_hz), *"----", "refused or failed"]
    counts = trial.ticks, trial.late_ticks, trial.missed_ticks, trial.restarts
    return [show_hertz(trial.rate_hz), *counts, "yes" if trial.held else "no"]


def trials_table(trials: list[RateTrial]) -> Table:
    rows = [_trial_row(each) for each in sorted(trials, key=lambda each: each.rate_hz)]
    return ["rate tried", "ticks", "late", "missed", "restarts", "held"], rows


def _mode_row(mode: TimingMode) -> list[object]:
    own = _trial_row(mode.trials[0])[2:]
    if not (best := mode.best):
        return [mode.timing, *own, "none", "-"]
    return [mode.timing, *own, show_hertz(best.asked_hz), best.latency_ticks]


def _advice(found: Checkup) -> Iterator[str | Table]:
    rate = show_hertz(found.plan.rig.rate)
    header = ["timing", "late", "missed", "restarts", "held", "rate to use", "latency (ticks)"]
    yield from ("", f"Each timing at {rate}, and the rate to use with it:")
    yield header, [_mode_row(mode) for mode in found.modes]
    for mode in found.modes:
        if mode.trials[0].error and mode.trials[0] is not found.trials[0]:
            yield f"{mode.timing}: {mode.trials[0].error}"
    if found.advised:
        name = Path(found.plan.rig_source).name
        yield f"Write this in {name}, above its first [[channel]], in place of any lines with these keys:"
        yield from (f"  {line}" for line in tomlkit.dumps(found.advised).splitlines())
        if found.wires and found.advised["rate"] != show_hertz(found.plan.rig.rate, 9):
            yield "Then repeat the loop-back: the crosstalk depends on the rate."


def _wire_row(number: int, wire: Wire) -> list[object]:
    if wire.offset_v is None or wire.noise_v is None:
        return [number, wire.status, *"-----"]
    millivolts = f"{1e3 * wire.offset_v:.2f}", f"{1e3 * wire.noise_v:.2f}"
    crosstalk = "-" if wire.crosstalk is None else f"{100 * wire.crosstalk:.3f}"
    if wire.crosstalk_from:
        crosstalk += f" of {wire.crosstalk_from}"
    return [number, wire.status, wire.latency_ticks, f"{wire.gain:.4f}", *millivolts, crosstalk]


def _parts(found: Checkup) -> Iterator[str | Table]:
    rig, own = found.plan.rig, found.trials[0]
    kind = ", ".join(filter(None, ["SIMULATED" if rig.simulated else "real cards", own.mode]))
    yield f"{rig_name(found.plan.rig_source)} ({kind}), {found.plan.nodes} channels at {show_hertz(own.rate_hz, 6)}"
    if own.interval_s:
        yield from (times_table(own), "")
    yield trials_table(found.trials)
    if failed := [each for each in found.trials[1:] if each.error]:
        yield min(failed, key=lambda each: each.rate_hz).error
    yield CRITERION
    if highest := found.highest_rate_hz:
        top = ", and none higher is tried" if highest >= RATES_HZ[-1] else ""
        yield f"Highest rate held: {show_hertz(highest)}{top}"
    elif rig.external_solver:
        yield "The solver is slower than real time. That does no harm, because the generators wait for it."
    else:
        yield "No rate that was tried was held."
    if rig.simulated:
        yield "These times are this computer's with simulated generators. They say nothing of any card."
    if found.wires:
        header = [
            "channel",
            "loop-back",
            "latency (ticks)",
            "gain",
            "offset (mV)",
            "noise (mV)",
            "crosstalk (%)",
        ]
        yield from ("", (header, [_wire_row(number, wire) for number, wire in enumerate(found.wires, 1)]))
    if found.modes:
        yield from _advice(found)


def describe(found: Checkup) -> list[str | Table]:
    """Return the check's lines and tables, without its warnings. The first line is the heading."""
    return list(_parts(found))
