"""A probe is an ordinary experiment in the ordinary loop, so that every limit and safety path holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..config.experiment import parse_experiment
from ..config.plan import Floats, Plan
from ..config.rig import Rig
from ..config.units import Time
from ..errors import InputError, RunError
from ..guard.checks import refuse_faults
from ..loop.backend import Timing
from ..loop.process import LoopProcess
from ..loop.ring import Frames
from ..system import stop_signals_calling
from ..watcher import Watcher

DEFAULT_NODES = 5  # So many are probed on a rig that builds as many generators as are asked for.
MOST_NODES = 256
MOST_SAMPLES = 30_000_000  # This counts ticks × channels, since a probe is kept in memory.
_POLL_S = 0.02


class Stopped(RunError):
    """The user has stopped the measurement. A part of one is of no use."""

    def __str__(self) -> str:
        return "Stopped before the end, with the outputs at the safe level. Nothing was measured."


@dataclass(frozen=True)
class Probe:
    """The pins' volts on an unbroken grid, ticks × channels. Over a missed tick an output holds its value."""

    plan: Plan
    timing: Timing
    warnings: list[str]
    input_v: Floats
    output_v: Floats  # It was written at that tick, and acts a latency later.
    read: NDArray[np.bool_]  # It is false where the tick was missed. The input is interpolated there.
    frames: Frames | None = None  # As the loop gave them. A probe that was read from its recording has none.
    notes: Sequence[str] = ()

    @property
    def has_whole_latency(self) -> bool:
        """Whether an output acts a whole number of ticks after it was written, as it does unless it is on demand."""
        return self.plan.rig.simulated or self.timing.latched

    @property
    def stalls_s(self) -> Floats:
        """The length of each stall."""
        edges = np.flatnonzero(np.diff(self.read, prepend=True, append=True))
        return np.asarray(np.diff(edges)[::2] / self.plan.rig.rate)


def channel_name(rig: Rig, node: int) -> str:
    pins = [getattr(rig.channel_of(node), key, None) for key in ("ai", "ao")]
    return f"channel {node + 1}" + (f" ({pins[0]}, {pins[1]})" if all(pins) else "")


def node_count(rig: Rig, source: str, nodes: int | None) -> int:
    most = min(rig.channel_count() or MOST_NODES, MOST_NODES)
    if nodes is not None and not 1 <= nodes <= most:
        raise InputError(f"--nodes: {nodes} cannot be probed on {source}. Give 1 to {most}.")
    return nodes or min(rig.channel_count() or DEFAULT_NODES, most)


def parse_duration(text: str) -> Time:
    try:
        duration = Time.parse(text)
    except ValueError as error:
        raise InputError(f"--duration: {error}") from None
    if not 0 < duration.amount < 1e15:
        raise InputError(f'--duration: {duration} cannot be run. Give a time above 0, such as "2 s".')
    return duration


def probe_plan(
    rig: Rig, source: str, nodes: Sequence[str | dict[str, Any]], duration: Time, **tables: Any
) -> Plan:
    """Return an experiment on this rig. Each of `nodes` is the name of a node's model, or the keys of its layer."""
    if rig.continuous:
        raise InputError(
            f"{source}: this rig is the bare equations, with no loop or wires to measure. Use sim."
        )
    layers = [
        {"name": f"channel {number}", "size": 1, **({"model": keys} if isinstance(keys, str) else keys)}
        for number, keys in enumerate(nodes, 1)
    ]
    data = {"duration": str(duration), "seed": 1, "layer": layers, **tables}
    plan = Plan(parse_experiment(data, "the probe"), rig, "the probe", source)
    refuse_faults(plan)
    return plan


