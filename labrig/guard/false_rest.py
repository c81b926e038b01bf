"""Noticing voltages that stand still where the equations cannot, as they do on a bench that is not connected."""

from typing import Any

import numpy as np

from ..analysis.arrays import Floats
from ..config.plan import Plan
from ..models.generators import slopes
from ..network.links import bundles
from ..network.topology import MEAN

_STEP = 1e-6  # of a state, for a derivative by finite differences
State = dict[str, float]


def _rates(plan: Plan, node: int, state: State) -> Floats:
    return np.asarray(plan.generators["speed"][node, 0] * np.array([*slopes(plan, node, **state).values()]))


def nearest_equilibrium(plan: Plan, node: int, u: float, K: float, S: float) -> State | None:
    """Return the node's states at its equilibrium under these inputs, with the inputs. The search begins at u."""
    from scipy.optimize import root  # it is slow to import, and only real cards need it

    names = [*plan.models[node].parsed.slopes]
    if "u" not in names:
        return None

    def state(values: Any) -> State:
        return dict(zip(names, values, strict=True)) | {"K": K, "S": S}

    guess = [u if name == "u" else plan.generators[name][node, 0] for name in names]
    found = root(lambda values: _rates(plan, node, state(values)), guess, method="lm")
    return state(found.x) if abs(found.fun).max() < _STEP else None


def _link_gains(plan: Plan, u: Floats) -> Floats | None:
    """Return the matrix dK_i / du_j at these voltages, or None if links have delays, states, v or S."""
    gains = np.zeros((plan.nodes, plan.nodes))
    for bundle in bundles(plan):
        links, by_voltage = bundle.links, bundle.gains.slopes
        if bundle.law.start or bundle.delay_tu.any() or bundle.law.parsed.uses("v_i", "v_j", "t"):
            return None
        sources = np.zeros((len(links), plan.nodes))  # each link's share in each node's u
        for row, (source, coupling) in enumerate(links[["source", "coupling"]].tolist()):
            nodes = plan.nodes_of(plan.couplings[coupling]) if source == MEAN else [source]
            sources[row, nodes] = 1 / len(nodes)
        shares = {"u_j": sources, "u_i": np.eye(plan.nodes)[links["near"]]}
        values = bundle.at_start(
            [*by_voltage.values()], **{key: each @ u[:, None] for key, each in shares.items()}
        )
        for (output, voltage), slope in zip(by_voltage, values, strict=True):
            if output != "K":
                return None
            np.add.at(gains, links["target"], slope * shares[voltage])
    return gains


def growth_per_tu(plan: Plan, states: list[State], coupled: bool) -> float:
    """Return the rate at which the network leaves these states, by its linearisation. It is 0 if not known."""
    gains = (
        _link_gains(plan, np.array([each["u"] for each in states]))
        if coupled
        else np.zeros((plan.nodes,) * 2)
    )
    if gains is None:
        return 0.0
    names = [[*model.parsed.slopes] for model in plan.models]
    firsts = np.cumsum([0, *map(len, names)])
    places_of_u = [first + each.index("u") for first, each in zip(firsts, names, strict=False)]
    jacobian = np.zeros((firsts[-1], firsts[-1]))
    for node, state in enumerate(states):
        rows, rates = slice(firsts[node], firsts[node + 1]), _rates(plan, node, state)
        *by_states, by_K = (
            (_rates(plan, node, state | {name: state[name] + _STEP}) - rates) / _STEP
            for name in (*names[node], "K")
        )
        jacobian[rows, rows] = np.transpose(by_states)
        jacobian[rows, places_of_u] += np.outer(by_K, gains[node])
    return float(np.linalg.eigvals(np.nan_to_num(jacobian)).real.max())
