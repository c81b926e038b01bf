"""From an experiment's couplings to one list of directed links."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..config.experiment import Experiment
from ..config.parts import Coupling
from ..config.plan import Floats, Plan

Indices = NDArray[np.int64]

# K[target] += k × weight × (u[source] - u[minus]). Its memristor integrates u[z_plus] - u[z_minus].
LINK = np.dtype(
    [(name, np.int64) for name in ("coupling", "target", "source", "minus", "z_plus", "z_minus")]
    + [("weight", np.float64), ("to_hub", np.bool_)]
)


def _directed(first: Indices, second: Indices, backwards: bool = False) -> NDArray[np.void]:
    """Links from `first` to `second`, or the other way over the same memristors."""
    links = np.zeros(len(first), LINK)
    links["source"], links["target"] = (second, first) if backwards else (first, second)
    links["minus"], links["z_plus"], links["z_minus"], links["weight"] = links["target"], first, second, 1.0
    return links


def _both_ways(first: Indices, second: Indices) -> NDArray[np.void]:
    return np.concatenate([_directed(first, second), _directed(first, second, backwards=True)])


def _hub(coupling: Coupling, nodes: Indices, hub: int) -> NDArray[np.void]:
    nodes = nodes[nodes != hub]
    outward, inward = np.split(_both_ways(np.full(len(nodes), hub), nodes), 2)
    inward["to_hub"] = True
    if coupling.sense == "layer":
        outward = np.tile(outward, len(nodes))
        outward["target"] = np.repeat(nodes, len(nodes))
    return np.concatenate([outward, inward])


def _matrix(coupling: Coupling, nodes: Indices) -> NDArray[np.void]:
    weights = np.array(coupling.weights)
    rows, columns = np.nonzero(weights)
    links = _directed(nodes[columns], nodes[rows])
    links["weight"] = weights[rows, columns]
    mutual = links[weights[columns, rows] != 0]
    mutual["z_plus"], mutual["z_minus"] = np.sort([mutual["source"], mutual["target"]], axis=0)
    links[weights[columns, rows] != 0] = mutual
    return links


def _links_of(coupling: Coupling, experiment: Experiment) -> NDArray[np.void]:
    nodes = np.array(experiment.nodes_of(coupling))
    match coupling.topology:
        case "ring" if len(nodes) > 2:
            return _both_ways(nodes, np.roll(nodes, -1))
        case "ring" | "chain":
            return _both_ways(nodes[:-1], nodes[1:])
        case "all":
            return _both_ways(*(nodes[ends] for ends in np.triu_indices(len(nodes), 1)))
        case "self":
            return _directed(nodes, nodes)
        case "hub":
            return _hub(coupling, nodes, experiment.layers[str(coupling.hub)].start)
        case "links":
            ends = np.array(coupling.links, np.int64).reshape(-1, 2).T - 1
            return _directed(*ends) if coupling.directed else _both_ways(*ends)
        case _:
            return _matrix(coupling, nodes)


def most_links(experiment: Experiment) -> int:
    """An upper bound that takes no memory."""
    total = 0
    for coupling in experiment.coupling:
        size = len(experiment.nodes_of(coupling))
        if coupling.weights:
            total += int(np.count_nonzero(coupling.weights))
        elif coupling.topology == "all" or coupling.sense == "layer":
            total += size * (size + 1)
        else:
            total += 2 * len(coupling.links or range(size))
    return total


@dataclass(frozen=True)
class Wiring:
    links: NDArray[np.void]  # LINK rows, in the order of their targets
    memristor_of: Indices  # each link's memristor, or -1
    memristors: NDArray[np.void]  # for each memristor, the strongest of its links


def wiring(experiment: Experiment) -> Wiring:
    parts = [np.zeros(0, LINK)]
    for index, coupling in enumerate(experiment.coupling):
        part = _links_of(coupling, experiment)
        part["coupling"] = index
        if coupling.memristor and coupling.memristor.per_direction:
            part["z_plus"], part["z_minus"] = part["minus"], part["source"]
        parts.append(part)
    links = np.concatenate(parts)
    links = links[np.argsort(links["target"], kind="stable")]

    memristive = np.array([coupling.memristor is not None for coupling in experiment.coupling], bool)
    chosen = np.flatnonzero(memristive[links["coupling"]])
    chosen = chosen[np.argsort(-abs(links["weight"][chosen]), kind="stable")]
    states = np.stack([links[name][chosen] for name in ("coupling", "z_plus", "z_minus")], axis=1)
    _, strongest, state_of = np.unique(states, axis=0, return_index=True, return_inverse=True)
    memristor_of = np.full(len(links), -1)
    memristor_of[chosen] = state_of.ravel()
    return Wiring(links, memristor_of, links[chosen[strongest]])


def per_coupling(plan: Plan, rows: NDArray[np.void], key: str, default: float = 0.0) -> Floats:
    """A key of each row's coupling, or of that coupling's memristor: rows × lanes."""
    values = [
        plan.number(
            getattr(coupling, key, None)
            if hasattr(coupling, key)
            else getattr(coupling.memristor, key, None),
            default,
        )
        for coupling in plan.experiment.coupling
    ]
    return np.asarray(np.reshape(values, (-1, plan.lanes))[rows["coupling"]])


def link_weights(plan: Plan, wired: Wiring) -> Floats:
    """Each link's gain, links × lanes. For a memristive link, the factor on its memristor's gain."""
    links, memristive = wired.links, wired.memristor_of >= 0
    weights = links["weight"][:, None] * np.where(
        links["to_hub"][:, None], per_coupling(plan, links, "hub_gain", 1), 1
    )
    weights[memristive] /= wired.memristors["weight"][wired.memristor_of[memristive], None]
    weights[~memristive] *= per_coupling(plan, links[~memristive], "k")
    return np.asarray(weights)


def memristor_k(plan: Plan, wired: Wiring) -> Floats:
    return np.asarray(per_coupling(plan, wired.memristors, "k") * wired.memristors["weight"][:, None])
