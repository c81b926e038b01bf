"""This module gives each voltage that a link sees its place among the network's signals."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled import Slot, Table
from ..compiled.expressions import Expr, names_in
from ..config.equations import shared_symbol
from ..config.plan import Floats, Plan, per_plan
from ..config.values import Normal, Uniform
from ..models.shared_start import shared_delays_tu
from ..realtime.tick.structs import Echo, Mean
from .links import Bundle, bundles
from .topology import MEAN, Indices


def outside_names(exprs: Iterable[Expr]) -> list[str]:
    """Return the symbols in these expressions that stand for a variable of [shared], or for one of its terms."""
    return sorted(
        name for name in names_in(*exprs) if name.startswith(("shared ", "mean ", "past ", "u[", "v["))
    )


@dataclass(frozen=True)
class Signals:
    # This counts the signals that are not delayed: the voltages, the means and the shared variables.
    present: int
    means: list[tuple[int, int, int]]  # Each has the fields of a Mean: first, last and signal.
    echo_sources: Indices
    echo_delays_tu: Floats
    # For each bundle, these are the indices of the signals that its links see.
    seen: list[dict[str, Indices]]
    # Each variable of [shared] and each of its terms has its place, under its symbol's name.
    named: dict[str, int]

    def outside(self, exprs: Iterable[Expr]) -> dict[str, Any]:
        """Return the indices by which a row finds what these expressions read of [shared]."""
        return {f"outside{number}": self.named[name] for number, name in enumerate(outside_names(exprs))}

    def tables(self, lanes: int) -> dict[str, Any]:
        first, last, signal = np.reshape(self.means, (-1, 3)).T
        return {
            "signals": Table(Slot, self.present + len(self.echo_sources), lanes),
            "means": Table(Mean, len(self.means), lanes).fill(first=first, last=last, signal=signal),
        }

    def echo_table(self, lanes: int) -> Table:
        return Table(Echo, len(self.echo_sources), lanes).fill(
            source=self.echo_sources, delay=self.echo_delays_tu
        )


def _echoes(plan: Plan, bundle: Bundle) -> tuple[Indices, Indices, Indices]:
    """Return the delayed links, one representative link for each echo, and the echo of each delayed link."""
    couplings, links = plan.couplings, bundle.links
    delayed = np.flatnonzero(np.array([each.is_delayed for each in couplings])[links["coupling"]])
    apart = np.array(
        [each.has_listed_delays or isinstance(each.delay, Normal | Uniform) for each in couplings]
    )
    own = np.where(apart[links["coupling"]], plan.nodes + np.arange(len(links)), links["source"])
    keys = (links["coupling"] * (plan.nodes + len(links) + 1) + own)[delayed]
    _, first, echo_of = np.unique(keys, return_index=True, return_inverse=True)
    return delayed, delayed[first], echo_of


@per_plan
def signals(plan: Plan) -> Signals:
    offsets = [0, plan.nodes] if plan.couples_by_v else [0]
    present, means = plan.nodes * len(offsets), []
    mean_of = np.zeros((len(offsets), len(plan.couplings)), np.int64)
    for index, coupling in enumerate(plan.couplings):
        for row, offset in enumerate(offsets if coupling.topology == "mean" else ()):
            nodes, mean_of[row, index] = plan.nodes_of(coupling), present
            means.append((nodes[0] + offset, nodes[-1] + 1 + offset, present))
            present += 1
    shared = plan.shared.parsed if plan.shared else None
    leaves = [*map(shared_symbol, plan.shared_names), *(shared.means if shared else ())]
    named = {leaf.data: present + index for index, leaf in enumerate(leaves)}
    present += len(leaves)
    sources, delays_tu, seen, count = [np.zeros(0, np.int64)], [np.zeros((0, plan.lanes))], [], present
    for bundle in bundles(plan):
        links, indices = bundle.links, {"target": bundle.links["target"]}
        delayed, first, echo_of = _echoes(plan, bundle)
        for row, (voltage, suffix) in enumerate([("u_j", ""), ("v_j", "_v")][: len(offsets)]):
            far = np.where(
                links["source"] == MEAN, mean_of[row, links["coupling"]], links["source"] + offsets[row]
            )
            indices |= {
                f"near{suffix}": links["near"] + offsets[row],
                f"far_now{suffix}": far.copy(),
                f"far{suffix}": far,
            }
            if bundle.law.parsed.uses(voltage):
                sources.append(far[first])
                delays_tu.append(bundle.delay_tu[first])
                far[delayed] = count + echo_of
                count += len(first)
        seen.append(indices)
    if shared:
        named |= {
            leaf.data: node + plan.nodes * (name == "v") for leaf, (name, node) in shared.voltages.items()
        }
        named |= {leaf.data: count + index for index, leaf in enumerate(shared.pasts)}
        origins = [
            shared_symbol(each) if isinstance(each, str) else each for each, _ in shared.pasts.values()
        ]
        sources.append(np.array([named[each.data] for each in origins], np.int64))
        delays_tu.append(shared_delays_tu(plan))
    return Signals(present, means, np.concatenate(sources), np.concatenate(delays_tu), seen, named)
