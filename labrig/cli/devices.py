"""The command `labrig devices`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import InputError, RunError, suggest
from ..plugins import backend_names
from .console import say


def devices(
    write: Annotated[Path | None, Option(metavar="FILE", help="Write a rig file to start from.")] = None,
    backend: Annotated[str, Option(metavar="NAME", help="Whose cards to look for.")] = "nidaqmx",
) -> None:
    """List the cards in this computer, their channels and their timing."""
    from ..calibration.check_tables import describe_card
    from ..loop.backend import backend_class
    from ..storage.export import write_text

    if backend not in backend_names():
        raise InputError(f'--backend: there is no backend "{backend}". {suggest(backend, backend_names())}')
    vendor = backend_class(backend)
    if not (cards := vendor.cards()):
        raise RunError(
            "No card was found. Check its cable and power, and that its maker's own program shows it."
        )
    for card in cards:
        name, *facts = describe_card(card)
        say(name, "bold")
        say("\n".join(facts))
    if write:
        write_text(write, vendor.starting_rig(cards))
        say(f'Wrote {write}. Match it to your wiring, then: labrig check --rig "{write}"')
