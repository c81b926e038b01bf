"""This module groups a plan's links by law, with the values that each law takes."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..compiled.expressions import Expr, evaluate
from ..config.couplings import Coupling
from ..config.models import DIFFUSIVE, MEMRISTIVE, Law
from ..config.plan import Floats, Plan, per_plan
from ..config.values import Normal, Uniform
from ..errors import InputError
from ..models.events import RANDOM_KEY
from ..models.laws import Gains, gains_of
from ..models.shared_start import shared_at_start
from ..models.systems import start_of
from .topology import Indices, Links, links_by_coupling


@dataclass(frozen=True)
class Bundle:
    """All links that follow one law, with their values."""

    name: str  # This is the name of a user's law, or else "diffusive" or "memristor".
    law: Law
    links: Links
    values: dict[str, Floats]  # These are k, the parameters and the starts, each as links × lanes.
    delay_tu: Floats
    # These links have their states recorded. Of the links that share a memristor, only one does.
    recorded: Indices
    # These values are the same for all links, whatever the knobs. They are as the file writes them.
    written: dict[str, object]

    @property
    def alike(self) -> frozenset[str]:
        return frozenset(self.written)

    @property
    def is_typed(self) -> bool:
        return self.law is not MEMRISTIVE and self.law is not DIFFUSIVE

    @property
    def gains(self) -> Gains:
        return gains_of(self.law.parsed)

    @property
    def recorded_ends(self) -> Indices:
        """Return 2 × the recorded links: their sources and targets, or a memristor's + and − ends."""
        ends = ("first", "second") if self.law is MEMRISTIVE else ("source", "target")
        return np.stack([self.links[end][self.recorded] for end in ends])

    def at_start(self, exprs: list[Expr], **others: Any) -> list[Floats]:
        """Evaluate expressions at the start, as links × lanes. The values in `others` may add dimensions in front."""
        states = {name: self.values[start_of(name)] for name in self.law.start}
        found = evaluate(exprs, {**self.values, **states, "t": 0.0, **others})
        return [each + np.zeros(self.delay_tu.shape) for each in found]


def _memristors(coupling: Coupling, links: Links) -> tuple[Indices, Indices]:
    """Return each memristor's strongest link, and each link's memristor.

    The links' fields `first` and `second` become the memristor's + and - ends.
    """
    if coupling.memristor and coupling.memristor.per_direction:
        links["first"], links["second"] = links["near"].copy(), links["source"].copy()
    order = np.lexsort((links["target"], -abs(links["weight"])))
    ends = np.stack([links["first"][order], links["second"][order]], axis=1)
    _, strongest, memristor_of = np.unique(ends, axis=0, return_index=True, return_inverse=True)
    return order[strongest], memristor_of.ravel()[np.argsort(order)]


def _unspread(given: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in given.items() if not isinstance(value, Normal | Uniform | tuple)}


def _part(plan: Plan, index: int, links: Links) -> Bundle:
    coupling, law = plan.couplings[index], plan.law_of(plan.couplings[index])

    def drawn(key: str, value: Any) -> Floats:
        return plan.spread(value, f"coupling {index} {key}", links["pair"])

    k, weights = drawn("k", coupling.k), links["weight"][:, None]
    to_hub = np.where(links["to_hub"][:, None], plan.number(coupling.hub_gain, 1.0), 1.0)
    delay_tu = drawn("delay", coupling.delay or 0.0) + links["delay_tu"][:, None]
    even = (weights == 1).all() and coupling.hub_gain is None
    if memristor := coupling.memristor:
        links = links.copy()
        strongest, memristor_of = _memristors(coupling, links)
        leading = weights[strongest[memristor_of]]
        given = {
            "a": memristor.a,
            "b": memristor.b,
            "max_gain": memristor.max_gain or np.inf,
            start_of("z"): memristor.z0,
        }
        values = {key: drawn(key, value) for key, value in given.items()}
        values |= {"k": k * leading, "share": weights * to_hub / np.where(leading == 0, 1.0, leading)}
        values["side"] = np.where(links["first"] == links["source"], 1.0, -1.0)[:, None] + np.zeros(
            plan.lanes
        )
        written = _unspread(given | ({"k": coupling.k, "share": 1.0} if even else {}))
        return Bundle("memristor", law, links, values, delay_tu, strongest, written)
    use = coupling.law
    starts = law.start | (use.start or {} if use else {})
    parameters = law.defaults | (use.model_extra or {} if use else {})
    values = {key: drawn(key, value) for key, value in parameters.items()}
    values |= {start_of(key): drawn(key, value) for key, value in starts.items()} | {
        "k": weights * to_hub * k
    }
    values |= {
        key: each + np.zeros(k.shape) for key, each in shared_at_start(plan).items() if law.parsed.uses(key)
    }
    values |= {RANDOM_KEY.data: drawn("events", Uniform(0.0, 1.0))} if law.parsed.events else {}
    recorded = np.lexsort((links["target"], links["source"]))
    written = _unspread(parameters | ({"k": coupling.k} if even else {}))
    return Bundle(use.name if use else "diffusive", law, links, values, delay_tu, recorded, written)


