"""From a plan to the tables that compiled code runs on."""

import math
from typing import Any

import numpy as np

from ..compiled import Slot, Table
from ..compiled.noise import stable_shift_and_scale, streams
from ..config import limits
from ..config.plan import Plan
from ..config.rig import Channel
from ..guard.stability import gain_limit
from .history import STENCIL
from .stimuli import KINDS
from .structs import Echo, Feed, Inlet, Link, Memristor, Network, Node, Pin, Scale, Stimulus
from .topology import Wiring, link_weights, memristor_k, per_coupling, wiring

_FOREVER = 1e30


def step_tu(plan: Plan) -> float:
    return plan.tick_tu / int(plan.slices.max())


def history_steps(plan: Plan) -> int:
    """The fewest rows of history that the plan can run with."""
    if not plan.predicted_ticks and all(coupling.delay is None for coupling in plan.experiment.coupling):
        return 0
    return math.ceil(plan.longest_delay_tu / step_tu(plan)) + 2 * (plan.baseline_ticks + STENCIL)


def roomy_history_steps(plan: Plan) -> int:
    """Leaves room to turn a delay up while the loop runs."""
    needed = history_steps(plan)
    if all(coupling.delay is None for coupling in plan.experiment.coupling):
        return needed
    return max(needed, min(max(8 * needed, 20_000), limits.DELAY_SAMPLES // plan.nodes))


def _scales(plan: Plan, terminals: list[tuple[float, float, float]]) -> Table:
    """From each terminal's (volts per unit, offset, safe level)."""
    per_unit, offset_v, safe_v = np.array(terminals).T
    reach_v = plan.rig.output_limit_v * (1 - 1e-12)  # rounding must not take an output past the limit
    low, high = np.sort([(-reach_v - offset_v) / per_unit, (reach_v - offset_v) / per_unit], axis=0)
    return Table(Scale, len(terminals), plan.lanes).fill(
        units_per_volt=1 / per_unit,
        volts_per_unit=per_unit,
        offset_v=offset_v,
        rail_v=np.tile([plan.rig.input_rail_v(node) for node in range(plan.nodes)], 2),
        low=low,
        high=high,
        safe=np.clip((safe_v - offset_v) / per_unit, low, high),
    )


def _terminals(plan: Plan) -> dict[str, Table]:
    channels = [Channel() if plan.rig.continuous else plan.rig.channel_of(node) for node in range(plan.nodes)]
    return {
        "inputs": _scales(
            plan,
            [(each.ai_scale, each.ai_offset_v, 0.0) for each in channels]
            + [
                (each.slow_ai_volts_per_unit or each.ai_scale, each.slow_ai_offset_v, 0.0)
                for each in channels
            ],
        ),
        "outputs": _scales(
            plan,
            [(each.ao_scale, each.ao_offset_v, each.safe_v) for each in channels]
            + [
                (each.slow_ao_volts_per_unit or each.ao_scale, each.slow_ao_offset_v, each.slow_safe_v)
                for each in channels
            ],
        ),
    }


def _links(plan: Plan, wired: Wiring, coupled: bool) -> dict[str, Table]:
    links, lanes = wired.links, plan.lanes
    delayed = np.array([coupling.delay is not None for coupling in plan.experiment.coupling], bool)[
        links["coupling"]
    ]
    sources = (links["coupling"] * plan.nodes + links["source"])[delayed]
    _, first, echo_of = np.unique(sources, return_index=True, return_inverse=True)
    echoes, plus = links[delayed][first], links["source"].copy()
    plus[delayed] = plan.nodes + echo_of
    ends = np.searchsorted(links["target"], np.arange(plan.nodes + 1))
    return {
        "nodes": Table(Node, plan.nodes, lanes).fill(first_link=ends[:-1], last_link=ends[1:]),
        "links": Table(Link, len(links), lanes).fill(
            gain=link_weights(plan, wired) * coupled,
            plus=plus,
            minus=links["minus"],
            memristor=wired.memristor_of,
        ),
        "signals": Table(Slot, plan.nodes + len(echoes), lanes),
        "echoes": Table(Echo, len(echoes), lanes).fill(
            delay=per_coupling(plan, echoes, "delay"), source=echoes["source"]
        ),
        "memristors": Table(Memristor, len(wired.memristors), lanes).fill(
            k=memristor_k(plan, wired) * coupled,
            max_gain=per_coupling(plan, wired.memristors, "max_gain", np.inf),
            plus=wired.memristors["z_plus"],
            minus=wired.memristors["z_minus"],
            **{key: per_coupling(plan, wired.memristors, key) for key in ("a", "b", "z0")},
        ),
    }


def _stimulus(plan: Plan, index: int, step_tu: float) -> dict[str, Any]:
    given, number = plan.experiment.stimulus[index], plan.number
    alpha, beta = number(given.alpha, 2.0), number(given.beta)
    amplitude = (
        number(given.amplitude) if given.sigma is None else number(given.sigma) * step_tu ** (1 / alpha)
    )
    shift_turns, scale = stable_shift_and_scale(alpha, beta)
    return {
        "kind": KINDS.index(given.kind),
        "amplitude": amplitude,
        "turns_per_tu": number(given.omega) / math.tau,
        "start": plan.pulse_start_tu(index),
        "width": number(given.width),
        "period": number(given.period, _FOREVER),
        "count": number(given.count, _FOREVER if given.period else 1),
        "alpha": alpha,
        "beta": beta,
        "shift_turns": shift_turns,
        "scale": scale,
    }


def _stimuli(plan: Plan, step_tu: float) -> dict[str, Table]:
    experiment, lanes = plan.experiment, plan.lanes
    inlets = [
        np.add(experiment.nodes_of(each), plan.nodes * (each.input == "slow")) for each in experiment.stimulus
    ]
    ends = np.cumsum([0, *map(len, inlets)])
    rows = [_stimulus(plan, index, step_tu) for index in range(len(inlets))]
    columns = {key: np.array([row[key] for row in rows]) for key in (rows[0] if rows else ())}
    return {
        "stimuli": Table(Stimulus, len(rows), lanes).fill(
            first_feed=ends[:-1], last_feed=ends[1:], **columns
        ),
        "feeds": Table(Feed, int(ends[-1]), lanes).fill(inlet=np.concatenate([[], *inlets])),
        "streams": streams(plan.draws, "stimuli", int(ends[-1])),
        "inlets": Table(Inlet, 2 * plan.nodes, lanes),
    }


def build_network(plan: Plan, history_rows: int, coupled: bool = True, step: float | None = None) -> Table:
    """`step` overrides the step in tu, for new settings that must fit a network already running."""
    wired, step = wiring(plan.experiment), step or step_tu(plan)
    return Table(Network, 1, plan.lanes).fill(
        **_terminals(plan),
        **_links(plan, wired, coupled),
        **_stimuli(plan, step),
        pins=Table(Pin, plan.nodes, plan.lanes),
        history=Table(Slot, history_rows * plan.nodes, plan.lanes),
        tick_tu=plan.tick_tu,
        step_tu=step,
        continuous=plan.rig.continuous,
        reads_slow=plan.experiment.record.slow,
        writes_slow=plan.uses_slow_output,
        predicted_ticks=plan.predicted_ticks,
        baseline_ticks=plan.baseline_ticks,
        gain_limit=gain_limit(plan, wired),
    )
