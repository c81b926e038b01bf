"""A first rig file for the cards at hand."""

from labrig.errors import RunError

from .cards import NiCard

_CHANNELS = 11  # as many as the largest ready experiment needs
_HEAD = """\
# A starting point. Keep one [[channel]] for each generator, with the pins that it is wired to.
# Then run "labrig check --rig" with this file, to find the rate that this computer holds.
backend = "nidaqmx"
rate = "{rate_hz:g} Hz"
time_unit = "1 ms"    # of your generators: "labrig calibrate" measures it
timing = "auto"    # or "hardware", "on-demand"
on_late = "restart"    # or "stop"
terminal = "{terminal}"
range_v = {range_v!r}
output_limit_v = {limit_v!r}    # lower it to what the generators' inputs can take
"""


def _preferred(cards: list[NiCard], pins: str) -> list[NiCard]:
    """The best kind of card at hand, real before simulated and timed before untimed; the largest first."""
    cards = [card for card in cards if getattr(card, pins)]
    if not cards:
        raise RunError(f"No card with analog {pins} of both signs was found. Check the cards in NI MAX.")
    best = max((not card.simulated, card.hardware_timed) for card in cards)
    alike = [card for card in cards if (not card.simulated, card.hardware_timed) == best]
    return sorted(alike, key=lambda card: -len(getattr(card, pins)))


def starting_rig(cards: list[NiCard]) -> str:
    readers = _preferred([card for card in cards if card.input_ranges_v], "inputs")
    writers = _preferred([card for card in cards if card.output_reach_v], "outputs")
    reader = readers[0]
    terminal = reader.terminals[reader.inputs[0]][0]
    range_v = min(reader.input_ranges_v, key=lambda volts: abs(volts - 10.0))
    inputs = [pin for pin in reader.inputs if terminal in reader.terminals[pin]]
    outputs = [(pin, card) for card in writers for pin in card.outputs]
    pairs = list(zip(inputs, outputs, strict=False))[:_CHANNELS]
    used = [card for _, (_, card) in pairs]
    rates_hz = [
        20e3 if all(card.hardware_timed for card in (reader, *used)) else 500.0,
        reader.highest_rate_hz(2 * len(pairs)),  # leaves half of a tick for the rest
        *(card.max_output_rate_hz for card in used),
    ]
    head = _HEAD.format(
        rate_hz=min(filter(None, rates_hz)),
        terminal=terminal,
        range_v=range_v,
        limit_v=min(10.0, *(card.output_reach_v for card in used)),
    )
    return head + "".join(f'\n[[channel]]\nai = "{ai}"\nao = "{ao}"\n' for ai, (ao, _) in pairs)
