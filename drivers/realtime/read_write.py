"""A tick's read and write, as the loop calls them."""

from labrig.compiled import Entry, Rows, Struct, compiled, load_float
from labrig.compiled.host_clock import now_s
from labrig.loop.backend import FAILED, LATE, Pin

from ..status_codes import LATE_WRITE, TOO_LATE
from .daqmx_calls import Driver, TaskBuffer, count_status, feed_watchdog, read_scan, write_values
from .sample_clock import EdgeTracker, next_sample, note_write

_LATE_WRITES = 3  # in a row; after more, the output task may have halted


class TickContext(Struct):
    driver: Driver
    edges: EdgeTracker
    writers: Rows[TaskBuffer]
    watchdogs: Rows[int]
    pins: Rows[Pin]
    input_v: Rows[float]
    fast_inputs: Rows[int]  # for each pin, its place in `input_v`
    slow_inputs: Rows[int]
    output_v: Rows[float]
    sources: Rows[int]  # the address of each output's value
    clocked: int
    goes_on: int  # whether to ask once more after an error of lateness
    timeout_s: float
    retry_timeout_s: float
    feed_every_s: float
    deadline_s: float  # from a sample; a write that ends later is late

    served_edge: int
    fed_s: float
    first_error: int  # of lateness, where the try to go on failed as well
    late_writes: int
    timely_writes: int
    timely_writes_s: float  # the sum of the times from their samples to their ends


@compiled
def _clocked_sample(cards: TickContext) -> bool:
    """Read the next sample. NI does not say whether a task outlives an error of lateness, so ask once more."""
    driver, edges = cards.driver, cards.edges
    cards.first_error = 0
    while True:
        sampled = next_sample(edges)
        if sampled or cards.first_error or not (cards.goes_on and driver.error in TOO_LATE):
            break
        cards.first_error, driver.error = driver.error, 0
        driver.timeout_s = cards.retry_timeout_s
    driver.timeout_s = cards.timeout_s
    if sampled and cards.first_error:
        count_status(driver, cards.first_error)
        cards.first_error = 0
    return sampled


@Entry
def read(cards: TickContext) -> int:
    edges, elapsed = cards.edges, 1
    if cards.clocked:
        if not _clocked_sample(cards):
            return FAILED
        if cards.served_edge:
            elapsed = edges.edge - cards.served_edge
        cards.served_edge = edges.edge
    else:
        edges.edge_s = now_s(edges.host_clock)
        for task in edges.readers:
            if not read_scan(cards.driver, task):
                return FAILED
    edges.ticks += 1
    pins, input_v = cards.pins, cards.input_v
    for node in range(len(cards.fast_inputs)):
        pins[node].input_v = input_v[cards.fast_inputs[node]]
    for node in range(len(cards.slow_inputs)):
        pins[node].slow_input_v = input_v[cards.slow_inputs[node]]
    return elapsed


@compiled
def _write_all(cards: TickContext) -> bool:
    driver, late_writes = cards.driver, 0
    for task in cards.writers:
        if not write_values(driver, task):
            late_writes = cards.late_writes + 1
            if driver.error != LATE_WRITE or late_writes > _LATE_WRITES:
                return False
            driver.error, driver.late = 0, 1
    cards.late_writes = late_writes
    return True


@Entry
def write(cards: TickContext) -> int:
    driver, edges, output_v, sources = cards.driver, cards.edges, cards.output_v, cards.sources
    for index in range(len(sources)):
        output_v[index] = load_float(sources[index])
    read_late, driver.late = driver.late, 0
    if not _write_all(cards):
        return FAILED
    note_write(edges)
    written_s = edges.returned_s
    if written_s - cards.fed_s > cards.feed_every_s:
        cards.fed_s = written_s
        for watchdog in cards.watchdogs:
            if not feed_watchdog(driver, watchdog):
                return FAILED
    late = read_late or driver.late or written_s - edges.edge_s > cards.deadline_s
    driver.late = 0
    if late:
        return LATE
    cards.timely_writes += 1
    cards.timely_writes_s += written_s - edges.edge_s
    return 0
