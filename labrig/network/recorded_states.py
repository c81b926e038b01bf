"""The states of laws and models that a run records, beside u, K, v and S."""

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


@dataclass(frozen=True)
class State:
    name: str  # This is its name in a recording.
    owner: str  # This is a law's name, a model's name, or "memristor".
    meaning: str
    field: str  # This field of the table holds it.
    rows: Indices  # These are rows of its law's table, or else nodes.
    # For a law, these are 2 × rows: source and target, or a memristor's + and - ends.
    ends: Indices | None = None

    @property
    def labels(self) -> list[str]:
        """The label of each recorded column."""
        if self.ends is None:
            return [str(node + 1) for node in self.rows]
        return labels(self.ends[0], self.ends[1], "–" if self.owner == "memristor" else "→")


def labels(firsts: Indices, seconds: Indices, sign: str) -> list[str]:
    pairs = zip(firsts.tolist(), seconds.tolist(), strict=True)
    return [f"{'mean' if first == MEAN else first + 1}{sign}{second + 1}" for first, second in pairs]


def _of_laws(plan: Plan) -> Iterator[State]:
    purpose = "kept" if plan.rig.continuous or plan.mode is CouplingMode.PREDICTED else "state"
    for bundle in bundles(plan):
        law, rows, links = bundle.law.parsed, bundle.recorded, bundle.links[bundle.recorded]
        if bundle.law is MEMRISTIVE:
            ends = np.stack([links["first"], links["second"]])
            yield State("z", "memristor", "memristor state", field_of(law, "z", purpose), rows, ends)
            yield State("gain", "memristor", "memristor gain", GAIN, rows, ends)
            continue
        for name in law.slopes:
            ends = np.stack([links["source"], links["target"]])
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


@per_plan
def recorded_states(plan: Plan) -> list[State]:
    """Return the states that a run records. A state whose name is taken gets its owner's name as a prefix."""
    found = [*_of_laws(plan), *_of_models(plan)]
    counts, taken, named = Counter(each.name for each in found), set(_TAKEN), []
    for state in found:
        name = state.name
        if state.owner != "memristor":
            is_taken = counts[name] > 1 or name == "S" or name.lower() in taken
            is_reserved = name.startswith("memristor") or name.endswith(("_link", "_from", "_to", "_node"))
            if is_taken or is_reserved:
                name = f"{state.owner}_{name}"
            while name.lower() in taken:
                name += "_"
        taken.add(name.lower())
        named.append(replace(state, name=name))
    return named


def state_addresses(plan: Plan, network: Table, circuits: list[Table]) -> dict[str, Indices]:
    """Return the addresses of each recorded state's columns. `circuits` are a simulated rig's tables, one per model."""
    rows = network["laws"]["rows"][plan.shared is not None :]  # [shared] comes first, and formulas come last.
    laws = dict(zip((bundle.name for bundle in bundles(plan)), rows, strict=False))
    wired = network["integrator"]["models"]["rows"] if plan.rig.continuous else circuits
    homes = [*zip((group for group, _ in simulated_groups(plan)), wired, strict=False)]
    homes += zip(
        model_groups(plan, np.flatnonzero(plan.is_software)),
        network["software"]["models"]["rows"],
        strict=True,
    )
    found = {}
    for state in recorded_states(plan):
        if state.ends is None:
            addresses = np.zeros(plan.nodes, np.int64)
            for group, table in homes:
                if group.name == state.owner and np.isin(group.nodes, state.rows).any():
                    addresses[group.nodes] = table.addresses(state.field)
        else:
            addresses = laws[state.owner].addresses(state.field)
        found[state.name] = addresses[state.rows]
    return found
