"""What a rig file asks that its cards cannot serve, as faults of the form "key: cause. Remedy." """

from collections.abc import Iterator

from labrig.errors import suggest

from .capabilities import NiCard
from .schema import CLOCKED_INPUT, HARDWARE, ON_DEMAND, CardWire, Input, NiRig, by_device

CardsByName = dict[str, NiCard]


def name_faults(wires: list[CardWire], cards: CardsByName) -> Iterator[str]:
    for device, group in by_device(wires).items():
        if not (card := cards.get(device)):
            known = [each.name for each in cards.values()]
            remedy = suggest(device, known) if known else "NI-DAQmx sees none: check the cables, and NI MAX."
            yield f'{group[0].place}: there is no card "{group[0].name.partition("/")[0]}". {remedy}'
            continue
        if not card.inputs and not card.outputs:
            yield " ".join([f"{group[0].place}: {card.name} offers no analog channels.", *card.notes])
            continue
        for wire in group:
            if not card.spelled(wire.name):
                kind, pins = ("input", card.inputs) if isinstance(wire, Input) else ("output", card.outputs)
                remedy = (
                    f"It has {pins[0]} to {pins[-1]}." if pins else f"It has no {kind}s: use another card."
                )
                yield f"{wire.place}: {card.name} has no {kind} {wire.name}. {remedy}"


def _input_faults(wire: Input, card: NiCard, named: dict[str, Input]) -> Iterator[str]:
    place, modes = f"channel {wire.node + 1}", card.terminals[card.spelled(wire.name) or ""]
    if wire.terminal not in modes:
        yield f"{place}, terminal: {wire.name} cannot be {wire.terminal}. Choose from: {', '.join(modes)}."
    elif wire.terminal == "differential" and (other := named.get((card.minus_pin(wire.name) or "").lower())):
        yield (
            f"{place}, terminal: as a differential input, {wire.name} takes {other.name} for its minus "
            f"side, which is also {other.place}. Move that one to another pin."
        )
    if card.input_ranges_v and all(abs(wire.range_v - volts) > 1e-6 for volts in card.input_ranges_v):
        offered = ", ".join(f"{volts:g}" for volts in card.input_ranges_v)
        yield f"{place}, range_v: {card.name} has no range of ±{wire.range_v:g} V. Choose from: {offered}."


def _cards_lacking(rig: NiRig, inputs: list[Input], cards: CardsByName) -> dict[str, list[str]]:
    """Return, for each timing, the cards that cannot do their part in it."""
    readers = [cards[device].name for device in by_device(inputs) if not cards[device].timed_inputs]
    writers = [cards[device].name for device in by_device(rig.outputs()) if not cards[device].timed_outputs]
    return {HARDWARE: list(dict.fromkeys(readers + writers)), CLOCKED_INPUT: readers, ON_DEMAND: []}


def offered_timings(rig: NiRig, inputs: list[Input], cards: CardsByName) -> list[str]:
    """Return the timings that the cards say they have, the steadiest first. They may still object.

    A card that NI MAX simulates claims those of the real one, but its reads do not wait for a clock.
    """
    if any(cards[wire.device].simulated for wire in (*inputs, *rig.outputs())):
        return [ON_DEMAND]
    return [timing for timing, lacking in _cards_lacking(rig, inputs, cards).items() if not lacking]


def setting_faults(rig: NiRig, inputs: list[Input], cards: CardsByName) -> Iterator[str]:
    """Yield the settings that the cards cannot serve. The rig must have no `name_faults`."""
    named = {wire.name.lower(): wire for wire in rig.inputs()}
    too_fast = f"rate: {rig.rate:g} Hz is too high for"
    for device, group in by_device(inputs).items():
        card, count = cards[device], len(group)
        for wire in group:
            yield from _input_faults(wire, card, named)
        if (highest_hz := card.highest_rate_hz(count)) and rig.rate > highest_hz:
            yield f"{too_fast} {count} inputs of {card.name}. Give at most {highest_hz:g} Hz."
        if rig.convert_rate and count > 1 and not card.simultaneous:
            lowest_hz, highest_hz = count * rig.rate, card.max_input_rate_hz or rig.convert_rate
            if not lowest_hz <= rig.convert_rate <= highest_hz:
                yield (
                    f"convert_rate: {card.name} cannot scan {count} inputs at {rig.convert_rate:g} Hz. "
                    f"Give from {lowest_hz:g} to {highest_hz:g} Hz, or remove the key."
                )
    for card in (cards[device] for device in by_device(rig.outputs())):
        if card.max_output_rate_hz and rig.rate > card.max_output_rate_hz:
            yield f"{too_fast} the outputs of {card.name}. Give at most {card.max_output_rate_hz:g} Hz."
        if not card.output_reach_v:
            yield f"channel, ao: {card.name} gives no negative voltages. Use another card."
        elif rig.output_limit_v > card.output_reach_v:
            yield f"output_limit_v: {card.name} reaches only ±{card.output_reach_v:g} V. Give at most that."
    if lacking := _cards_lacking(rig, inputs, cards).get(rig.timing):
        best = offered_timings(rig, inputs, cards)[0]
        yield f'timing: {", ".join(lacking)} has no hardware-timed single point. Set timing = "{best}".'
