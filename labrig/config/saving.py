"""This module writes an experiment back to a file, with the knobs as they stand."""

import contextlib
from pathlib import Path

import tomlkit

from ..errors import InputError
from ..storage.export import new_file, write_csv, write_text
from ..text import read_text
from . import limits
from .experiment import parse_experiment
from .plan import Plan
from .section import entry
from .sources import locate

_MOST_SAMPLES = 1_000  # A waveform with more samples is saved in a CSV file beside the experiment.


def _in_its_own_words(plan: Plan, folder: Path) -> str | None:
    """Return the text of the user's file, with its comments and with the new knob values.

    Return None if that text, saved in `folder`, would not describe the same experiment.
    """
    experiment = plan.experiment
    with contextlib.suppress(InputError, ValueError, TypeError, KeyError):
        document = tomlkit.parse(read_text(locate(plan.experiment_source, "experiment"), limits.TOML_BYTES))
        before = parse_experiment(document.unwrap(), "", folder)
        for name, value in experiment.params.items():
            if value != before.params[name]:
                entry(document, "params")[name] = value
        for key in ("duration", "seed"):
            if getattr(experiment, key) != getattr(before, key):
                document[key] = experiment.as_written()[key]
        if parse_experiment(document.unwrap(), "", folder).as_written() == experiment.as_written():
            return tomlkit.dumps(document)
    return None


def _write_samples(path: Path, columns: dict[str, list[float]]) -> None:
    header = [f"time ({key.removeprefix('time_')})" if key != "value" else key for key in columns]
    write_csv(path, header, zip(*columns.values(), strict=True))


def save_experiment(plan: Plan, path: Path) -> None:
    if text := _in_its_own_words(plan, path.parent):
        write_text(path, text)
        return
    table = plan.experiment.as_written()
    with new_file(path, encoding="utf-8") as file:
        for number, stimulus in enumerate(table["stimulus"], 1):
            if len(stimulus.get("samples", {}).get("value", ())) > _MOST_SAMPLES:
                stimulus["file"] = f"{path.stem}_stimulus{number}.csv"
                _write_samples(path.with_name(stimulus["file"]), stimulus.pop("samples"))
        file.write(tomlkit.dumps(table))
