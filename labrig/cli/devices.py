"""labrig devices"""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..config.units import show_hertz
from ..errors import InputError, RunError, suggest
from ..plugins import backend_class, backend_names
from .console import say


def _channels(names: list[str], rate_hz: float | None) -> str:
    span = f"{len(names)} ({names[0]} to {names[-1]})" if names else "none"
    return span + (f", up to {show_hertz(rate_hz)}" if names and rate_hz else "")


def devices(
    write: Annotated[Path | None, Option(metavar="FILE", help="Write a rig file to start from.")] = None,
    backend: Annotated[str, Option(metavar="NAME", help="Whose cards to look for.")] = "nidaqmx",
) -> None:
    """List the cards in this computer, their channels and their timing."""
    from ..formats.export import write_text

    if backend not in backend_names():
        raise InputError(f'--backend: there is no backend "{backend}". {suggest(backend, backend_names())}')
    vendor = backend_class(backend)
    if not (cards := vendor.cards()):
        raise RunError(
            "No card was found. Check its cable and power, and that its maker's own program shows it."
        )
    for card in cards:
        say(f"{card.name}: {card.product}", "bold")
        say(f"  inputs: {_channels(card.inputs, card.max_input_rate_hz)}")
        say(f"  outputs: {_channels(card.outputs, card.max_output_rate_hz)}")
        say(
            f"  timing: {'hardware-timed single point, or on demand' if card.hardware_timed else 'on demand only'}"
        )
        for note in card.notes:
            say(f"  {note}")
    if write:
        write_text(write, vendor.starting_rig(cards))
        say(f'Wrote {write}. Match it to your wiring, then: labrig check --rig "{write}"')
