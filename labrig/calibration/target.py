"""Which model a calibration fits: a built-in one, or one that an experiment types."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..compiled.expressions import evaluate
from ..config.equations import shared_names
from ..config.experiment import Experiment, parse_experiment
from ..config.models import MODELS, Model
from ..config.plan import Plan
from ..config.rig import Rig
from ..config.sources import locate, read_experiment, read_rig
from ..config.values import find_name
from ..errors import InputError, suggest
from ..models.systems import responses

WIRING_KEYS = ("volts_per_unit", "offset_v", "ao_volts_per_unit", "time_unit_s", "latency_ticks")


@dataclass(frozen=True)
class Target:
    name: str
    model: Model
    guesses: dict[str, float]  # A value for each parameter, and the start of each state.
    fitted: Sequence[str] = ()  # These parameters of a typed model.
    tables: dict[str, Any] = field(default_factory=dict)  # What an experiment needs to know a typed model.

    @property
    def is_typed(self) -> bool:
        return bool(self.tables)

    def fast_time_tu(self, measured: dict[str, float] | None = None) -> float:
        """Return how quickly u answers the fast input: u' = K / this + … It is at most a period."""
        values = {**self.guesses, "K": 0.0, "S": 0.0, "t": 0.0, **(measured or {})}
        return 1 / max(1 / self.model.period, abs(float(evaluate(responses(self.model.parsed), values)[0])))


def _parameters_to_fit(model: Model, name: str, fit: str | None) -> list[str]:
    chosen = [*model.defaults] if fit is None else [each.strip() for each in fit.split(",") if each.strip()]
    for each in chosen:
        if each not in model.defaults:
            raise InputError(f'--fit: {name} has no parameter "{each}". {suggest(each, model.defaults)}')
        if each in WIRING_KEYS:
            raise InputError(
                f"--model: calibrate gives a value of its own the name {each}. Rename the parameter."
            )
    return [*dict.fromkeys(chosen)]


def built_in_target(name: str, fit: str | None = None) -> Target:
    if fit is not None:
        raise InputError(
            f"--fit: all of {name} is always fitted. Leave --fit out, or give --model FILE.toml."
        )
    return Target(name, MODELS[name], MODELS[name].usual)


def target_in(experiment: Experiment, source: str, fit: str | None) -> Target:
    """Return the model of the experiment's circuits, or of its software neurons if it has nothing else."""
    wired = [
        experiment.models[experiment.layers[each.name].start]
        for each in experiment.layer
        if not each.software
    ]
    names = [*dict.fromkeys(wired or experiment.models)]
    if len(names) > 1:
        raise InputError(
            f"--model: {source} has circuits of the models {', '.join(names)}, and one calibration fits one model. "
            "Give a copy of the file with only one of them."
        )
    [name] = names
    if name not in experiment.model:
        return built_in_target(name, fit)
    model, written = experiment.model[name], experiment.as_written()
    if not model.parsed.uses("K"):
        raise InputError(
            f"--model: {name} in {source} has no K, so a probe cannot reach it. Add K to an equation."
        )
    if model.parsed.events or shared_names(*model.parsed.expressions):
        raise InputError(
            f"--model: {name} in {source} has an event or uses [shared], and a single circuit has neither. "
            "Give a copy of the file without them."
        )
    tables = {"params": written.get("params", {}), "model": {name: written["model"][name]}}
    alone = parse_experiment({**tables, "layer": [{"name": name, "size": 1, "model": name}]}, source)
    values = Plan(alone, read_rig("ideal"), source, "ideal").drawn_generators
    guesses = {key: float(values[key][0, 0]) for key in (*model.defaults, *model.start)}
    return Target(name, model, guesses, _parameters_to_fit(model, name, fit), tables)


def read_target(model: str | None, fit: str | None, rig: Rig, nodes: int) -> Target:
    """Return what the options --model and --fit ask for. By default it is the model that the rig file knows."""
    if model is None:
        name = next((each.model for each in rig.known_generators()[:nodes] if each and each.model), "fhn")
        if name not in MODELS:
            raise InputError(
                f"--model: the generators are of the model {name}. Give the experiment that types it."
            )
        return built_in_target(name, fit)
    try:
        return built_in_target(find_name(model, MODELS, "model"), fit)
    except ValueError as unknown:
        try:
            locate(model, "experiment")
        except InputError as missing:
            is_file = any(sign in model for sign in "./\\")
            raise InputError(f"--model: {missing if is_file else unknown}") from None
    return target_in(read_experiment(model), model, fit)
