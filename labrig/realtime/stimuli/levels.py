"""Stimuli. Sines, formulas and waveforms follow time continuously; the others are set once a step."""

import math

from ...compiled import Lanes, clamp, compiled, compiled_aside, floor, fma, maximum, minimum, run, where
from ...compiled.maths import sin_turns
from ...compiled.noise import normal, rewind, stable, uniform
from ..network import Network
from .structs import Stimuli, StimulusRow
from .triggers import RESET, SHARED, Volley, covered_tu, queue, restart
from .waveforms import value_at

KINDS = ("sine", "formula", "waveform", "pulse", "steps", "gaussian", "levy")
SINE, FORMULA, WAVEFORM, PULSE, STEPS, GAUSSIAN, LEVY = range(len(KINDS))


@compiled
def is_stimulated(network: Network) -> bool:
    return len(network.stimuli.sources) > 0 or network.stimuli.kicked != 0


@compiled
def restart_stimuli(stimuli: Stimuli) -> None:
    """Let the noise and the random steps begin anew."""
    for stream in stimuli.streams:
        rewind(stream)
    for feed in stimuli.feeds:
        feed.step = 0.0
    for inlet in stimuli.inlets:
        inlet.owed = 0.0


@compiled
def _timed_tu(pulse: StimulusRow, time_tu: float, step_tu: float) -> Lanes:
    """Return how much of the step the pulses cover. A pulse with an edge inside a step thus keeps its area."""
    since = time_tu - pulse.start
    width = minimum(pulse.width, pulse.period)
    first = clamp(floor(since / pulse.period), 0.0, pulse.count - 1.0)
    last = clamp(floor((since + step_tu) / pulse.period), 0.0, pulse.count - 1.0)
    before = clamp(since - first * pulse.period, 0.0, width)
    after = clamp(since + step_tu - last * pulse.period, 0.0, width)
    return fma(last - first, width, after - before)


@compiled
def _watched(network: Network, volley: Volley) -> Lanes:
    """Return what a trigger watches. A reset shows as a line from 0 that passes 1 at the time of the reset."""
    if volley.source == SHARED:
        return network.shared.values[volley.trigger.node].value
    node = network.nodes[volley.trigger.node]
    if volley.source == RESET:
        return where(node.spike > 0.0, 1.0 / maximum(2.0 - node.spike, 1e-9), 0.0)
    return node.u


@compiled_aside
def _triggered_tu(network: Network, pulse: StimulusRow, time_tu: float, ticks: int) -> Lanes:
    """Return how much of the step is covered by pulses that spikes set off. Spikes are looked for once per tick."""
    volley = pulse.volleys[0]
    if ticks < pulse.ticks:
        restart(volley)
    if ticks != pulse.ticks:
        queue(volley, _watched(network, volley), (ticks - 1) * network.tick_tu, time_tu, pulse.count)
    return covered_tu(volley, pulse.width, time_tu, time_tu + network.step_tu)


@compiled
def _pulse_height(network: Network, pulse: StimulusRow, time_tu: float, ticks: int) -> Lanes:
    if len(pulse.volleys):
        share = _triggered_tu(network, pulse, time_tu, ticks) / network.step_tu
    else:
        share = _timed_tu(pulse, time_tu, network.step_tu) / network.step_tu
    # An edge that falls on a tick stays sharp despite rounding.
    share = where(share < 1e-6, 0.0, where(share > 1.0 - 1e-6, 1.0, share))
    if ticks != pulse.ticks:
        pulse.fired = 0.0
    pulse.fired = where((share > 0.0) & (pulse.level == 0.0), pulse.amplitude, pulse.fired)
    pulse.level = share
    return pulse.amplitude * share


@compiled
def _keep_phase(sine: StimulusRow, time_tu: float, afresh: bool) -> None:
    """Let the phase go on from where it is when a step changes the frequency. A ramp then gives what it asks for."""
    sine.level = 0.0 if afresh else fma(sine.slope - sine.turns_per_tu, time_tu, sine.level)
    sine.slope = sine.turns_per_tu


