"""The commands `labrig list`, `labrig new` and `labrig recover`."""

from importlib import resources
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError, suggest
from .console import print_table, say


def list_ready() -> None:
    """List the ready experiments and rigs."""
    from ..config.sources import ready_files
    from ..config.toml import read_toml

    experiments = {name: read_toml(path) for name, path in ready_files("experiment").items()}
    print_table(
        ["experiment", "what it is", "knobs"],
        ([name, data["title"], ", ".join(data.get("params", ()))] for name, data in experiments.items()),
    )
    say()
    print_table(
        ["rig", "what it is"], ([name, read_toml(path)["title"]] for name, path in ready_files("rig").items())
    )
    say("\nRun one: labrig run hub --rig ideal      Copy one to change it: labrig new mine --from hub")


def new(
    file: Annotated[Path, Argument(help="The file to write.")] = Path("experiment.toml"),
    source: Annotated[
        str | None, Option("--from", metavar="NAME", help="Copy this ready experiment or rig.")
    ] = None,
) -> None:
    """Write a commented experiment file to start from."""
    from ..config.sources import ready_files
    from ..storage.export import write_text

    rigs = ready_files("rig")
    ready = ready_files("experiment") | rigs
    if source and source.lower() not in ready:
        raise InputError(f'--from: there is no ready file "{source}". {suggest(source, ready)}')
    origin = ready[source.lower()] if source else resources.files("labrig.configs") / "template.toml"
    path = file if file.suffix or not file.name else file.with_suffix(".toml")
    write_text(path, origin.read_text("utf-8"))
    option = "--rig " if origin in rigs.values() else ""
    say(f'Wrote {path}. Change it in any text editor, then: labrig run {option}"{path}"')


def recover(file: Annotated[Path, Argument(help="A recording or a sweep.")]) -> None:
    """Make a file whose run was killed into plain HDF5, in place."""
    from ..storage import hdf5

    status = hdf5.recover(file)
    state = "is whole" if hdf5.has_checksums(file) else "has no checksums to show that it is whole"
    say(f'{file} {state}. Any HDF5 reader opens it, and its status is "{status}".')
