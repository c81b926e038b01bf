"""Writing an experiment file back, with the knobs as they stand."""

import contextlib
from pathlib import Path

import tomlkit

from ..errors import InputError
from ..formats.export import write_text
from ..formats.text import read_text
from . import limits
from .experiment import parse_experiment
from .plan import Plan
from .section import entry
from .sources import locate


def _in_its_own_words(plan: Plan, folder: Path) -> str | None:
    """The user's file with its comments, provided that it still says the same in its new place."""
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


def save_experiment(plan: Plan, path: Path) -> None:
    write_text(path, _in_its_own_words(plan, path.parent) or tomlkit.dumps(plan.experiment.as_written()))
