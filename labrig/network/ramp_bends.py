"""This module finds the ticks within a ramp at which a formula of the knobs makes a setting bend or jump."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ..compiled.expressions import STEADY, Expr, evaluate, expression, names_in, substitute, symbol, walk
from ..config.models import EquationTable
from ..config.plan import Floats, Plan
from ..config.protocol import courses, knobs_at
from ..config.section import settings_in
from ..config.values import Formula, Knob
from ..models.bends import bends_in, nearest_to_zero

_STRETCHES = 16  # A formula may bend several times in one ramp, so each of so many stretches is searched.


def _in_knobs(value: object) -> Expr | None:
    if isinstance(value, Knob):
        return symbol(value.name)
    if isinstance(value, Formula):
        return value.expr
    return expression(value) if isinstance(value, float) else None


def _steady_terms(table: EquationTable, given: Mapping[str, object]) -> Iterator[Expr]:
    """Yield the parts of a table's equations that its parameters alone decide, as formulas of the knobs."""
    values = {name: expr for name, value in {**table.defaults, **given}.items() if (expr := _in_knobs(value))}
    for part in walk([*table.parsed.slopes.values(), *table.parsed.named.values()]):
        if part.rank == STEADY and part.args and names_in(part) <= values.keys():
            yield from substitute([part], {symbol(name): expr for name, expr in values.items()})


def _formulas_of_knobs(plan: Plan) -> Iterator[Expr]:
    experiment = plan.experiment
    for _, setting in settings_in(experiment):
        if isinstance(setting, Formula):
            yield from (part for part in walk([setting.expr]) if part.rank == STEADY)
    for layer in experiment.layer:
        if model := experiment.model.get(layer.model or experiment.generator.model):
            yield from _steady_terms(model, experiment.generator.parameters | layer.parameters)
    for coupling in experiment.coupling:
        if coupling.law:
            yield from _steady_terms(
                plan.law_of(coupling), {"k": coupling.k, **(coupling.law.model_extra or {})}
            )


def cut_at_bends(plan: Plan, lanes: NDArray[np.int64], starts: Floats, stops: Floats) -> Floats:
    """Return cuts × spans: the ticks at which each span of a ramp is to be cut. Unused cuts lie at its start."""
    legs = courses(plan)
    edges = starts + np.linspace(0, 1, _STRETCHES + 1)[:, None] * (stops - starts)
    lane, begun_by = np.tile(lanes, _STRETCHES), np.tile(starts, _STRETCHES)
    cuts = [starts[None]]
    for value, width in bends_in(_formulas_of_knobs(plan)):
        if width is None or names_in(value).isdisjoint(legs):
            continue

        def along(ticks: Floats, value: Expr = value) -> Floats:
            knobs = {name: each[lane] for name, each in plan.knobs.items()} | knobs_at(
                legs, lane, ticks, begun_by
            )
            return np.asarray(evaluate([value], knobs)[0])

        low, high = edges[:-1].ravel(), edges[1:].ravel()
        found = nearest_to_zero(along, low, high)
        inside = (found > low + 1e-3) & (found < high - 1e-3) | (np.sign(along(low)) != np.sign(along(high)))
        cuts.append(np.where(inside, np.ceil(found), begun_by).reshape(_STRETCHES, -1))
    return np.clip(np.vstack(cuts), starts, stops)
