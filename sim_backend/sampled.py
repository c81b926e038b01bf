"""Generators behind converters, one tick at a time: the compiled half of the `sim` rig."""

from labrig.compiled import (
    Entry,
    Fixed,
    Lanes,
    Rows,
    Slot,
    Struct,
    clamp,
    compiled,
    compiled_aside,
    first_lane,
    floor,
    fma,
    minimum,
)
from labrig.compiled.maths import addend
from labrig.compiled.noise import Stream, bell_pair, rewind, uniform
from labrig.config.models import PARAMETERS
from labrig.loop.backend import Pin

from .generators import Generator, set_parameter
from .held import Midway, begin_tick, end_tick

DRIFT_TICKS = 256  # the parameters wander once in this many
STREAMS = 3  # a generator: the circuit and its ADC; the DACs; the drift
_PARAMETERS = len(PARAMETERS)


class Wires(Struct):
    """Between one generator and the card."""

    volts_per_unit: Fixed[float]
    offset_v: Fixed[float]  # the generator's and the ADC's
    units_per_volt: Fixed[float]
    dac_offset_v: Fixed[float]
    adc_noise_v: Fixed[float]
    output: Fixed[int]
    adc_noise: Lanes  # drawn with the circuit's
    K: Lanes  # what reaches the generator over this tick
    S: Lanes


class Drifting(Struct):
    nominal: Lanes
    wander: Lanes  # of unit variance
    share: float


class Bench(Struct):
    generators: Rows[Generator]
    midway: Rows[Midway]
    wires: Rows[Wires]
    pins: Rows[Pin]
    pending: Rows[Slot]  # a ring of `latency` ticks × inputs of generators: fast, then slow
    drifting: Rows[Drifting]  # generators × PARAMETERS
    streams: Rows[Stream]
    misses: Stream  # the same in every lane, as lanes share the tick
    step_v: Fixed[float]
    steps_per_v: Fixed[float]
    lowest_v: Fixed[float]
    highest_v: Fixed[float]
    quantised: Fixed[int]
    noisy: Fixed[int]
    dac_noise_v: Fixed[float]
    circuit_noise: Fixed[float]  # for one tick
    drift_memory: Fixed[float]  # 0 for no drift
    missed_share: Fixed[float]
    loopback: Fixed[int]
    reads_slow: Fixed[int]
    writes_slow: Fixed[int]
    latency: Fixed[int]

    ticks: int
    acting: int  # the row of `pending` that acts next
    started: int


@compiled
def _rounded(bench: Bench, volts: Lanes) -> Lanes:
    return floor(fma(volts, bench.steps_per_v, 0.5)) * bench.step_v if bench.quantised else volts


@compiled
def _adc(bench: Bench, volts: Lanes) -> Lanes:
    return clamp(_rounded(bench, volts), bench.lowest_v, bench.highest_v)


@compiled
def _dac(bench: Bench, volts: Lanes) -> Lanes:
    """The loop's limit lies within the range, so only rounding can pass the top step."""
    return minimum(_rounded(bench, volts), bench.highest_v) if bench.quantised else volts


@compiled
def _wandered(bench: Bench, node: int, parameter: int) -> Lanes:
    row, memory = bench.drifting[node * _PARAMETERS + parameter], bench.drift_memory
    if row.share:
        push = bell_pair(bench.streams[STREAMS * node + 2])[0]
        row.wander = clamp(fma(row.wander, memory, (1.0 - memory * memory) ** 0.5 * push), -4.0, 4.0)
    return row.nominal * fma(row.wander, row.share, 1.0)


@compiled_aside
def _drift(bench: Bench) -> None:
    for node in range(len(bench.generators)):
        g = bench.generators[node]
        for parameter in range(_PARAMETERS):
            set_parameter(g, parameter, _wandered(bench, node, parameter))


@compiled
def _delayed(bench: Bench, place: int, written_v: Lanes) -> Lanes:
    """What a DAC gives now. After a tick that never ran, its pin still holds what was written before."""
    volts = _dac(bench, written_v)
    if bench.latency:
        volts, bench.pending[place].value = bench.pending[place].value, volts
    return volts


@compiled
def _sample(bench: Bench, g: Generator, wires: Wires, pin: Pin) -> None:
    volts = fma(g.u, wires.volts_per_unit, addend(wires.offset_v))
    if bench.noisy:
        volts = fma(wires.adc_noise, wires.adc_noise_v, volts)
    pin.input_v = _adc(bench, volts)
    if bench.reads_slow:
        pin.slow_input_v = _adc(bench, g.v * wires.volts_per_unit)


@compiled_aside
def _start(bench: Bench) -> None:
    bench.started = 1
    rewind(bench.misses)
    for stream in bench.streams:
        rewind(stream)
    for node in range(len(bench.generators)):
        g = bench.generators[node]
        g.u, g.v = g.start_u, g.start_v
        _sample(bench, g, bench.wires[node], bench.pins[node])


@compiled
def _drive(bench: Bench, node: int) -> None:
    wires, pins, count = bench.wires[node], bench.pins, len(bench.generators)
    acting = 2 * count * bench.acting
    fast_v = _delayed(bench, acting + node, pins[wires.output].output_v) + addend(wires.dac_offset_v)
    S = addend(0.0)
    if bench.writes_slow:
        S = _delayed(bench, acting + count + node, pins[node].slow_output_v) * wires.units_per_volt
    if bench.noisy:
        circuit, wires.adc_noise = bell_pair(bench.streams[STREAMS * node])
        S = fma(circuit, bench.circuit_noise, S)
        if bench.dac_noise_v:
            fast_noise, slow_noise = bell_pair(bench.streams[STREAMS * node + 1])
            fast_v = fma(fast_noise, bench.dac_noise_v, fast_v)
            S = fma(slow_noise, bench.writes_slow * bench.dac_noise_v * wires.units_per_volt, S)
    if bench.loopback:
        bench.generators[node].u = fast_v
    wires.K = fast_v * wires.units_per_volt
    if bench.writes_slow or bench.noisy:
        wires.S = S


@compiled
def _slow_input(bench: Bench, wires: Wires) -> Lanes:
    """An unused input is a constant, whose additions are compiled away."""
    return wires.S if bench.writes_slow or bench.noisy else addend(0.0)


@compiled
def _advance(bench: Bench) -> None:
    generators = bench.generators
    for node in range(len(generators)):
        wires = bench.wires[node]
        _drive(bench, node)
        if not bench.loopback:
            begin_tick(generators[node], bench.midway[node], wires.K, _slow_input(bench, wires))
    for node in range(len(generators)):
        wires = bench.wires[node]
        if not bench.loopback:
            end_tick(generators[node], bench.midway[node], wires.K, _slow_input(bench, wires))
        _sample(bench, generators[node], wires, bench.pins[node])
    bench.acting = bench.acting + 1 if bench.acting + 1 < bench.latency else 0
    bench.ticks += 1
    if bench.drift_memory and bench.ticks % DRIFT_TICKS == 0:
        _drift(bench)


@Entry
def read(bench: Bench) -> int:
    if not bench.started:
        _start(bench)
        return 1
    elapsed = 1
    while True:
        _advance(bench)
        if not bench.missed_share or first_lane(uniform(bench.misses)) >= bench.missed_share:
            return elapsed
        elapsed += 1


@Entry
def write(bench: Bench) -> int:
    """The next read takes the outputs from the pins."""
    return 0