@compiled_aside
def _take_chord(stimulus: StimulusRow, time_tu: float, step_tu: float) -> None:
    now, then = value_at(stimulus.waveforms[0], time_tu), value_at(stimulus.waveforms[0], time_tu + step_tu)
    stimulus.level, stimulus.slope = stimulus.amplitude * now, stimulus.amplitude * (then - now) / step_tu
    stimulus.time_tu = time_tu


@compiled
def stimulate(network: Network, time_tu: float, elapsed_steps: int) -> None:
    """Set each inlet's level for the step from `time_tu`, and add this step's noise to what it is owed."""
    step_tu, ticks = network.step_tu, network.tick - network.origin_tick + 1
    network.stimuli.kick_left_tu -= (elapsed_steps - 1) * step_tu
    kicking = min(max(network.stimuli.kick_left_tu / step_tu, 0.0), 1.0)
    network.stimuli.kick_left_tu -= step_tu
    for inlet in network.stimuli.inlets:
        inlet.level = kicking * inlet.kick
    for stimulus in network.stimuli.sources:
        kind, amplitude = stimulus.kind, stimulus.amplitude
        if kind == SINE:
            _keep_phase(stimulus, time_tu, not (stimulus.stepped and 0 < stimulus.ticks <= ticks))
        elif kind == WAVEFORM:
            _take_chord(stimulus, time_tu, step_tu)
        elif kind == PULSE:
            amplitude = _pulse_height(network, stimulus, time_tu, ticks)
        stimulus.ticks = ticks
        if kind < PULSE:
            continue
        for index in range(stimulus.first_feed, stimulus.last_feed):
            feed, stream = network.stimuli.feeds[index], network.stimuli.streams[index]
            inlet = network.stimuli.inlets[feed.inlet]
            if kind == PULSE:
                inlet.level += amplitude
            elif kind == STEPS:
                step = floor((time_tu + 0.5 * step_tu) / stimulus.width) + 1.0
                feed.level = where(step != feed.step, 2.0 * uniform(stream) - 1.0, feed.level)
                feed.step = step
                inlet.level += amplitude * feed.level
            elif kind == GAUSSIAN:
                inlet.owed += amplitude * normal(stream)
            elif kind == LEVY:
                inlet.owed += amplitude * stable(
                    stream, stimulus.alpha, stimulus.beta, stimulus.shift_turns, stimulus.scale
                )
            else:
                inlet.level = math.nan  # A kind that has no branch here stops the run.


@compiled
def _flowing(network: Network, stimulus: StimulusRow, time_tu: Lanes) -> Lanes:
    if stimulus.kind == SINE:
        return stimulus.amplitude * sin_turns(stimulus.turns_per_tu * time_tu + stimulus.level)
    if stimulus.kind == WAVEFORM:
        return fma(time_tu - stimulus.time_tu, stimulus.slope, stimulus.level)
    stimulus.time_tu, formula = time_tu, network.stimuli.formulas[stimulus.formula]
    run(formula.evaluate, network, formula.rows)
    return stimulus.level


@compiled
def add_stimuli(network: Network, time_tu: Lanes) -> None:
    """Add all but the noise to the nodes' K and S."""
    nodes = network.nodes
    for index in range(len(nodes)):
        nodes[index].K += network.stimuli.inlets[index].level
        if network.writes_slow:
            nodes[index].S += network.stimuli.inlets[len(nodes) + index].level
    for stimulus in network.stimuli.sources:
        if stimulus.kind < PULSE:
            value = _flowing(network, stimulus, time_tu)
            for index in range(stimulus.first_feed, stimulus.last_feed):
                inlet = network.stimuli.feeds[index].inlet
                if inlet < len(nodes):
                    nodes[inlet].K += value
                else:
                    nodes[inlet - len(nodes)].S += value