def run_to_end(
    loop: LoopProcess, watcher: Watcher, words: str, poll: Callable[[], None] = lambda: None
) -> Timing:
    """Run the loop, and call `poll` as it goes. However it ends, the loop is closed."""
    with stop_signals_calling(loop.request_stop):
        try:
            watcher.stoppable(loop.request_stop)
            timing = loop.wait_ready()
            loop.go()
            while not loop.over.wait(_POLL_S):
                poll()
                watcher.progress(loop.ring.gauges["tick"][0], loop.plan.ticks, words)
        except RunError:
            if not loop.ended:  # Otherwise the loop's own error is raised below.
                raise
        finally:
            loop.close()
            if loop.ended and loop.ended.error and not loop.ended.safe:
                raise loop.ended.error  # Live outputs outrank whatever else has ended the run.
    assert loop.ended
    if loop.started and loop.ended.safe and loop.ended.status != "stopped":
        poll()  # Before a failure is raised, since the last frames may show how to avoid it.
    if loop.ended.status != "completed":
        raise loop.ended.error or Stopped
    return timing


def loop_warnings(loop: LoopProcess, timing: Timing) -> list[str]:
    return list(dict.fromkeys([*timing.warnings, *(each.text for each in loop.notices)]))


def assemble(
    plan: Plan, timing: Timing, warnings: list[str], ticks: NDArray[np.int64], u: Any, K: Any
) -> Probe:
    """Return the probe in which `u` was read and `K` was written at these ticks, both in model units."""
    channels, grid = [plan.rig.channel_of(node) for node in range(plan.nodes)], np.arange(ticks[-1] + 1)
    input_v = [
        each.ai_offset_v + each.ai_scale * np.interp(grid, ticks, u[:, node])
        for node, each in enumerate(channels)
    ]
    output_v = [
        each.ao_offset_v + each.ao_scale * K[:, node].astype(float) for node, each in enumerate(channels)
    ]
    last_run = np.maximum(np.searchsorted(ticks, grid, "right") - 1, 0)
    return Probe(
        plan,
        timing,
        warnings,
        np.transpose(input_v),
        np.transpose(output_v)[last_run],
        ticks[last_run] == grid,
    )


def unaided(plan: Plan) -> Plan:
    """Return the plan as a probe runs it: the outputs get the steps, and no correction."""
    keys = {"compensate_latency": False, "steer_start": False, "trim": False}
    return replace(plan, rig=plan.rig.model_copy(update=keys))


def record(
    plan: Plan,
    watcher: Watcher,
    watch: Callable[[Probe], None] = lambda probe: None,
    when: Sequence[int] = (),
) -> Probe:
    """Run the plan. As each tick in `when` passes, `watch` sees the probe so far, and may end it by raising."""
    if plan.ticks * plan.nodes > MOST_SAMPLES:
        raise InputError(
            f"--duration: {plan.ticks:,} ticks on {plan.nodes} channels are past the probe's limit of "
            f"{MOST_SAMPLES:,} samples. Shorten it, or lower the rate in {plan.rig_source}."
        )
    loop = LoopProcess(unaided(plan), paced=False, on_compile=watcher.compiling)
    blocks: list[Frames] = []
    waiting = [*when]

    def so_far() -> Probe:
        timing = loop.wait_ready()
        ticks = np.concatenate([block.ticks for block in blocks])
        frames = Frames(ticks, np.concatenate([block.values for block in blocks]), blocks[0].columns)
        warnings = loop_warnings(loop, timing)
        probe = assemble(plan.at_rate(timing.rate_hz), timing, warnings, ticks, frames["u"], frames["K"])
        return replace(probe, frames=frames)

    def collect() -> None:
        frames, cursor = loop.ring.read(int(loop.ring.levers["consumed"][0]), loop.ring.rows)
        blocks.append(frames)
        loop.ring.levers["consumed"] = cursor
        if waiting and len(frames) and frames.ticks[-1] >= waiting[0]:
            waiting[:] = [tick for tick in waiting if tick > frames.ticks[-1]]
            watch(so_far())

    run_to_end(loop, watcher, "probing", collect)
    return so_far()
