"""A plan's whole network as one smooth system, x' = F(x, t), with exact derivatives. Times are in tu.

The coupling is continuous, as on the ideal rig. On any other rig, the generators are those that the experiment and
the calibration describe, since that is all that a bench would know.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..compiled import Slot, Table
from ..compiled.expressions import HELD, MOVING, STEADY, ZERO, Expr, apply, substitute, symbol, walk
from ..compiled.programs import Program, program
from ..compiled.statements import at, by
from ..config.equations import TIME, Equations, shared_symbol
from ..config.plan import Floats, Plan
from ..config.rig import PerNode
from ..errors import InputError
from ..models.derivatives import jacobian
from ..models.generators import ModelGroup, model_groups
from ..models.learned import believed_groups, simulated_groups
from ..models.shared_start import shared_settings
from ..models.systems import K, S, start_of
from .flow import Tape, TapeContext, TapeRoutine, evaluate_at, integrate, run_routines
from .links import Bundle, bundles
from .topology import MEAN, Indices

TOLERANCE = 1e-9  # This is the error of one step, relative to 1 + the size of a state.
_JUMPS = ("step", "ceil", "floor", "if_above", "choose")
_SINE = symbol("amplitude") * apply("sin", symbol("omega") * TIME)
_TERM, _SHARE = symbol("term", MOVING), symbol("share of a mean")


@dataclass(frozen=True)
class Terms:
    """Expressions that are evaluated for several rows, such as the nodes of one model or the links of one law."""

    name: str  # Messages call them by this.
    inputs: Mapping[Expr, Indices]  # Each row reads a symbol from a slot of its own.
    outputs: Sequence[tuple[Expr, Indices]]  # Each row adds an expression to a slot of its own.
    values: Mapping[str, Any]  # These are the parameters, as rows × 1.

    @property
    def exprs(self) -> tuple[Expr, ...]:
        return tuple(expr for expr, _ in self.outputs)


class Linearisation(NamedTuple):
    """A vector field's values and derivatives. The first axis of each runs over the points."""

    slopes: Floats
    u: Floats
    jacobian: Floats  # This is ∂F/∂x.
    by_input: Floats  # This is ∂F/∂K, with a column for each node.
    u_by_state: Floats


class Flow(NamedTuple):
    """The result of integrating over several spans of time. A span that could not be integrated has NaN."""

    states: Floats
    tangents: Floats
    steps: Indices


@functools.cache
def _program(inputs: tuple[Expr, ...], outputs: tuple[Expr, ...]) -> tuple[Program, list[tuple[int, int]]]:
    """Return the code of some terms, and the output and the input of each partial derivative that it notes."""
    places = {each: at("slots", by(f"input{index}"), "value") for index, each in enumerate(inputs)}
    places[TIME] = at("slots", by("time"), "value")
    assigned, pairs = {}, list[tuple[int, int]]()
    for row, partials in enumerate(jacobian([*outputs], [*inputs])):
        total = at("slots", by(f"output{row}"), "value")
        assigned[total] = total + outputs[row]
        for column, partial in enumerate(partials):
            if partial is not ZERO:
                assigned[at("partials", by("first_partial", len(pairs)), "value")] = partial
                pairs.append((row, column))
    assigned = dict(zip(assigned, substitute(assigned.values(), places), strict=True))
    return program(TapeContext, {"evaluate": [[assigned]]}), pairs


def _also_reading(terms: Terms, slots: Mapping[Expr, int]) -> Terms:
    """Return the terms with those of some further symbols that they use. All rows read one slot for each."""
    rows, used = len(terms.outputs[0][1]), {*walk(terms.exprs)}
    further = {leaf: np.full(rows, slot) for leaf, slot in slots.items() if leaf in used}
    return replace(terms, inputs={**terms.inputs, **further})


def _groups(plan: Plan) -> list[tuple[ModelGroup, PerNode]]:
    if plan.trims:
        return [(group, plan.generators) for group in model_groups(plan)]
    return simulated_groups(plan) if plan.rig.continuous else believed_groups(plan)


