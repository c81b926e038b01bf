"""The tables on which the compiled tick works."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labrig.compiled import Table
from labrig.compiled.host_clock import host_clock
from labrig.config.plan import Plan

from . import c_library
from .realtime.daqmx_calls import Driver, StatusCount, TaskBuffer
from .realtime.read_write import TickContext
from .realtime.sample_clock import EdgeTracker
from .schema import CLOCKED_INPUT, HARDWARE
from .tasks import Tasks

_COUNTED_CODES = 16  # different warnings; a run that has more leaves the rest uncounted
# A task that may have halted is waited for only briefly, because the outputs keep their values meanwhile.
_RETRY_TICKS, _RETRY_S = 3, 1e-3
_FEEDS_PER_TIMEOUT = 10  # of the watchdog


def _task_table(tasks: dict[str, Any], counts: list[int], volts: NDArray[np.float64]) -> Table:
    firsts = np.cumsum([0, *counts[:-1]])
    return Table(TaskBuffer, len(tasks)).fill(
        handle=[c_library.handle(task) for task in tasks.values()],
        volts=volts.ctypes.data + volts.itemsize * firsts,
        channels=counts,
    )


def tick_context(plan: Plan, tasks: Tasks, pins: Table) -> Table:
    scans = [tasks.scanned(device) for device in tasks.inputs]
    scans_s = [tasks.scan_s(device) for device in tasks.inputs]
    # An output on demand may spill past the next edge, into the scan. With no clock, the loop itself judges.
    spill_s = {HARDWARE: 0.0, CLOCKED_INPUT: max(scans_s)}.get(tasks.timing, math.inf)
    places = {name: place for place, name in enumerate(itertools.chain(*scans))}
    read_at = np.array([places[wire.name] for wire in tasks.wires], np.int64)
    outputs = list(itertools.chain(*tasks.outputs.values()))
    input_v, output_v = np.zeros(len(places)), np.array([output.safe_v for output in outputs], np.float64)
    # An output that is not driven is its own source, and so keeps its safe level.
    sources = output_v.ctypes.data + output_v.itemsize * np.arange(len(outputs))
    for index, output in enumerate(outputs):
        if output.node < plan.channels and (output.key == "ao" or plan.uses_slow_output):
            field = "output_v" if output.key == "ao" else "slow_output_v"
            sources[index] = pins.addresses(field)[output.node]
    driver = Table(Driver).fill(
        **c_library.tick_functions(),
        timeout_s=tasks.timeout_s,
        answer=np.zeros(1, np.int32),
        status_counts=Table(StatusCount, _COUNTED_CODES),
    )
    edges = Table(EdgeTracker).fill(
        driver=driver,
        readers=_task_table(tasks.readers, [*map(len, scans)], input_v).fill(scan_s=scans_s),
        host_clock=host_clock(),
        period_s=1 / tasks.rate_hz,
        waits=tasks.timing == HARDWARE,
    )
    return Table(TickContext).fill(
        driver=driver,
        edges=edges,
        writers=_task_table(tasks.writers, [*map(len, tasks.outputs.values())], output_v),
        watchdogs=np.array([c_library.handle(task) for task in tasks.watchdogs.tasks.values()], np.int64),
        pins=pins,
        input_v=input_v,
        fast_inputs=read_at[: plan.channels],
        slow_inputs=read_at[plan.channels :],
        output_v=output_v,
        sources=sources,
        clocked=tasks.clocked,
        goes_on=tasks.rig.on_late != "stop",
        timeout_s=tasks.timeout_s,
        retry_timeout_s=_RETRY_S + _RETRY_TICKS / tasks.rate_hz,
        deadline_s=1 / tasks.rate_hz + spill_s,
        feed_every_s=tasks.watchdogs.timeout_s / _FEEDS_PER_TIMEOUT,
    )
