"""The command `labrig scope`."""

from typing import Annotated

import typer

from ..plugins import scope_opener
from . import options


def scope(
    experiment: Annotated[
        str | None, typer.Argument(help="An experiment, or a recording or sweep to view.")
    ] = None,
    rig: options.Rig = None,
    knobs: options.Knobs = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    out: options.Out = None,
) -> None:
    """Open the live scope."""
    scope_opener()(experiment, rig, knobs=options.pairs(knobs), duration=duration, seed=seed, out=out)