def _unsmooth_parts(plan: Plan) -> Iterator[str]:
    if plan.steps:
        yield "step: steps change the equations as they run. Remove them."
    if plan.shared and (plan.shared.parsed.pasts or plan.shared.parsed.events):
        yield "shared: past(…) and when make it more than a smooth differential equation. Remove them."
    tables = {f"model, {name}": model for name, model in zip(plan.model_names, plan.models, strict=True)}
    for place, table in (tables | {f"law, {each.name}": each.law for each in bundles(plan)}).items():
        if table.parsed.events:
            yield f"{place}: an event makes its states jump. Use equations with no when."
    for number in sorted({each for b in bundles(plan) for each in b.links["coupling"][b.delay_tu[:, 0] > 0]}):
        yield f"coupling {number + 1}, delay: a delay makes the whole past a part of the state. Set it to 0."
    for number, each in enumerate(plan.stimuli, 1):
        size = plan.number(each.amplitude if each.sigma is None else each.sigma, 1.0)
        if each.kind not in ("sine", "formula") and size.any():
            yield f'stimulus {number}: the kind "{each.kind}" is not a smooth function of time. Remove it.'


def _jumps(terms: Sequence[Terms]) -> Iterator[str]:
    for each in terms:
        if any(part.op in _JUMPS and part.rank != STEADY for part in walk(each.exprs)):
            yield f"{each.name}: it has a function that jumps, such as step(). Use a smooth one, such as sigmoid()."


