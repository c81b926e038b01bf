"""The command line. Each command imports what it needs as it runs, so that --help is quick."""

import os
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from ..errors import InputError, LabrigError
from ..system import use_utf8_when_redirected
from . import analyze, calibrate, check, devices, files, follow, plot, run, scope, sweep
from .console import complain, print_json

app = typer.Typer(
    help="Couple analog FitzHugh-Nagumo generators in a real-time software loop. Start with: labrig run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "scope": scope.scope,
    "sweep": sweep.sweep,
    "follow": follow.follow,
    "analyze": analyze.analyze,
    "plot": plot.plot,
    "list": files.list_ready,
    "new": files.new,
    "recover": files.recover,
    "devices": devices.devices,
    "check": check.check,
    "calibrate": calibrate.calibrate,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"labrig {version('labrig')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    use_utf8_when_redirected()
    try:
        app(prog_name="labrig", windows_expand_args=False)
    except SystemExit as ending:
        if ending.code == 2 and "--json" in sys.argv:  # typer has explained it on standard error
            print_json({"status": "refused", "error": "The command line is wrong. See labrig --help."})
        raise
    except Exception as error:
        if os.environ.get("LABRIG_DEBUG"):
            raise
        known = error if isinstance(error, LabrigError) else None
        text = str(known or f"This is a fault in labrig: {error!r}. Set LABRIG_DEBUG=1 to see where.")
        complain(text)
        if "--json" in sys.argv:
            print_json({"status": "refused" if isinstance(error, InputError) else "failed", "error": text})
        sys.exit(known.exit_status if known else 1)
