"""The commands `labrig list`, `labrig new` and `labrig recover`."""

import json
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import InputError, suggest
from .console import caution, print_table, say

if TYPE_CHECKING:
    from ..config.plan import Plan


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


def _stored(source: Path, attribute: str) -> Any:
    from ..storage.hdf5 import open_hdf5

    with open_hdf5(source) as file:
        return json.loads(file.attrs[attribute])


def _rig_files(source: Path, plan: "Plan", path: Path) -> dict[Path, str]:
    """Return the text of the rig file under its path, and that of its netlist if the source holds one."""
    import tomlkit

    from ..text import plain

    keys, files, name = plan.rig.as_written(), {}, plain(source.name)
    if circuit := _stored(source, "timing").get("details", {}).get("circuit"):
        files[path.with_suffix(".cir")] = f"* The circuit that made {name}\n{circuit}"
        keys["spice"]["netlist"] = path.with_suffix(".cir").name
    return {path: f"# The rig that made {name}.\n{tomlkit.dumps(keys)}", **files}


def _command_for(data: Any, plan: "Plan", files: str) -> str:
    """Return the command that makes such a file again from these files."""
    from ..verbs import Branch, Sweep

    if isinstance(data, Branch):
        return f"labrig follow {files} --axis " + "{knob}={first!r}:{last!r}".format_map(
            _stored(data.path, "axis")
        )
    if isinstance(data, Sweep):
        return f"labrig sweep {files}"
    point, trial = (int(each[0]) + 1 for each in plan.points_and_trials)
    return f"labrig run {files}" + ("" if plan.members is None else f" --point {point} --trial {trial}")


def _restore(source: Path, path: Path) -> None:
    """Write the experiment and the rig that one of labrig's files holds. Nothing is run."""
    from ..config.plan import Plan
    from ..config.saving import save_experiment
    from ..config.sources import read_experiment, read_rig
    from ..methods.results import changes_by_hand
    from ..recording.reader import RunRecording
    from ..storage.destination import refuse_existing
    from ..storage.export import write_text
    from ..verbs import load

    data, rig_path = load(source), path.with_name(f"{path.stem}-rig.toml")
    is_run = isinstance(data, RunRecording)
    plan = data._plan if is_run else Plan(read_experiment(source), read_rig(source), str(source))
    rig_files = _rig_files(source, plan, rig_path)
    for each in (path, *rig_files):
        refuse_existing(each)
    save_experiment(plan, path)
    for each, text in rig_files.items():
        write_text(each, text)
    command = _command_for(data, plan, f'"{path}" --rig "{rig_path}"')
    say(f"Wrote {path} and {' and '.join(map(str, rig_files))}. To run them again: {command}")
    if not plan.rig.simulated:
        caution(f"{rig_path} drives real cards. Check that they are still wired as it says.")
    if is_run and (changes_by_hand(data) or data.span_s[0] * plan.rig.rate > plan.record_every):
        caution(
            f"{source} was changed by hand as it ran, or began in mid-run. The files have the settings of its first "
            "sample, so a new run will differ. labrig analyze --methods lists the changes."
        )


def new(
    file: Annotated[Path, Argument(help="The file to write.")] = Path("experiment.toml"),
    source: Annotated[
        str | None,
        Option(
            "--from",
            metavar="NAME",
            help="Copy this ready experiment or rig, or write the two that a recording or a sweep holds.",
        ),
    ] = None,
) -> None:
    """Write an experiment file to start from."""
    from ..config.sources import is_hdf5, ready_files
    from ..storage.destination import with_default_suffix
    from ..storage.export import write_text

    path, rigs = with_default_suffix(file, ".toml"), ready_files("rig")
    if source and is_hdf5(source) and path.name:
        _restore(Path(source), path)
        return
    ready = ready_files("experiment") | rigs
    if source and source.lower() not in ready:
        raise InputError(
            f'--from: there is no ready file "{source}", nor a recording or a sweep of that name. '
            + suggest(source, ready)
        )
    origin = ready[source.lower()] if source else resources.files("labrig.configs") / "template.toml"
    write_text(path, origin.read_text("utf-8"))
    option = "--rig " if origin in rigs.values() else ""
    say(f'Wrote {path}. Change it in any text editor, then: labrig run {option}"{path}"')


def recover(file: Annotated[Path, Argument(help="A recording or a sweep.")]) -> None:
    """Make a file whose run was killed into plain HDF5, in place."""
    from ..storage import hdf5

    status = hdf5.recover(file)
    state = "is whole" if hdf5.has_checksums(file) else "has no checksums to show that it is whole"
    say(f'{file} {state}. Any HDF5 reader opens it, and its status is "{status}".')
