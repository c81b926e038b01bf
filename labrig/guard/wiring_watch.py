"""Noticing wires that are cut, swapped or dead, from the samples of a run on real cards."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..config.plan import Floats, Plan
from ..config.protocol import state_at
from ..loop.ring import Frames
from ..models.generators import fast_time_tu, slopes
from ..network.terminals import demand
from .evidence import Evidence, named_nodes
from .false_rest import growth_per_tu, nearest_equilibrium
from .input_response import InputGain, SlidingWindows
from .run_events import Event

WIRING = "wiring"  # the name of the warning whose value is the number of a miswired node
# A long window lessens the converter's noise. But over one of many edges, u seems to follow K with no inertia.
_WINDOWS_A_PERIOD, _EDGES_A_WINDOW = 12, 2.0
_WINDOWS_A_STRETCH, _PERIODS_A_STRETCH = 100, 4  # at the least
# The first few stretches are all examined. Later ones are skipped for a while to save time, unless an output is
# much livelier in them than in any before, as when a pulse comes.
_EAGER_STRETCHES, _PAUSE_S, _LIVELIER = 8, 0.25, 1.5
# These four are in units of the distance from rearm to the threshold.
_STILL, _STEADY = (
    0.05,
    0.005,
)  # the largest spread, and drift within a stretch, of a reading that stands still
_FAR = 0.5  # from the equilibrium; no likely error in a parameter moves that so much
_READING_ERROR = 0.02  # that an offset or a bent curve may stand for
_SURE_GROWTH = 20.0  # e^20 lifts the faintest noise to a full swing

SettingsAt = Callable[[int], tuple[Plan, bool]]  # gives a plan without steps, and whether the coupling is on


def _unit_effects(plan: Plan, node: int) -> dict[str, float]:
    """Return what a unit of K, of v and of S does to u within a tick, where that is the same in any state."""
    model, step_tu = plan.models[node], plan.tick_tu * plan.generators["speed"][node, 0]
    start = {name: plan.generators[name][node, 0] for name in model.start} | {"K": 0.0, "S": 0.0}

    def effect(cause: str, on: str) -> float:
        if cause not in start or on not in model.start:
            return 0.0
        found = [
            slopes(plan, node, **state | {cause: state[cause] + 1})[on] - slopes(plan, node, **state)[on]
            for state in (start, {name: value + 0.37 for name, value in start.items()})
        ]
        return float(found[0] * step_tu) if np.isclose(*found) else 0.0

    return {"K": effect("K", "u"), "v": effect("v", "u"), "S": effect("v", "u") * effect("S", "v")}


class WiringWatch:
    """Examines a run's frames, a stretch at a time. It gives one warning for each node that it finds miswired."""

    def __init__(self, plan: Plan, settings_at: SettingsAt | None = None) -> None:
        self._plan, self._settings_at = plan, settings_at or functools.partial(state_at, plan)
        period_ticks = min(model.period_tu for model in plan.models) / plan.tick_tu
        edge_ticks = float(fast_time_tu(plan).min()) / plan.tick_tu
        self._width = max(round(min(period_ticks / _WINDOWS_A_PERIOD, _EDGES_A_WINDOW * edge_ticks)), 2)
        self._overlap = 4 * self._width + plan.rig.latency + 4  # so that no pulse falls between two stretches
        self._length = (
            max(_WINDOWS_A_STRETCH * self._width, round(_PERIODS_A_STRETCH * period_ticks)) + self._overlap
        )
        self._gathered: list[Frames] = []
        self._due_tick = self._examined = 0
        self._liveliest = np.zeros(plan.nodes)
        self._found: set[int] = set()
        self._growth = 0.0  # the logarithm of the factor by which a disturbance should have grown

    @functools.cached_property
    def _effects(self) -> dict[int, dict[str, float]]:
        wanted, found = demand(self._plan), {}
        for channel, node in enumerate(self._plan.wired.tolist()):
            used = {"v": channel in wanted.slow_inputs, "S": channel in wanted.slow_outputs}
            found[node] = {
                name: each
                for name, each in _unit_effects(self._plan, node).items()
                if name == "K" or (used[name] and each)
            }
        return found

    def answers(self, stretch: Frames) -> dict[int, dict[str, InputGain]]:
        """Return each wired node's answer to each of its signals."""
        windows = SlidingWindows(stretch.ticks, self._width, self._plan.rig.exact_latency)
        signals: dict[str, Floats] = {
            name: stretch[name].astype(float) for name in ("u", "K", "v", "S") if name in stretch.columns
        }
        signals |= {name: windows.acting(signals[name]) for name in signals.keys() & {"K", "S"}}
        return {
            node: windows.answers(
                signals["u"][:, node], node, {name: each * signals[name] for name, each in effects.items()}
            )
            for node, effects in self._effects.items()
        }

    def _falsely_resting(self, stretch: Frames) -> list[int]:
        """Return the nodes that stand still far from their equilibrium, or all if they stay at an unstable one."""
        u, scale = stretch["u"].astype(float), np.subtract(*self._plan.spike_levels)
        early, late = (half.mean(axis=0) for half in np.array_split(u, 2))
        still = (u.std(axis=0) < _STILL * scale) & (abs(late - early) < _STEADY * scale)
        growth, self._growth = self._growth, 0.0
        if not still.any():
            return []
        plan, coupled = self._settings_at(int(stretch.ticks[0]))
        K, S = (stretch[name].mean(axis=0) if name in stretch.columns else 0 * late for name in "KS")
        rests = {
            node: rest
            for node in np.flatnonzero(still).tolist()
            if (rest := nearest_equilibrium(plan, node, late[node], K[node], S[node]))
        }
        if len(rests) == plan.nodes:
            # The reading says where they are, since the parameters may differ from the file's.
            trials = (
                [rests[node] | {"u": late[node] + sign * _READING_ERROR * scale[node]} for node in rests]
                for sign in (-1, 1)
            )
            if (rate := min(growth_per_tu(plan, states, coupled) for states in trials)) > 0:
                self._growth = growth + rate * len(stretch) * plan.tick_tu
        far = [node for node, rest in rests.items() if abs(rest["u"] - late[node]) > _FAR * scale[node]]
        return [node for node in plan.wired.tolist() if node in far or self._growth > _SURE_GROWTH]

    @np.errstate(all="ignore")
    def _examine(self, stretch: Frames) -> Iterator[Event]:
        if not np.isfinite(stretch.values).all():
            return
        weak = {
            node
            for node, found in self.answers(stretch).items()
            if any(each.is_weak for each in found.values())
        }
        tick = int(stretch.ticks[-1])
        for node in sorted(weak.union(self._falsely_resting(stretch)) - self._found):
            self._found.add(node)
            text = f"Node {node + 1} does not behave as a generator that is wired to this channel."
            yield Event(tick, tick / self._plan.rig.rate, "warning", WIRING, node + 1, text)

    def _is_due(self, stretch: Frames) -> bool:
        spread = sum(stretch[name].std(axis=0) for name in ("K", "S") if name in stretch.columns)
        if stretch.ticks[0] < self._due_tick and not (spread > _LIVELIER * self._liveliest).any():
            return False
        self._examined, self._liveliest = self._examined + 1, np.fmax(self._liveliest, spread)
        if self._examined >= _EAGER_STRETCHES:
            self._due_tick = int(stretch.ticks[-1] + _PAUSE_S * self._plan.rig.rate)
        return True

    def __call__(self, frames: Frames) -> list[Event]:
        """Take the next frames. A simulated rig knows its own wiring, so it is not watched."""
        if self._plan.rig.simulated or not len(frames):
            return []
        self._gathered.append(frames)
        if sum(map(len, self._gathered)) < self._length:
            return []
        ticks, values = zip(*((each.ticks, each.values) for each in self._gathered), strict=True)
        left, found = Frames(np.concatenate(ticks), np.concatenate(values), frames.columns), list[Event]()
        while len(left) >= self._length:
            stretch = left.rows(slice(self._length))
            found += self._examine(stretch) if self._is_due(stretch) else ()
            left = left.rows(slice(self._length - self._overlap, None))
        self._gathered = [left]
        return found


def miswired(run: Evidence) -> NDArray[np.bool_]:
    """Return 1 × nodes: those that were seen to be miswired, or that a simulated rig knows to be."""
    found = np.zeros((1, run.plan.nodes), np.bool_)
    found[
        0, [int(each.value) - 1 for each in run.events if each.name == WIRING and each.kind == "warning"]
    ] = True
    if run.plan.couplings or run.plan.stimuli or run.plan.trims:
        found[0, run.plan.wired[run.plan.rig.miswired(run.plan.channels)]] = True
    return found


def describe(run: Evidence) -> str:
    nodes = miswired(run)
    who = named_nodes(nodes).capitalize() if nodes.any() else "A node"  # a sweep does not store which
    return (
        f"{who}: the voltage that is read does not answer to the output as a generator's would. A wire is cut, "
        "swapped or reversed, a scale is far off, or the generator has no power."
    )
