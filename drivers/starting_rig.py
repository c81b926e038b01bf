"""A first rig file for the cards at hand."""

from labrig.errors import RunError

from .capabilities import NiCard
from .schema import TERMINALS

_CHANNELS = 11  # as many as the largest ready experiment needs
_TIMED_RATE_HZ = 20e3  # about the most that a desktop computer is known to hold
_UNTIMED_RATE_HZ = 500.0  # a call to a USB card can take a millisecond
_USUAL_RANGE_V = 10.0
_HEAD = """\
# A starting point. Keep one [[channel]] for each generator, with the pins that it is wired to.
# Then run "labrig check --rig" with this file, to find the timing and the rate that this computer holds.
backend = "nidaqmx"
rate = "{rate_hz:g} Hz"
time_unit = "1 ms"    # of your generators: "labrig calibrate" measures it
timing = "auto"    # or "hardware", "clocked-input", "on-demand"
on_late = "restart"    # or "stop"
terminal = "{terminal}"    # a BNC-2120 is "differential" only, with ai0 to ai7 and ai16 to ai23
range_v = {range_v!r}
output_limit_v = {limit_v!r}    # lower it to what the generators' inputs can take
"""


def _preferred(cards: list[NiCard], pins: str) -> list[NiCard]:
    """Return the cards of the best kind, the largest first. Real beats simulated, and then timed beats untimed."""
    cards = [card for card in cards if getattr(card, pins)]
    if not cards:
        raise RunError(f"No card with analog {pins} of both signs was found. Check the cards in NI MAX.")
    best = max((not card.simulated, card.hardware_timed) for card in cards)
    alike = [card for card in cards if (not card.simulated, card.hardware_timed) == best]
    return sorted(alike, key=lambda card: -len(getattr(card, pins)))


def _inputs(card: NiCard, wanted: int) -> tuple[str, list[str]]:
    """Return a terminal mode and its pins: differential if there are enough, as the usual connector boxes need."""
    pins = {mode: [pin for pin in card.inputs if mode in card.terminals[pin]] for mode in TERMINALS}
    mode = "differential" if len(pins["differential"]) >= wanted else card.terminals[card.inputs[0]][0]
    return mode, pins[mode]


def starting_rig(cards: list[NiCard]) -> str:
    readers = _preferred([card for card in cards if card.input_ranges_v], "inputs")
    writers = _preferred([card for card in cards if card.output_reach_v], "outputs")
    reader = readers[0]
    range_v = min(reader.input_ranges_v, key=lambda volts: abs(volts - _USUAL_RANGE_V))
    outputs = [(pin, card) for card in writers for pin in card.outputs][:_CHANNELS]
    terminal, inputs = _inputs(reader, len(outputs))
    pairs = list(zip(inputs, outputs, strict=False))
    used = [card for _, card in outputs[: len(pairs)]]
    rates_hz = [
        _TIMED_RATE_HZ if all(card.hardware_timed for card in (reader, *used)) else _UNTIMED_RATE_HZ,
        reader.highest_rate_hz(2 * len(pairs)),  # leaves half of a tick for the rest
        *(card.max_output_rate_hz for card in used),
    ]
    head = _HEAD.format(
        rate_hz=min(filter(None, rates_hz)),
        terminal=terminal,
        range_v=range_v,
        limit_v=min(_USUAL_RANGE_V, *(card.output_reach_v for card in used)),
    )
    return head + "".join(f'\n[[channel]]\nai = "{ai}"\nao = "{ao}"\n' for ai, (ao, _) in pairs)
