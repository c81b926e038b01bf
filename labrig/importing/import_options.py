"""The options with which a user overrules how a file is read."""

from dataclasses import dataclass

from labrig.errors import InputError, suggest
from labrig.importing.headings import Heading
from labrig.importing.text_table import quoted

_ORIENTATIONS = ("columns", "rows")


@dataclass(frozen=True)
class ImportOptions:
    """The user's choices. Each is None if the file itself is to decide."""

    sample_rate_hz: float | None = None
    channels: str | None = None  # numbers, ranges and names, with commas between
    time_column: str | None = None  # its number from 1, its name, or "none"
    time_unit: str | None = None
    orientation: str | None = None  # whether the channels are "columns" or "rows"

    def __post_init__(self) -> None:
        faults = []
        if (rate_hz := self.sample_rate_hz) is not None and not 1e-9 <= rate_hz <= 1e15:
            faults.append(f"--sample-rate is {rate_hz:g} Hz. Give the samples per second, such as 20000.")
        if self.time_unit is not None and not Heading("", self.time_unit).seconds:
            faults.append(f"--time-unit: {quoted(self.time_unit)} is no unit of time. Use s, ms, us or ns.")
        if self.orientation not in (None, *_ORIENTATIONS):
            word = str(self.orientation)
            faults.append(
                f"--orientation: the channels cannot be {quoted(word)}. {suggest(word, _ORIENTATIONS)}"
            )
        if faults:
            raise InputError(*faults)

    def asks_for(self, name: str) -> bool:
        """Return whether the user names this column as a channel."""
        return name.lower() in (part.strip().lower() for part in (self.channels or "").split(","))
