"""The keys of a `spice` rig file."""

import os
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import tomlkit
from pydantic import Field, PlainValidator, PrivateAttr, ValidationInfo, model_validator

from labrig.config.rig import Demand
from labrig.config.section import Section, entry
from labrig.config.values import Seconds, plain_number
from labrig.errors import InputError, suggest

from ..converters import SampledRig
from .netlist import HEADING, Netlist, read_netlist

NOT_NAMED = (
    "spice, netlist: labrig runs a netlist only from a rig file that you name, and never because a recording "
    "holds it. Say with --rig which rig is to run it now."
)


def ready_circuits() -> dict[str, Path]:
    folder = Path(str(resources.files("labrig.configs"))) / "circuits"
    return {path.stem: path for path in sorted(folder.glob("*.cir"))}


def _locate(name: str, folder: Path) -> Path:
    """Return the file of this name beside the rig file, or else the ready circuit."""
    if not name.isprintable():
        raise ValueError("netlist: a backslash in double quotes is an escape. Write the path with /.")
    path, ready = folder / name.replace("\\", "/"), ready_circuits()
    for candidate in (str(path), f"{path}.cir", f"{path}.txt"):  # Notepad adds a hidden ".txt"
        if os.path.isfile(candidate):  # noqa: PTH113 (unlike Path's, it never raises)
            return Path(candidate).absolute()
    if found := ready.get(name.lower().removesuffix(".cir")):
        return found
    nearby = sorted(each.name for each in folder.glob("*.cir"))
    raise ValueError(
        f"netlist: there is no file {path}, nor such a ready circuit. {suggest(name, [*nearby, *ready])}"
    )


def _one_or_each(value: object) -> float | list[float]:
    if value == []:
        raise ValueError("the list is empty. Give one number, or a list with one number per node.")
    return [plain_number(each) for each in value] if isinstance(value, list) else plain_number(value)


class Spice(Section):
    """The keys under [spice]."""

    netlist: str
    parameters: dict[str, Annotated[float | list[float], PlainValidator(_one_or_each)]] = Field(default={})
    max_step: Seconds | None = None
    sha256: str | None = None  # a recording has it, and a rig file may have it to insist on one circuit

    _circuit: Netlist | None = PrivateAttr(None)

    @property
    def circuit(self) -> Netlist | None:
        """The netlist as it was read with the rig file. A rig out of a recording has none, and so cannot run."""
        return self._circuit

    @model_validator(mode="after")
    def _read_netlist(self, info: ValidationInfo) -> Self:
        if (folder := (info.context or {}).get("folder")) is None:
            return self
        try:
            circuit = self._circuit = read_netlist(_locate(self.netlist, folder))
        except InputError as error:
            raise ValueError(f"netlist: {error}") from None
        if self.sha256 not in (None, circuit.sha256):
            raise ValueError(
                f"sha256: {circuit.path} is now another circuit. Restore it, or remove this key."
            )
        # ngspice would pass over an unknown parameter in silence.
        for name in self.parameters if circuit.pins else ():
            if name.lower() not in circuit.parameters:
                raise ValueError(
                    f"parameters, {name}: the generator in {circuit.path.name} has no such parameter. "
                    f'Declare it as in "{HEADING} {name}=1". {suggest(name, circuit.parameters)}'
                )
        return self

    def parameters_of(self, channel: int) -> dict[str, float]:
        return {
            name.lower(): value[channel] if isinstance(value, list) else value
            for name, value in self.parameters.items()
        }


class SpiceRig(SampledRig):
    external_solver: ClassVar[bool] = True

    spice: Spice

    def as_written(self) -> dict[str, Any]:
        """Return the keys with the circuit's checksum, so that a sweep is not resumed on another circuit."""
        keys = super().as_written()
        if self.spice.circuit:
            keys["spice"]["sha256"] = self.spice.circuit.sha256
        return keys

    def relocated(self, text: str, folder: Path | None = None) -> str:
        if not self.spice.circuit or self.spice.circuit.path in ready_circuits().values():
            return text
        path = self.spice.circuit.path.resolve()
        if folder and path.is_relative_to(folder.resolve()):
            path = path.relative_to(folder.resolve())
        document = tomlkit.parse(text)
        table = entry(document, "spice")
        key = next(key for key in table if key.lower() == "netlist")
        table[key] = path.as_posix()
        return tomlkit.dumps(document)

    def _listed_lengths(self) -> dict[str, int]:
        """Return the length of each list that has one entry per generator, under its key."""
        lists = {f"spice, parameters, {name}": value for name, value in self.spice.parameters.items()}
        lists["channel"] = [0.0] * len(self.channel)
        return {key: len(value) for key, value in lists.items() if isinstance(value, list) and value}

    def channel_count(self) -> int | None:
        return min(self._listed_lengths().values(), default=None)

    def faults(self, demand: Demand) -> Iterator[str]:
        yield from super().faults(demand)
        if not self.spice.circuit:
            yield NOT_NAMED
        for key, length in self._listed_lengths().items():
            if length < demand.channels:
                yield (
                    f"{key}: only {length} of the {demand.channels} generators that the experiment needs are "
                    "listed. List them all, or use fewer nodes."
                )
        for reason in dict.fromkeys([*demand.slow_inputs.values(), *demand.slow_outputs.values()]):
            yield (
                f"spice, netlist: a generator has only the pins u and in, but {reason}. "
                "Use the sim rig, or the twin that labrig calibrate writes."
            )

    def cautions(self, demand: Demand) -> Iterator[str]:
        yield from super().cautions(demand)
        name, circuit = self.spice.netlist, self.spice.circuit
        if (
            circuit
            and name.lower().endswith(".cir")
            and circuit.path == ready_circuits().get(name.lower()[:-4])
        ):
            yield (
                f"There is no {name} beside the rig file, so labrig's ready circuit of that name is used. "
                f'If you mean that one, write netlist = "{circuit.path.stem}".'
            )
