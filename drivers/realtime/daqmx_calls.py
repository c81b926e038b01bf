"""The DAQmx calls of a tick, for compiled code. Each returns False on an error, which `error` then holds."""

import numpy as np

from labrig.compiled import Rows, Struct, call_c, compiled, compiled_aside

from ..status_codes import LATE_WARNINGS

_BY_CHANNEL = 0  # DAQmx_Val_GroupByChannel
_RESET_TIMER = 0  # DAQmx_Val_ResetTimer


class TaskBuffer(Struct):
    """One DAQmx task, and where its channels' values lie."""

    handle: int
    volts: int  # the address of its channels' values
    channels: int
    scan_s: float  # from an edge until its inputs can be read

    edge: int  # the latest edge at the time when it was last read
    unconfirmed: int  # above 0 while that read may have given an older sample


class StatusCount(Struct):
    code: int
    count: int


class Driver(Struct):
    """NI's C functions, and what they have answered."""

    wait: int  # this and the next three are the functions' addresses
    read: int
    write: int
    feed: int
    timeout_s: float
    answer: Rows[np.int32]  # where a function puts its late flag, or its count of samples

    late: int
    error: int
    status_counts: Rows[
        StatusCount
    ]  # of the warnings that are not about lateness, and the errors that were outlived


@compiled_aside
def count_status(driver: Driver, code: int) -> None:
    for each in driver.status_counts:
        if each.code == code or not each.code:
            each.code = code
            each.count += 1
            return


@compiled
def _succeeded(driver: Driver, status: int) -> bool:
    if status < 0:
        driver.error = status
    elif status:
        if status in LATE_WARNINGS:
            driver.late = 1
        else:
            count_status(driver, status)
    return status >= 0


@compiled
def wait_for_edge(driver: Driver, task: TaskBuffer) -> bool:
    """Wait for the sample clock. Afterwards `late` says whether this wait was late, and nothing else."""
    driver.late = 0
    succeeded = _succeeded(driver, call_c(driver.wait, (task.handle, driver.timeout_s, driver.answer)))
    if driver.answer[0]:
        driver.late = 1
    return succeeded


@compiled
def read_scan(driver: Driver, task: TaskBuffer) -> bool:
    one_sample, layout, size = np.int32(1), np.int32(_BY_CHANNEL), np.int32(task.channels)
    arguments = (task.handle, one_sample, driver.timeout_s, layout, task.volts, size, driver.answer, 0)
    return _succeeded(driver, call_c(driver.read, arguments))


@compiled
def write_values(driver: Driver, task: TaskBuffer) -> bool:
    one_sample, auto_start, layout = np.int32(1), np.int32(0), np.int32(_BY_CHANNEL)
    arguments = (task.handle, one_sample, auto_start, driver.timeout_s, layout, task.volts, driver.answer, 0)
    return _succeeded(driver, call_c(driver.write, arguments))


@compiled
def feed_watchdog(driver: Driver, handle: int) -> bool:
    return _succeeded(driver, call_c(driver.feed, (handle, np.int32(_RESET_TIMER))))
