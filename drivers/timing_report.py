"""What the tasks turned out to be, for the summary and the recording."""

from collections.abc import Iterable, Iterator

from labrig.loop.backend import Clock, Distortion, Timing

from .schema import CLOCKED_INPUT, HARDWARE, ON_DEMAND
from .tasks import Tasks

_LONG_SCAN = 0.6  # of a tick; a scan usually takes half of one
_MODES = {
    HARDWARE: "hardware-timed single point",
    CLOCKED_INPUT: "clocked-input, with outputs on demand",
    ON_DEMAND: "on-demand, paced by the computer",
}
_FALLBACKS = {
    CLOCKED_INPUT: "The outputs of this rig take no sample clock, so they follow each sample as soon as they can",
    ON_DEMAND: "A card of this rig lacks hardware-timed single point, so the computer's clock paces the loop",
}


def _warnings(tasks: Tasks, clock_refusal: str) -> Iterator[str]:
    rig = tasks.rig
    for name in tasks.simulated_cards:
        yield Distortion(
            f"{name} is simulated in NI MAX. No generator is behind it, so these numbers mean nothing. "
            "Use a real card for results."
        )
    for device in tasks.inputs:
        if (share := tasks.scan_s(device) * tasks.rate_hz) > _LONG_SCAN:
            yield (
                f"Scanning the inputs of {tasks.cards[device].name} takes {share:.0%} of a tick, which leaves the "
                "loop little time. If ticks come late, raise convert_rate or lower rate."
            )
    if rig.timing == "auto" and tasks.timing != HARDWARE and not tasks.simulated_cards:
        reason = _FALLBACKS[tasks.timing]
        if clock_refusal:
            reason = f"The cards cannot share a clock ({clock_refusal}), so the timing is {tasks.timing}"
        yield (
            f"{reason}, and the latency jitters. To accept that, set "
            f'timing = "{tasks.timing}", and latency_ticks as "labrig check" gives it.'
        )
    if zeroed := tasks.watchdogs.zeroed:
        yield (
            f"If the watchdog expires, it also sets {len(zeroed)} outputs that are not this rig's to 0 V, from "
            f'{zeroed[0]} on, since the card allows nothing else. If that could do harm, set watchdog = "off".'
        )
    if lacking := tasks.watchdogs.lacking:
        yield (
            f"No watchdog guards the outputs of {', '.join(lacking)}: if the computer crashes, they keep their "
            'last voltage. To accept that, set watchdog = "off".'
        )


def _lags_s(tasks: Tasks) -> tuple[dict[str, float], float]:
    """Return each input's lag behind the tick, and when the last scan ends.

    On one clock the cards scan together, and on demand they scan in turn.
    """
    lags_s: dict[str, float] = {}
    end_s = 0.0
    for device in tasks.inputs:
        scanned, scan_s = tasks.scanned(device), tasks.scan_s(device)
        start_s = 0.0 if tasks.clocked else end_s
        lags_s |= {name: start_s + scan_s * place / len(scanned) for place, name in enumerate(scanned)}
        end_s = max(end_s, start_s + scan_s)
    return lags_s, end_s


def timing_of(tasks: Tasks, driver_warnings: Iterable[str], clock_refusal: str) -> Timing:
    """Describe the tasks. `clock_refusal` names the error with which the cards refused a shared clock, if any."""
    cards, (lags_s, scan_s) = tasks.cards, _lags_s(tasks)
    details = {
        "cards": {card.name: card.product for card in tasks.cards_used},
        "simulated_cards": list(tasks.simulated_cards),
        "sample_clock": tasks.clock or None,
        "scan_order": {cards[device].name: tasks.scanned(device) for device in tasks.inputs},
        "convert_rate_hz": {cards[device].name: hertz for device, hertz in tasks.convert_hz.items()},
        "spare_inputs": list(tasks.spares.values()),
        "watchdogs": list(tasks.watchdogs.tasks),
        "no_watchdog": tasks.watchdogs.lacking,
    }
    return Timing(
        tasks.rate_hz,
        Clock.CARD if tasks.clocked else Clock.HOST,
        _MODES[tasks.timing],
        details,
        (*_warnings(tasks, clock_refusal), *driver_warnings),
        choice=tasks.timing,
        input_lags_s=tuple(lags_s[wire.name] for wire in tasks.wires if wire.key == "ai"),
        scan_s=scan_s,
        latched=tasks.timing == HARDWARE,
    )
