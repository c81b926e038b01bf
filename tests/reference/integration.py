"""The classical Runge-Kutta method with a fixed step, for a network that is coupled continuously or in a loop."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Course:
    """The result of an integration. `course["u"]` has time as its first axis, and then the shape of u."""

    t: np.ndarray
    kept: dict
    last: dict  # every state at the end, from which another integration can start

    def __getitem__(self, name):
        return self.kept[name]

    def between(self, start, stop):
        chosen = (start <= self.t) & (self.t <= stop)
        return Course(self.t[chosen], {name: values[chosen] for name, values in self.kept.items()}, self.last)


@dataclass
class SampledLoop:
    """A loop that reads u once a tick, and holds what the coupling makes of it for one tick, `latency` ticks later.

    Both converters span ±10 V, at 1 V per unit, and 0 bits means that they do not round. The states of the
    coupling itself, such as a memristor's, are summed from the samples.
    """

    tick: float = 0.02
    latency: int = 1
    bits: int = 16
    offset: object = 0.0  # of the inputs: a number or an array
    noise: object = 0.0  # their standard deviation
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def convert(self, volts):
        resolution = 20 / 2**self.bits
        return np.clip(np.round(volts / resolution) * resolution if self.bits else volts, -10, 10)

    def read(self, u):
        return self.convert(u + self.offset + self.noise * self.random.standard_normal(u.shape))


class _Layout:
    """The place of each named state within one flat vector."""

    def __init__(self, start):
        self.shapes = {name: np.shape(value) for name, value in start.items()}
        ends = np.cumsum([np.size(value) for value in start.values()]).tolist()
        self.slices = dict(zip(start, map(slice, [0, *ends], ends), strict=True))
        self.size = ends[-1]

    def named(self, vector):
        return {name: vector[place].reshape(self.shapes[name]) for name, place in self.slices.items()}

    def flat(self, values, suffix=""):
        """Return the vector of the values named NAME + suffix. It is 0 for a state that has none."""
        vector = np.zeros(self.size)
        for name, view in self.named(vector).items():
            view[...] = values.get(name + suffix, 0.0)
        return vector


class _History:
    """Recent states at even spacing, joined by straight lines. Before t = 0 they equal the start."""

    def __init__(self, layout, start, spacing, longest_delay):
        self.places = layout.named(np.arange(layout.size))
        self.rows = np.tile(start, (int(longest_delay / spacing) + 3, 1))
        self.spacing, self.longest_delay = spacing, longest_delay

    def store(self, number, vector):
        self.rows[number % len(self.rows)] = vector

    def seen_from(self, t, now):
        def past(name, delay, nodes=slice(None)):
            delay, places = np.asarray(delay), self.places[name][..., nodes]
            assert delay.max() <= self.longest_delay, "Raise longest_delay."
            row, share = np.divmod((t - delay) / self.spacing, 1)
            before = self.rows[row.astype(int) % len(self.rows), places]
            after = self.rows[(row.astype(int) + 1) % len(self.rows), places]
            return np.where(delay > 0, before + share * (after - before), now[places])

        return past


def integrate(
    circuits,
    coupling,
    start,
    duration,
    step=0.01,
    *,
    settle=0.0,
    forcing=None,
    loop=None,
    longest_delay=0.0,
    keep=("u",),
    every=2,
):
    """Integrate from t = 0 to `duration`, and keep the states in `keep` at every `every`-th step after `settle`.

    - `start` gives each state's first value, in its full shape.
    - `coupling(t, past, STATES…)` returns the circuits' inputs, such as K, and the slopes of its own states.
    - `past(name, delay, nodes=all)` is an earlier value of a state. The delay may be an array, and each of its
      values is 0 or at least one step (in a loop, one tick). `nodes` indexes the last axis.
    - `forcing(t, step)` returns further inputs, as their means over the step. It serves for noise and pulses.
    - `circuits(t, STATES…, INPUTS…)` returns the slopes of all other states.
    - With a `SampledLoop`, whose tick is a whole number of steps, the coupling sees only samples.

    The error is of fourth order in the step, and of second order with delays or forcing. For FitzHugh-Nagumo
    generators a step of eps / 10 gives the rate to better than 0.01 %.
    """
    layout = _Layout(start)
    x = layout.flat(start)
    history = _History(layout, x, loop.tick if loop else step, longest_delay)
    steps_per_tick = round(loop.tick / step) if loop else 1
    assert not loop or np.isclose(steps_per_tick * step, loop.tick), "A tick is a whole number of steps."
    on_their_way = deque([{}] * loop.latency if loop else [])
    outputs, forced = {}, {}

    def couple(t, vector):
        return coupling(t=t, past=history.seen_from(t, vector), **layout.named(vector))

    def slopes(t, vector):
        given = outputs if loop else couple(t, vector)
        return layout.flat(given | circuits(t=t, **layout.named(vector), **given, **forced), "'")

    steps = round(duration / step)
    kept_steps = range(round(settle / step), steps + 1, every)
    kept = {name: np.empty((len(kept_steps), *layout.shapes[name]), np.float32) for name in keep}
    for number in range(steps + 1):
        t = number * step
        if number in kept_steps:
            states = layout.named(x)
            for name in keep:
                kept[name][kept_steps.index(number)] = states[name]
        if number == steps:
            break
        if not loop:
            history.store(number, x)
        elif number % steps_per_tick == 0:
            sample = x.copy()
            u = layout.named(sample)["u"]
            u[...] = loop.read(u)
            history.store(number // steps_per_tick, sample)
            answer = couple(t, sample)
            own_slopes = {name: answer.pop(name) for name in [*answer] if name.endswith("'")}
            on_their_way.append({name: loop.convert(value) for name, value in answer.items()})
            outputs = own_slopes | on_their_way.popleft()
        if forcing:
            forced = forcing(t, step)
        k1 = slopes(t, x)
        k2 = slopes(t + step / 2, x + step / 2 * k1)
        k3 = slopes(t + step / 2, x + step / 2 * k2)
        k4 = slopes(t + step, x + step * k3)
        x = x + step / 6 * (k1 + 2 * (k2 + k3) + k4)
    assert np.isfinite(x).all(), "The integration overflowed. Shorten the step."
    return Course(np.array(kept_steps) * step, kept, layout.named(x))