class VectorField:
    """The equations of a plan with one lane. Creating one raises InputError if they are not a smooth ODE.

    The state holds each model's states, node by node, then those of the laws, and last the shared ones.
    One thread may use it at a time.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, groups = plan, _groups(plan)
        self.size = sum(len(group.nodes) * len(group.model.parsed.slopes) for group, _ in groups)
        self.size += sum(len(each.links) * len(each.law.parsed.slopes) for each in bundles(plan))
        self.size += len(plan.shared.parsed.slopes) if plan.shared else 0
        self.start = np.zeros(self.size)
        self.node_of = np.full(self.size, -1)  # The states of laws and of [shared] belong to no node.
        # Each slope is multiplied by its speed, which may be changed in place.
        self.speeds = np.ones(self.size)
        self._placed, self._slots = 0, self.size + 1
        self._u, self._v, self._K, self._S = (self._new_slots(plan.nodes) for _ in range(4))
        self._mean_u, self._mean_v = (self._new_slots(len(plan.couplings)) for _ in range(2))
        self._slopes = self._new_slots(self.size)
        readings, models = zip(*(self._model_terms(*each) for each in groups), strict=True)
        laws = [self._law_terms(each) for each in bundles(plan)]
        self._shared = dict(
            zip(map(shared_symbol, plan.shared_names), self._new_slots(len(plan.shared_names)), strict=True)
        )
        driven = (_also_reading(each, self._shared) for each in (*laws, *self._stimulus_terms(), *models))
        self.terms: list[Terms] = [*readings, *self._mean_terms(), *self._shared_terms(), *driven]
        if faults := [*_unsmooth_parts(plan), *_jumps(self.terms)]:
            raise InputError(*(f"{plan.experiment_source}: {fault}" for fault in dict.fromkeys(faults)))
        self._tape = self._compile()

    def _new_slots(self, count: int) -> Indices:
        self._slots += count
        return np.arange(self._slots - count, self._slots)

    def _place_states(
        self, equations: Equations, rows: int, values: Mapping[str, Any]
    ) -> tuple[dict[Expr, Indices], list[tuple[Expr, Indices]]]:
        """Give the states of some rows their places. Return those as inputs, and their slopes as outputs."""
        count = len(equations.slopes)
        places = {
            name: self._placed + count * np.arange(rows) + index
            for index, name in enumerate(equations.slopes)
        }
        self._placed += rows * count
        for name, each in places.items():
            self.start[each] = values[start_of(name)][:, 0]
        inputs = {symbol(name, MOVING): each for name, each in places.items()}
        return inputs, [(equations.slopes[name], self._slopes[each]) for name, each in places.items()]

    def _model_terms(self, group: ModelGroup, generators: PerNode) -> tuple[Terms, Terms]:
        """Return the terms that give a model's voltages, and those that give its slopes."""
        parsed, nodes, values = group.model.parsed, group.nodes, group.values(generators, 0.0)
        states, slopes = self._place_states(parsed, len(nodes), values)
        for places in states.values():
            self.node_of[places], self.speeds[places] = nodes, values["speed"][:, 0]
        read = [(parsed.named["u"], self._u[nodes]), (parsed.named.get("v", ZERO), self._v[nodes])]
        name, inputs = f"model, {group.name}", {K: self._K[nodes], S: self._S[nodes]}
        return Terms(name, states, read, values), Terms(name, states | inputs, slopes, values)

    def _mean_terms(self) -> Iterator[Terms]:
        for index, coupling in enumerate(self._plan.couplings):
            if coupling.topology == "mean":
                nodes = self._plan.nodes_of(coupling)
                for voltages, means in ((self._u, self._mean_u), (self._v, self._mean_v)):
                    outputs = [(_SHARE * _TERM, np.full(len(nodes), means[index]))]
                    yield Terms("mean", {_TERM: voltages[nodes]}, outputs, {_SHARE.data: 1 / len(nodes)})

    def _shared_terms(self) -> Iterator[Terms]:
        plan = self._plan
        if not plan.shared:
            return
        parsed, values = plan.shared.parsed, shared_settings(plan)
        states, slopes = self._place_states(parsed, 1, {start_of(x): values[x][None] for x in parsed.slopes})
        voltages, slots = {"u": self._u, "v": self._v}, {leaf: each[0] for leaf, each in states.items()}
        slots |= {leaf: voltages[name][node] for leaf, (name, node) in parsed.voltages.items()}
        for leaf, (averaged, layer) in parsed.means.items():
            nodes, [mean] = [*(plan.layers[layer] if layer else range(plan.nodes))], self._new_slots(1)
            inputs = {symbol(name, HELD): each[nodes] for name, each in voltages.items()}
            outputs = [(_SHARE * averaged, np.full(len(nodes), mean))]
            yield _also_reading(
                Terms("shared", inputs, outputs, values | {_SHARE.data: 1 / len(nodes)}), slots
            )
            slots[leaf] = mean
        named = [(each, np.array([self._shared[shared_symbol(name)]])) for name, each in parsed.named.items()]
        yield _also_reading(Terms("shared", {}, [*named, *slopes], values), slots)

    def _law_terms(self, bundle: Bundle) -> Terms:
        parsed, links = bundle.law.parsed, bundle.links
        inputs, outputs = self._place_states(parsed, len(links), bundle.values)
        for name, voltages, means in (("u", self._u, self._mean_u), ("v", self._v, self._mean_v)):
            far = np.where(links["source"] == MEAN, means[links["coupling"]], voltages[links["source"]])
            inputs |= {symbol(f"{name}_i", HELD): voltages[links["near"]], symbol(f"{name}_j", HELD): far}
        inputs[symbol("u_j_now", HELD)] = inputs[symbol("u_j", HELD)]
        for name, slots in (("K", self._K), ("S", self._S)):
            if name in parsed.named:
                outputs.append((parsed.named[name], slots[links["target"]]))
        return Terms(f"law, {bundle.name}", inputs, outputs, bundle.values)

    def _stimulus_terms(self) -> Iterator[Terms]:
        plan = self._plan
        for number, each in enumerate(plan.stimuli, 1):
            slots = (self._S if each.input == "slow" else self._K)[plan.nodes_of(each)]
            if each.formula:
                yield Terms(f"stimulus {number}", {}, [(each.formula.expr, slots)], plan.knobs)
            elif each.kind == "sine":
                values = {"amplitude": plan.number(each.amplitude), "omega": plan.number(each.omega)}
                yield Terms(f"stimulus {number}", {}, [(_SINE, slots)], values)

    def _compile(self) -> Tape:
        tables, routines, edges = [], [], [np.zeros((0, 2), np.int64)]
        for each in self.terms:
            code, pairs = _program(tuple(each.inputs), each.exprs)
            inputs, outputs = [*each.inputs.values()], [slots for _, slots in each.outputs]
            rows = len(outputs[0])
            indices = {f"input{index}": slots for index, slots in enumerate(inputs)}
            indices |= {f"output{index}": slots for index, slots in enumerate(outputs)}
            indices["first_partial"] = sum(map(len, edges)) + len(pairs) * np.arange(rows)
            tables.append(code.table(rows, 1, each.values, time=self.size, **indices))
            routines.append(code.routines["evaluate"])
            ends = np.array([(outputs[row], inputs[column]) for row, column in pairs], np.int64)
            edges.append(ends.reshape(-1, 2, rows).transpose(2, 0, 1).reshape(-1, 2))
        slots, partials = np.zeros(self._slots), np.zeros(sum(map(len, edges)))
        self._context = Table(TapeContext).fill(
            slots=Table(Slot, len(slots), memory=slots),
            partials=Table(Slot, len(partials), memory=partials),
            routines=Table(TapeRoutine, len(tables)).fill(rows=tables, evaluate=routines),
        )
        entry, joined = run_routines.address(), np.ascontiguousarray(np.concatenate(edges))
        return Tape(entry, self._context.address(), slots, partials, joined, self.speeds)

    def _evaluated(self, states: Floats, times_tu: Any, seeded: Indices) -> tuple[Floats, Floats]:
        """Return all slots at each point, and their derivatives by the slots in `seeded`."""
        states = np.array(states, np.float64, order="C", ndmin=2)
        slots = np.empty((len(states), self._slots))
        tangents = np.zeros((len(states), self._slots, len(seeded)))
        tangents[:, seeded, np.arange(len(seeded))] = 1.0
        evaluate_at(self._tape, states, times_tu + np.zeros(len(states)), slots, tangents)
        return slots, tangents

    def slopes(self, states: Floats, times_tu: Any = 0.0) -> Floats:
        """Return F for each row of `states`."""
        return self._evaluated(states, times_tu, self._K[:0])[0][:, self._slopes] * self.speeds

    def u(self, states: Floats, times_tu: Any = 0.0) -> Floats:
        """Return the nodes' voltages for each row of `states`."""
        return self._evaluated(states, times_tu, self._K[:0])[0][:, self._u]

    def linearise(self, states: Floats, times_tu: Any = 0.0) -> Linearisation:
        """Return F, u and their derivatives for each row of `states`."""
        size = self.size
        slots, tangents = self._evaluated(states, times_tu, np.concatenate([np.arange(size), self._K]))
        slopes = slots[:, self._slopes] * self.speeds
        partials = tangents[:, self._slopes] * self.speeds[:, None]
        return Linearisation(
            slopes, slots[:, self._u], partials[..., :size], partials[..., size:], tangents[:, self._u, :size]
        )

    def flow(
        self,
        states: Floats,
        from_tu: Any,
        to_tu: Any,
        tangents: Floats | None = None,
        *,
        chained: bool = False,
        changed: tuple["VectorField", float] | None = None,
        tolerance: float = TOLERANCE,
    ) -> Flow:
        """Integrate each row of `states` over its span of time, together with tangents, as states × directions.

        If the spans are `chained`, each begins with the result of the one before. `changed` is this field with a knob
        changed by a small amount, and that amount. The last tangent then becomes the derivative by that knob.
        """
        spans_tu = np.column_stack(np.broadcast_arrays(from_tu, to_tu)).astype(np.float64)
        tangents = np.zeros((self.size, 0)) if tangents is None else tangents
        values = np.empty((len(spans_tu), self.size * (1 + tangents.shape[-1])))
        values[:, : self.size], values[:, self.size :] = states, tangents.reshape(*tangents.shape[:-2], -1)
        other, per_change = (changed[0], 1 / float(changed[1])) if changed else (self, 0.0)
        steps = np.zeros(len(values), np.int64)
        integrate(self._tape, other._tape, per_change, values, spans_tu, chained, tolerance, steps)
        return Flow(values[:, : self.size], values[:, self.size :].reshape(len(values), self.size, -1), steps)

    def trajectory(self, state: Floats, times_tu: Floats, tolerance: float = TOLERANCE) -> Floats:
        """Return the state at each of these times, given the state at the first."""
        before_tu = np.concatenate([times_tu[:1], times_tu[:-1]])
        return self.flow(state, before_tu, times_tu, chained=True, tolerance=tolerance).states
