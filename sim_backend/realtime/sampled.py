"""Generators behind converters, one tick at a time: the compiled half of the `sim` rig."""

from labrig.compiled import (
    Code,
    Entry,
    Fixed,
    Lanes,
    Rows,
    Slot,
    Struct,
    addend,
    clamp,
    compiled,
    compiled_aside,
    first_lane,
    floor,
    fma,
    minimum,
    run,
)
from labrig.compiled.maths import log
from labrig.compiled.noise import Stream, bell_pair, rewind, uniform
from labrig.loop.backend import Pin
from labrig.realtime.tick.structs import Moment

DRIFT_TICKS = 256  # The drifting parameters are updated once in this many ticks.
STREAMS = 3  # Each generator has three random streams: for the circuit and its ADC, for the DACs, and for the drift.


class Circuits(Struct):
    """The generators of one model."""

    rows: Rows[Struct]
    begin: Code  # Set the states to their start, and let them run free for `free_ticks`.
    advance: Code
    show: Code  # Set the pins to u and v as they will be `lag_ticks` from now.
    vary: Code  # Take up the parameters that have drifted.


class Wires(Struct):
    """The signal path between one generator and the card."""

    volts_per_unit: Fixed[float]
    offset_v: Fixed[float]  # This is the sum of the generator's offset and the ADC's.
    units_per_volt: Fixed[float]
    dac_offset_v: Fixed[float]
    adc_noise_v: Fixed[float]
    output: Fixed[int]
    lag_ticks: Fixed[float]  # Its sample is taken this long after the tick's time.
    adc_noise: Lanes  # This is drawn together with the circuit's noise.
    K: Lanes  # This reaches the generator during this tick.
    S: Lanes
    next_K: Lanes
    next_S: Lanes
    free_ticks: Lanes


class Drifting(Struct):
    nominal: Lanes
    wander: Lanes  # This random process has a variance of 1.
    value: Lanes
    share: float


class Simulation(Struct):
    circuits: Rows[Circuits]
    moment: Moment
    wires: Rows[Wires]
    pins: Rows[Pin]
    # This is a ring of `latency` ticks × outputs, with the fast ones before the slow ones.
    pending: Rows[Slot]
    drifting: Rows[Drifting]  # These are generators × the parameters that may drift.
    streams: Rows[Stream]
    misses: Stream  # This stream is the same in every lane, since the lanes share their ticks.
    stalls: Stream  # So is this one.
    stall_ticks: Rows[int]  # A stall may have any of these lengths.
    tick_tu: Fixed[float]
    stall_spacing_ticks: Fixed[float]  # 0 means no stalls.
    scanning: Fixed[int]
    step_v: Fixed[float]
    steps_per_v: Fixed[float]
    lowest_v: Fixed[float]
    highest_v: Fixed[float]
    quantised: Fixed[int]
    noisy: Fixed[int]
    dac_noise_v: Fixed[float]
    circuit_noise: Fixed[float]  # This is the noise's standard deviation over one tick.
    drift_memory: Fixed[float]  # This share of the drift remains after each update. 0 means no drift.
    missed_share: Fixed[float]
    loopback: Fixed[int]
    reads_slow: Fixed[int]
    writes_slow: Fixed[int]
    latency: Fixed[int]

    ticks: int
    acting: int  # This row of `pending` acts next.
    started: int
    next_stall: float  # The next stall begins at this tick.
    stalled_until: int


@compiled
def _rounded(sim: Simulation, volts: Lanes) -> Lanes:
    return floor(fma(volts, sim.steps_per_v, 0.5)) * sim.step_v if sim.quantised else volts


@compiled
def _adc(sim: Simulation, volts: Lanes) -> Lanes:
    return clamp(_rounded(sim, volts), sim.lowest_v, sim.highest_v)


@compiled
def _dac(sim: Simulation, volts: Lanes) -> Lanes:
    """Return a DAC's output. The loop's limit lies within the range, so only rounding can pass the top level."""
    return minimum(_rounded(sim, volts), sim.highest_v) if sim.quantised else volts


