"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError

Experiment = Annotated[str, Argument(help="An experiment file, or a name from `labrig list`.")]
Rig = Annotated[str | None, Option("--rig", metavar="RIG", help="A rig file or a ready name. Default: sim.")]
Knobs = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Turn a knob. May be repeated.")
]
Duration = Annotated[str | None, Option("--duration", metavar="T", help="With a unit: 2s, 5min, 800tu.")]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="Replaces the experiment's seed.")]
Out = Annotated[Path | None, Option("--out", metavar="FILE", help="The file to write. It must be new.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Also write the measures as CSV.")]
Threshold = Annotated[str | None, Option("--threshold", metavar="U", help="A spike is a rise through this.")]
Rearm = Annotated[str | None, Option("--rearm", metavar="U", help="It counts after a fall below this.")]
Settle = Annotated[str | None, Option("--settle", metavar="T", help="Leave this much out at the start.")]
SampleRate = Annotated[
    str | None, Option("--sample-rate", metavar="RATE", help="For an imported file with no times: 20kHz.")
]
Channels = Annotated[
    str | None,
    Option("--channels", metavar="LIST", help="Of an imported file, measure only these: 1,3-5,CH2."),
]
TimeColumn = Annotated[
    str | None,
    Option("--time-column", metavar="COLUMN", help="Of an imported file: its number, its name, or none."),
]
TimeUnit = Annotated[
    str | None, Option("--time-unit", metavar="UNIT", help="Of an imported file's time: s, ms, us or ns.")
]
Orientation = Annotated[
    str | None,
    Option("--orientation", metavar="WAY", help="Whether an imported table's channels are columns or rows."),
]


def pairs(texts: list[str] | None, option: str = "--set", example: str = "k=-0.1") -> dict[str, str]:
    """Return the values of a repeated NAME=VALUE option, under their names."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(
                f'{option}: "{text}" is not NAME=VALUE. Write it with no spaces, as in {example}.'
            )
        if name in found:
            raise InputError(f"{option}: {name} is given twice. Keep one.")
        found[name] = value
    return found