def _joined(parts: list[Bundle]) -> Bundle:
    """Join bundles of one law.

    Each target's links are spread evenly through the list, so that the processor need not wait for one sum before it
    adds the next.
    """
    links = np.concatenate([part.links for part in parts])
    by_target = np.argsort(links["target"], kind="stable")
    targets = links["target"][by_target]
    ranks = np.arange(len(links)) - np.searchsorted(targets, targets)
    order = by_target[
        np.argsort((ranks + targets / (targets[-1] + 1)) / np.bincount(targets)[targets], kind="stable")
    ]
    firsts = np.cumsum([0, *(len(part.links) for part in parts)])
    recorded = np.concatenate([part.recorded + first for part, first in zip(parts, firsts, strict=False)])
    values = {key: np.concatenate([part.values[key] for part in parts])[order] for key in parts[0].values}
    delay_tu = np.concatenate([part.delay_tu for part in parts])[order]
    first = parts[0]
    written = {
        key: value
        for key, value in first.written.items()
        if all(part.written.get(key) == value for part in parts)
    }
    return Bundle(first.name, first.law, links[order], values, delay_tu, np.argsort(order)[recorded], written)


def recorded_column(bundle: Bundle) -> Indices:
    """Return for each link the column in which its states are recorded. The links of one memristor share one."""
    if bundle.law is not MEMRISTIVE:
        return np.argsort(bundle.recorded)
    ends = bundle.links[["coupling", "first", "second"]].tolist()
    column = {ends[row]: place for place, row in enumerate(bundle.recorded)}
    return np.array([column[each] for each in ends])


def _with_learned_starts(plan: Plan, bundle: Bundle) -> Bundle:
    """Return the bundle with the starts that [learned] gives. Parallel links take their values in turn."""
    learned, starts = plan.experiment.learned, {}
    for state in bundle.law.start:
        if learned and (name := learned.name_for(bundle.name, state)):
            given: dict[tuple[float, float], deque[float]] = defaultdict(deque)
            for source, target, value in learned.links[name]:
                given[source, target].append(value)
            values = []
            for source, target in (bundle.recorded_ends.T + 1).tolist():
                if not given[source, target]:
                    raise InputError(
                        f"{plan.experiment_source}: learned: it has no {state} for the link from "
                        f"{f'node {source}' if source else 'the mean'} to node {target}. "
                        "Use the links of the run that it comes from, or give the new links another law."
                    )
                values.append(given[source, target].popleft())
            starts[start_of(state)] = np.array(values)[recorded_column(bundle), None] + np.zeros(plan.lanes)
    written = {key: value for key, value in bundle.written.items() if key not in starts}
    return replace(bundle, values=bundle.values | starts, written=written)


@per_plan
def bundles(plan: Plan) -> list[Bundle]:
    by_law: dict[int, list[Bundle]] = {}
    for index, links in enumerate(links_by_coupling(plan)):
        if len(links):
            part = _part(plan, index, links)
            by_law.setdefault(id(part.law), []).append(part)
    return [_with_learned_starts(plan, _joined(parts)) for parts in by_law.values()]
