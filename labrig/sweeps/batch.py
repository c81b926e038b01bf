"""Simulated trials side by side, one in each lane. This is the live loop's tick, without its clock and its ring."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..analysis.accumulating.shared_sums import RunningSum, observe_shared
from ..analysis.accumulating.tally import Tally, observe
from ..analysis.arrays import Floats
from ..analysis.meter import Meter
from ..analysis.settings import Settings
from ..compiled import Entry, Fixed, Rows, Slot, SpecialisationError, Struct, Table, call_c
from ..config.plan import Plan
from ..config.protocol import over_moments
from ..loop.backend import FAILED, Backend, Port, Simulator, backend_class
from ..loop.protocol_schedule import schedule
from ..network.build import build_network
from ..network.links import bundles
from ..network.predictor_tables import steer_ticks
from ..network.stability import margin
from ..network.time_step import needed_history_rows, step_tu
from ..realtime.flags import MISSED
from ..realtime.network import Network
from ..realtime.protocol.schedule import Schedule, take_steps
from ..realtime.tick.respond import RESET_ALL, reset, respond
from ..realtime.tick.structs import AUDITED
from .final_states import from_tables
from .points import KEPT_SPIKES, SPIKE_TIMES, TRACED, Finished, Members, blank_traces, finish

_CALM_MARGIN = 2.0  # A loop whose gains could be doubled before it is unstable does not ring.
_MOST_TICKS = 20_000  # between looks at whether to stop
_MOST_SOLVED_TICKS = 100  # the same, where an external solver makes each tick slow
_NOT_SPECIALISED = (
    "labrig could not compile the code that runs trials side by side ({cause}), so it ran them one by one. "
    "The results are the same, but they take several times longer. Please report this message."
)


class Batch(Struct):
    """All that the compiled code needs to run one point of a sweep in every lane."""

    network: Network
    schedule: Schedule  # given by its address, so that the code is not specialised to it
    read: int
    write: int
    needs_write: Fixed[int]
    rig: Struct
    tally: Tally
    shared_sums: Rows[RunningSum]
    traces: Rows[Slot]  # from `first_row` on: rows × nodes × (u, K); or none
    every: int
    first_row: int
    rate_hz: float
    ticks: int  # like the two below, from the start of the point
    until_tick: int

    next_tick: int
    started: int


@Entry
def advance(batch: Batch) -> int:
    """Run the ticks up to `until_tick`. Return FAILED if the rig failed, and otherwise 0."""
    network, nodes = batch.network, batch.network.nodes
    while batch.next_tick < batch.until_tick:
        elapsed = call_c(batch.read, (batch.rig,))
        if elapsed == FAILED:
            return FAILED
        batch.next_tick += elapsed
        if batch.next_tick > batch.ticks:
            break
        tick = batch.next_tick - 1
        network.tick = tick
        if not batch.started:
            batch.started = 1
            reset(network, RESET_ALL)
            network.origin_tick = 0
        take_steps(batch.schedule, tick)
        respond(network, elapsed)
        if batch.needs_write:
            call_c(batch.write, (batch.rig,))
        if network.predictor.steer_ticks and tick < 0:
            continue
        observe(batch.tally, nodes, tick / batch.rate_hz, network.flags + MISSED * (elapsed > 1))
        observe_shared(batch.shared_sums, network.shared.values)
        if len(batch.traces) and tick % batch.every == 0:
            place = 2 * len(nodes) * (tick // batch.every - batch.first_row)
            for node in range(len(nodes) if place < len(batch.traces) else 0):
                batch.traces[place + 2 * node].value = nodes[node].u
                batch.traces[place + 2 * node + 1].value = nodes[node].K
    return 0


@dataclass(frozen=True)
class Job:
    """Rows of members, which run one row after another with the state carried on. Most jobs have one row."""

    plan: Plan
    members: Members
    slices: int
    traces: bool
    alone: bool  # on the live loop's code, which need not be specialised


def _drain(batch: Table, traces: dict[str, NDArray[np.float32]]) -> None:
    """Move the traces from the batch's buffer into their arrays, and empty the buffer."""
    lanes, rows, nodes = traces["u"].shape
    first, end = batch["first_row"][0], min(-(-batch["next_tick"][0] // batch["every"][0]), rows)
    values = batch["traces"]["value"].reshape(-1, nodes, len(TRACED), lanes)[: end - first]
    with np.errstate(over="ignore"):
        for index, name in enumerate(TRACED):
            traces[name][:, first : first + len(values)] = values[:, :, index].transpose(2, 0, 1)
    batch["traces"]["value"], batch["first_row"] = np.nan, end


def _settings(plan: Plan) -> Settings:
    """Return how to measure a batch.

    Watching for the loop's own oscillation costs a seventh of the time, so it is left out where the gains are
    fixed and too low to start one.
    """
    settings = Settings.of(plan, batched=True)
    has_fixed_gains = all(each.gains.is_fixed for each in bundles(plan))
    if has_fixed_gains and over_moments(plan, margin).min() >= _CALM_MARGIN:
        return replace(settings, loop_turn_s=0.0)
    return settings


def _pass_audit(audit: Table, meter: Meter) -> None:
    """Move the loop's sums of its own errors into the meter."""
    meter.loop_errors.add(np.concatenate([audit[name] for name in AUDITED]), meter.is_measuring)
    audit.fill(**dict.fromkeys(AUDITED, 0.0))


def _run_point(
    batch: Table,
    backend: Backend,
    port: Port,
    plan: Plan,
    meter: Meter,
    traced: bool,
    stopped: Callable[[], bool],
) -> Finished | None:
    """Run one point in every lane. Return None if it was stopped."""
    traces, rate_hz = blank_traces(plan, traced), plan.rig.rate
    batch.fill(tally=meter.tally, next_tick=0 if batch["started"][0] else -steer_ticks(plan), first_row=0)
    run = advance.bound(batch)
    stride = batch["traces"].rows // (4 * plan.nodes) * plan.record_every or _MOST_TICKS
    if plan.rig.external_solver:
        stride = min(stride, _MOST_SOLVED_TICKS)
    while (tick := int(batch["next_tick"][0])) < plan.ticks:
        if stopped():
            return None
        if tick / rate_hz >= meter.until_s:
            meter.close_spans(tick / rate_hz)
        batch["until_tick"] = min(
            max(math.ceil(meter.until_s * rate_hz), tick + 1), tick + stride, plan.ticks
        )
        if run() == FAILED:
            backend.recover()
        _pass_audit(batch["network"]["audit"], meter)
        meter.shared.take_from(batch["shared_sums"], batch["network"]["shared"]["values"], meter.is_measuring)
        if traced:
            _drain(batch, traces)
    measures = meter.measures() | {SPIKE_TIMES: meter.last_spikes(KEPT_SPIKES)}
    return finish(plan, measures, traces, from_tables(plan, batch["network"], port.circuits))


def run_job(job: Job, stopped: Callable[[], bool] = lambda: False) -> Iterator[Finished]:
    """Yield the job's points as they finish. If no code can be made for its batch, its trials run one by one."""
    try:
        yield from _run_with_levels(job, stopped)
    except SpecialisationError as error:
        notice = _NOT_SPECIALISED.format(cause=str(error).splitlines()[0])
        for trial in np.hsplit(job.members, job.members.shape[1]):
            if stopped():
                return
            for finished in run_job(replace(job, members=trial, alone=True), stopped):
                yield replace(finished, notice=notice)


def _run_with_levels(job: Job, stopped: Callable[[], bool]) -> Iterator[Finished]:
    """Yield the job's points. If spike levels had to be chosen from the signal, run it again with those.

    The second pass repeats the first exactly. It begins at the first point, since a state may be carried on.
    """
    new_backend = backend_class(job.plan.rig.backend)
    levels: dict[int, Floats] = {}  # under the number of each row of members that needs them
    with contextlib.closing(new_backend(job.plan)) as backend:
        for row, (finished, chosen) in enumerate(_run_points(job, backend, {}, stopped)):
            if chosen is not None:
                levels[row] = chosen
            if not levels:
                yield finished
    if levels and not stopped():
        with contextlib.closing(new_backend(job.plan)) as backend:
            again = _run_points(job, backend, levels, stopped)
            yield from (finished for finished, _ in itertools.islice(again, min(levels), None))


def _run_points(
    job: Job, backend: Backend, levels: dict[int, Floats], stopped: Callable[[], bool]
) -> Iterator[tuple[Finished, Floats | None]]:
    """Yield each point's results, and the spike levels with which it should be measured again, if any."""
    batch, step = None, job.plan.tick_tu / job.slices
    for row, members in enumerate(job.members):
        plan = job.plan.for_members(members if len(members) > 1 or job.alone else members.repeat(2))
        backend.plan = plan
        if batch is None:
            timing = backend.open()
        plan = timing.applied_to(plan)
        rows = math.ceil(needed_history_rows(plan) * max(step_tu(plan) / step, 1))
        network = build_network(plan, 0 if batch else rows, step=step)
        if batch is None:
            port = backend.connect(network)
            slots = 2 * plan.nodes * max(2**15 // plan.nodes, 64) * job.traces
            batch = Table(Batch, 1, plan.lanes).fill(
                network=network,
                needs_write=port.needs_write,
                rig=port.context,
                shared_sums=Table(RunningSum, len(plan.shared_names), plan.lanes),
                traces=Table(Slot, slots, plan.lanes).fill(value=np.nan),
                every=plan.record_every,
                rate_hz=plan.rig.rate,
                ticks=plan.ticks,
            )
        else:
            batch["network"].adopt(network)
            if isinstance(backend, Simulator):  # no knob reaches another rig's generators
                batch["rig"].adopt(backend.connect(network).context)
        batch.fill(read=port.read.address(batch["rig"]), write=port.write.address(batch["rig"]))
        steps = schedule(plan, batch["network"], batch["rig"])
        batch["schedule"] = steps.address(np.arange(steps.groups))[:, None]
        settings = replace(_settings(plan), chosen_levels=levels[row]) if row in levels else _settings(plan)
        meter = Meter(settings, plan.lanes)
        if (finished := _run_point(batch, backend, port, plan, meter, job.traces, stopped)) is None:
            return
        yield finished, meter.better_levels()