@compiled_aside
def _drift(sim: Simulation) -> None:
    memory, parameters = sim.drift_memory, len(sim.drifting) // len(sim.wires)
    for index in range(len(sim.drifting)):
        row = sim.drifting[index]
        if row.share:
            push = bell_pair(sim.streams[STREAMS * (index // parameters) + 2])[0]
            row.wander = clamp(fma(row.wander, memory, (1.0 - memory * memory) ** 0.5 * push), -4.0, 4.0)
        row.value = row.nominal * fma(row.wander, row.share, 1.0)
    for circuits in sim.circuits:
        run(circuits.vary, sim, circuits.rows)


@compiled
def _delayed(sim: Simulation, place: int, written_v: Lanes) -> Lanes:
    """Return what a DAC gives now. After a tick that never ran, its pin still has the value written before."""
    volts = _dac(sim, written_v)
    if sim.latency:
        volts, sim.pending[place].value = sim.pending[place].value, volts
    return volts


@compiled_aside
def look_ahead(sim: Simulation) -> None:
    """Set the outputs that act next. An input that is sampled late in the scan already shows their effect."""
    for node in range(len(sim.wires)):
        wires, count = sim.wires[node], len(sim.wires)
        wires.next_K, wires.next_S = wires.K, wires.S
        if sim.latency:
            fast = sim.pending[2 * count * sim.acting + node]
            slow = sim.pending[2 * count * sim.acting + count + node]
            wires.next_K = (fast.value + wires.dac_offset_v) * wires.units_per_volt
            wires.next_S = slow.value * wires.units_per_volt


@compiled
def sample(sim: Simulation) -> None:
    """Set the pins' inputs. They get model units, which become volts in place, so a batch stores each only once."""
    if sim.scanning:
        look_ahead(sim)
    if not (sim.loopback and sim.ticks):  # With a loopback, the first sample still comes from the generators.
        for circuits in sim.circuits:
            run(circuits.show, sim, circuits.rows)
    for node in range(len(sim.wires)):
        wires, pin = sim.wires[node], sim.pins[node]
        volts = fma(pin.input_v, wires.volts_per_unit, addend(wires.offset_v))
        if sim.noisy:
            volts = fma(wires.adc_noise, wires.adc_noise_v, volts)
        pin.input_v = _adc(sim, volts)
        if sim.reads_slow:
            pin.slow_input_v = _adc(sim, pin.slow_input_v * wires.volts_per_unit)


@compiled
def _plan_stall(sim: Simulation) -> None:
    sim.next_stall = sim.ticks - sim.stall_spacing_ticks * first_lane(log(uniform(sim.stalls)))


@compiled_aside
def start(sim: Simulation) -> None:
    sim.started = 1
    rewind(sim.misses)
    rewind(sim.stalls)
    _plan_stall(sim)
    for stream in sim.streams:
        rewind(stream)
    for circuits in sim.circuits:
        run(circuits.begin, sim, circuits.rows)


@compiled
def _drive(sim: Simulation, node: int) -> None:
    wires, pins, count = sim.wires[node], sim.pins, len(sim.wires)
    acting = 2 * count * sim.acting
    fast_v = _delayed(sim, acting + node, pins[wires.output].output_v) + addend(wires.dac_offset_v)
    S = addend(0.0)
    if sim.writes_slow:
        S = _delayed(sim, acting + count + node, pins[node].slow_output_v) * wires.units_per_volt
    if sim.noisy:
        circuit, wires.adc_noise = bell_pair(sim.streams[STREAMS * node])
        S = fma(circuit, sim.circuit_noise, S)
        if sim.dac_noise_v:
            fast_noise, slow_noise = bell_pair(sim.streams[STREAMS * node + 1])
            fast_v = fma(fast_noise, sim.dac_noise_v, fast_v)
            S = fma(slow_noise, sim.writes_slow * sim.dac_noise_v * wires.units_per_volt, S)
    if sim.loopback:
        pins[node].input_v = fast_v
    wires.K = fast_v * wires.units_per_volt
    if sim.writes_slow or sim.noisy:
        wires.S = S


@compiled
def advance(sim: Simulation) -> None:
    for node in range(len(sim.wires)):
        _drive(sim, node)
    if not sim.loopback:
        for circuits in sim.circuits:
            run(circuits.advance, sim, circuits.rows)
    sim.moment.time_tu += sim.tick_tu
    sim.acting = sim.acting + 1 if sim.acting + 1 < sim.latency else 0
    sim.ticks += 1
    if sim.drift_memory and sim.ticks % DRIFT_TICKS == 0:
        _drift(sim)


@compiled
def is_missed(sim: Simulation) -> bool:
    missed = sim.missed_share != 0.0 and first_lane(uniform(sim.misses)) < sim.missed_share
    if sim.stall_spacing_ticks and sim.ticks >= sim.next_stall:
        chosen = int(len(sim.stall_ticks) * first_lane(uniform(sim.stalls)))
        sim.stalled_until = max(sim.stalled_until, sim.ticks + sim.stall_ticks[chosen])
        _plan_stall(sim)
    return missed or (sim.stall_spacing_ticks != 0.0 and sim.ticks < sim.stalled_until)


@Entry
def read(sim: Simulation) -> int:
    elapsed = 1
    if sim.started:
        while True:
            advance(sim)
            if not is_missed(sim):
                break
            elapsed += 1
    else:
        start(sim)
    sample(sim)
    return elapsed


@Entry
def write(sim: Simulation) -> int:
    """Do nothing, since the next `read` takes the outputs from the pins."""
    return 0
