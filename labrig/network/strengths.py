"""How strong each link is, for a drawing: its k, or what its law has made of that."""

from collections.abc import Mapping

import numpy as np

from ..compiled.expressions import Expr, names_in, walk
from ..config.models import MEMRISTIVE
from ..config.plan import Floats, Plan
from ..models.derivatives import derivatives
from .links import Bundle, bundles, recorded_column
from .recorded_states import recorded_states
from .topology import Indices

LinkStates = Mapping[
    str, Floats
]  # Under the name by which a state is recorded stands one value for each column.


def weight_of(bundle: Bundle) -> str | None:
    """Return the state that stands for what a typed law has learned: the slowest of those that act on its K or S.

    A state counts as slow if its own value does little to its slope. A trace of spikes decays, and a weight does not.
    Of equally slow states, the one that acts most directly is taken.
    """
    law = bundle.law.parsed
    leaves = {each.data: each for each in walk(law.expressions) if each.op == "symbol"}

    def states_in(*exprs: Expr) -> list[str]:
        return [state for state in law.slopes if state in names_in(*exprs)]

    def decay_rate(state: str) -> float:
        [slope] = derivatives([law.slopes[state]], leaves[state])
        unknown = names_in(slope) - {*bundle.values, *law.slopes, "t"}
        return float(np.nan_to_num(abs(bundle.at_start([slope], **dict.fromkeys(unknown, 0.0))[0])).max())

    acting = states_in(*(law.named[name] for name in ("K", "S") if name in law.named))
    for state in acting:  # The list grows meanwhile, by the states that act on this one.
        assigned = [event.assignments[state] for event in law.events if state in event.assignments]
        acting.extend([each for each in states_in(law.slopes[state], *assigned) if each not in acting])
    return min(acting, key=decay_rate, default=None)


def shown_weights(plan: Plan, states: LinkStates) -> dict[str, str]:
    """Return, for each typed law that has a weight among these states, the name under which that is recorded."""
    names = {
        (each.owner, each.own_name): each.name for each in recorded_states(plan) if each.ends is not None
    }
    weights = {each.name: weight_of(each) for each in bundles(plan) if each.is_typed} if states else {}
    return {law: names[law, state] for law, state in weights.items() if state and names[law, state] in states}


def strengths(plan: Plan, states: LinkStates | None = None) -> tuple[Indices, Indices, Floats]:
    """Return each link's source or MEAN, its target, and its strength.

    That is its k. Given the states, it is a memristor's gain, or k times the weight that a typed law has learned.
    """
    sources, targets, found = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
    weights = shown_weights(plan, states or {})
    for bundle in bundles(plan):
        k = bundle.values["k"][:, 0]
        if bundle.law is MEMRISTIVE:
            if states and "gain" in states:
                k = np.nan_to_num(states["gain"])[recorded_column(bundle)]
            k = k * bundle.values["share"][:, 0]
        elif states and bundle.name in weights:
            k = k * np.nan_to_num(states[weights[bundle.name]])[recorded_column(bundle)]
        sources.append(bundle.links["source"])
        targets.append(bundle.links["target"])
        found.append(k)
    return np.concatenate(sources), np.concatenate(targets), np.concatenate(found)
