"""The shared variables, and the states of laws and models, that a run records, beside u, K, v and S."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..compiled import Table
from ..config.models import MEMRISTIVE, MODELS
from ..config.plan import Plan, per_plan
from ..config.rig import CouplingMode
from ..models.generators import model_groups
from ..models.learned import simulated_groups
from ..models.systems import field_of
from .links import bundles
from .routines import GAIN
from .topology import MEAN, Indices

# A recording's other datasets have these names. HDF5 tells letter cases apart, but its readers may not.
_TAKEN = {
    "u",
    "k",
    "v",
    "z",
    "gain",
    "time",
    "flags",
    "node",
    "layer",
    "overview",
    "spikes",
    "spike",
    "events",
    "generators",
    "audit",
}
SHARED = "shared"  # the owner of the variables of [shared], and the label of their one column


@dataclass(frozen=True)
class State:
    name: str  # This is its name in a recording.
    owner: str  # This is a law's name, a model's name, or "memristor".
    meaning: str
    field: str  # This field of the table holds it.
    rows: Indices  # These are rows of its law's table, or else nodes.
    # For a law, these are 2 × rows: source and target, or a memristor's + and - ends.
    ends: Indices | None = None
    own_name: str = ""  # This is its name in its equations.
    is_shared: bool = False  # Its one row is then its place among the variables of [shared].

    @property
    def labels(self) -> list[str]:
        """The label of each recorded column."""
        if self.is_shared:
            return [SHARED]
        if self.ends is None:
            return [str(node + 1) for node in self.rows]
        return labels(self.ends[0], self.ends[1], "–" if self.owner == "memristor" else "→")


def labels(firsts: Indices, seconds: Indices, sign: str) -> list[str]:
    pairs = zip(firsts.tolist(), seconds.tolist(), strict=True)
    return [f"{'mean' if first == MEAN else first + 1}{sign}{second + 1}" for first, second in pairs]


def _of_laws(plan: Plan) -> Iterator[State]:
    purpose = "kept" if plan.rig.continuous or plan.mode is CouplingMode.PREDICTED else "state"
    for bundle in bundles(plan):
        law, rows, ends = bundle.law.parsed, bundle.recorded, bundle.recorded_ends
        if bundle.law is MEMRISTIVE:
            yield State("z", "memristor", "memristor state", field_of(law, "z", purpose), rows, ends)
            yield State("gain", "memristor", "memristor gain", GAIN, rows, ends)
            continue
        for name in law.slopes:
            meaning = f"state {name} of the law {bundle.name}"
            yield State(name, bundle.name, meaning, field_of(law, name, purpose), rows, ends)


def _of_models(plan: Plan) -> Iterator[State]:
    """Yield the models' states that can be recorded.

    A real circuit shows only what is wired to an input, and so does a built-in model that stands for one.
    """
    software = np.repeat(
        [each.software for each in plan.layer_tables], [each.size for each in plan.layer_tables]
    )
    for group in model_groups(plan):
        shown = plan.rig.shows_states and group.name not in MODELS
        nodes = group.nodes[software[group.nodes] | plan.is_software[group.nodes] | shown]
        parsed = group.model.parsed
        for name in parsed.slopes if len(nodes) else ():
            if name != "u" and not (name == "v" and plan.uses_slow_input):
                field = field_of(parsed, name, "kept" if plan.rig.continuous else "state")
                yield State(name, group.name, f"state {name} of the model {group.name}", field, nodes)


def _of_shared(plan: Plan) -> Iterator[State]:
    for row, name in enumerate(plan.shared_names):
        yield State(name, SHARED, f"shared variable {name}", "value", np.array([row]), is_shared=True)


@per_plan
def recorded_states(plan: Plan) -> list[State]:
    """Return the states that a run records. A state whose name is taken gets its owner's name as a prefix."""
    found = [*_of_shared(plan), *_of_laws(plan), *_of_models(plan)]
    counts, taken, named = Counter(each.name for each in found), set(_TAKEN), []
    taken |= {SHARED} if plan.shared_names else set()
    for state in found:
        name = state.name
        if state.owner != "memristor":
            is_taken = (counts[name] > 1 and not state.is_shared) or name == "S" or name.lower() in taken
            is_reserved = name.startswith("memristor") or name.endswith(("_link", "_from", "_to", "_node"))
            if is_taken or is_reserved:
                name = f"{state.owner}_{name}"
            while name.lower() in taken:
                name += "_"
        taken.add(name.lower())
        named.append(replace(state, name=name, own_name=state.name))
    return named


def shared_signals(plan: Plan) -> dict[str, str]:
    """Return each variable of [shared] with the name under which it is recorded."""
    states = recorded_states(plan) if plan.shared_names else ()
    return {each.own_name: each.name for each in states if each.is_shared}


Place = tuple[Table, Indices, Indices]  # These rows of a table hold these columns of a state.


def state_places(plan: Plan, network: Table, circuits: list[Table]) -> Iterator[tuple[State, list[Place]]]:
    """Yield each recorded state with the places that hold it. `circuits` are a simulated rig's tables, by model."""
    rows = network["laws"]["rows"][plan.shared is not None :]  # [shared] comes first, and formulas come last.
    laws = dict(zip((bundle.name for bundle in bundles(plan)), rows, strict=False))
    wired = network["integrator"]["models"]["rows"] if plan.rig.continuous else circuits
    homes = [*zip((group for group, _ in simulated_groups(plan)), wired, strict=False)]
    homes += zip(
        model_groups(plan, np.flatnonzero(plan.is_software)),
        network["software"]["models"]["rows"],
        strict=True,
    )
    for state in recorded_states(plan):
        if state.is_shared or state.ends is not None:
            table = network["shared"]["values"] if state.is_shared else laws[state.owner]
            yield state, [(table, state.rows, np.arange(len(state.rows)))]
            continue
        places = []
        for group, table in homes:
            _, rows, columns = np.intersect1d(group.nodes, state.rows, return_indices=True)
            if group.name == state.owner and len(rows):
                places.append((table, rows, columns))
        yield state, places


def state_addresses(plan: Plan, network: Table, circuits: list[Table]) -> dict[str, Indices]:
    """Return the address of each column of each recorded state."""
    found = {}
    for state, places in state_places(plan, network, circuits):
        found[state.name] = np.zeros(len(state.rows), np.int64)
        for table, rows, columns in places:
            found[state.name][columns] = table.addresses(state.field)[rows]
    return found
