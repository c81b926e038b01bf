"""Notices on names that have two meanings in one experiment. Such a file runs, and is told which meaning won."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..config.equation_lines import sorted_lines
from ..config.experiment import Experiment
from ..config.models import EquationTable, Law
from ..config.section import knobs_in

_BUILT_IN_MEANINGS = {
    "t": "the time",
    "pi": "3.14159…",
    "K": "the fast input",
    "S": "the slow input",
    "k": "the strength of the coupling",
    **dict.fromkeys(("u", "v", "u_i", "v_i", "u_j", "v_j"), "a node's voltage"),
}


class _Use(NamedTuple):
    """This is a table of equations, with the values that each of its layers or couplings gives to its names."""

    title: str
    table: EquationTable
    values: list[dict[str, Any]]


def _uses(experiment: Experiment) -> Iterator[_Use]:
    generator = experiment.generator
    for name, model in experiment.model.items():
        usual: dict[str, Any] = model.defaults | model.start
        if experiment.takes_common_values(name):
            usual |= generator.parameters | generator.start.given()
        layers = [layer for layer in experiment.layer if (layer.model or generator.model) == name]
        yield _Use(
            f"the model {name}", model, [usual | each.parameters | each.start.given() for each in layers]
        )
    for name, law in experiment.law.items():
        values = [
            {**law.defaults, **law.start, **(use.model_extra or {}), **(use.start or {}), "k": coupling.k}
            for coupling in experiment.coupling
            if (use := coupling.law) and use.name == name
        ]
        yield _Use(f"the law {name}", law, values)
    if shared := experiment.shared:
        yield _Use("[shared]", shared, [shared.defaults | shared.start])


def _own_meanings(table: EquationTable) -> dict[str, str]:
    """Return what each name means that these equations define or use, apart from knobs and shared variables."""
    text = sorted_lines(table.equations)
    meanings = {name: _BUILT_IN_MEANINGS[name] for name in ("t", "pi", *table.inputs) if name in text.free}
    meanings |= {name: "a parameter" for name in table.defaults if name in text.free}
    for line in text.lines:
        meanings[line.name] = (
            "a state" if line.is_state else "a definition" if line.arguments is None else "a function"
        )
    read = {token for line in text.lines for token in line.formula}
    # A law must define K or S, and that is no clash unless a formula also reads it.
    return {name: meaning for name, meaning in meanings.items() if name not in {"K", "S"} - read - text.free}


def _hidden_knobs(experiment: Experiment, use: _Use) -> Iterator[str]:
    """Yield a notice for each knob whose name means something else in these equations, and does not set that thing."""
    for name, meaning in _own_meanings(use.table).items():
        if name not in experiment.params:
            continue
        if any(knob.name == name for _, knob in knobs_in([values.get(name) for values in use.values])):
            continue
        if meaning == "a parameter":
            yield (
                f"The knob {name} does not reach {use.title}, whose {name} has a value of its own. "
                f'Write {name} = "{name}" in its place, or rename one of the two.'
            )
        else:
            yield (
                f"In {use.title}, {name} is {meaning}, and not the knob {name}. "
                "If you meant the knob there, give the knob another name."
            )


def _hidden_shared(experiment: Experiment, use: _Use) -> Iterator[str]:
    if experiment.shared and use.table is not experiment.shared:
        for name, meaning in _own_meanings(use.table).items():
            if name in experiment.shared.parsed.named:
                yield (
                    f"In {use.title}, {name} is {meaning} of its own, and not the {name} of [shared]. "
                    "Rename one of the two."
                )


def _gates_that_drive(use: _Use) -> Iterator[str]:
    """Papers often call a synapse's gate S, or its gain K. In a law, those names also drive the node."""
    text = sorted_lines(use.table.equations)
    for line in text.lines if isinstance(use.table, Law) else ():
        feeds_k = line.name == "S" and any(each.name == "K" and "S" in each.formula for each in text.lines)
        if line.name in ("K", "S") and (line.is_state or feeds_k):
            yield (
                f"In {use.title}, {line.name} is also added to the node's "
                f"{'fast' if line.name == 'K' else 'slow'} input, because of its name. If it is only a gate or a "
                f"gain, rename it. If it is meant as the input, call it x and add the line {line.name} = x."
            )


def _within_one_text(use: _Use) -> Iterator[str]:
    text, table = sorted_lines(use.table.equations), use.table
    for name in sorted(text.built_in_calls & {*text.values, *table.defaults}):
        yield (
            f"In {use.title}, {name}(…) is the built-in function, though {name} is also a name of yours. "
            f"If you mean a product, write {name}*(…)."
        )
    for key, written, given in (
        ("defaults", text.defaults, table.defaults),
        ("start", text.start, table.start),
    ):
        for name, number in written.items():
            if isinstance(given[name], float) and given[name] != number:
                yield (
                    f"In {use.title}, {name} is {given[name]:g}, as in {key}, and not {number:g}, as in the "
                    "equations. Remove one of the two."
                )


def clash_notices(experiment: Experiment) -> Iterator[str]:
    for use in (each for each in _uses(experiment) if each.values):
        yield from _hidden_knobs(experiment, use)
        yield from _hidden_shared(experiment, use)
        yield from _gates_that_drive(use)
        yield from _within_one_text(use)
