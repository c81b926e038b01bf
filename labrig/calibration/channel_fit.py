"""Fitting one channel's response, and giving the result in the units of its model."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..config.curves import Curve
from .fitting import typed
from .fitting.assessment import FittedValue, estimates, misfit
from .fitting.generator import learn
from .fitting.innovations import BLOCKS
from .fitting.prediction_error import Solution
from .fitting.process_noise import with_tuned_noise
from .fitting.reading_noise import reading_variance
from .fitting.regression import Windows
from .fitting.state_space import LAG, LATENCY, Response, StateSpace
from .model_units import circuit_noise, generator_values, learned_curve
from .probe import Probe
from .target import Target

_HORIZON_FAST_TIMES = 10  # So long a generator's equations run by themselves when their misfit is measured.
_HORIZON_PERIODS = 0.2  # The same for a typed model.
_SHORTEST_LAG = 1 / 50  # Of the fast time. A shorter lag moves no rate, and would make the twin slow.
_GENTLE_SHARE = 0.15  # Of the strongest step.
_WIRING_NAMES = {typed.SCALE: "volts_per_unit", typed.OFFSET: "offset_v", typed.SPEED: "time_unit_s"}


@dataclass(frozen=True)
class ChannelFit:
    """The fitted equations of one channel, whether or not they can be trusted."""

    solution: Solution
    response: Response
    horizon_ticks: int
    misfit: float
    values: dict[str, FittedValue]
    assumed: dict[str, float] = field(default_factory=dict)  # These stay as the rig file has them.
    undetermined: list[str] = field(default_factory=list)  # Other values of these would fit just as well.
    separable: list[str] = field(default_factory=list)  # These parameters could be fitted together.
    curve: Curve | None = None
    circuit_noise: float = 0.0

    @property
    def best(self) -> dict[str, float]:
        return self.assumed | {key: each.value for key, each in self.values.items()}

    @property
    def probed(self) -> list[float]:
        """The lowest and the highest u that the probe reached, in model units."""
        volts, best = self.response.input_v, self.best
        return sorted(
            float(end - best["offset_v"]) / best["volts_per_unit"] for end in (volts.min(), volts.max())
        )


def _horizon_ticks(ticks: float, response: Response) -> int:
    return round(float(np.clip(np.nan_to_num(ticks), 4, max(len(response.read) / BLOCKS / 2, 4))))


def fit_generator(
    probe: Probe,
    node: int,
    response: Response,
    noise_v: float,
    latency: int,
    windows: Windows,
    target: Target,
) -> ChannelFit:
    plan, model = probe.plan, target.name
    tick_s, polarity = 1 / plan.rig.rate, plan.rig.channel_of(node).ai_polarity
    scan_lag = float(probe.timing.applied_to(plan).lags_ticks[node]) if probe.has_whole_latency else None
    required = ["leak"] if model == "fhn-leaky" else []
    learned = learn(response, windows, latency, reading_variance(response, noise_v), scan_lag, required)
    system = learned.solution.system
    values = estimates(
        learned.solution, response, lambda each: generator_values(each, model, tick_s, polarity)
    )
    best = {key: each.value for key, each in values.items()}
    fast_ticks = (1 if model == "fhn-cubic" else best["eps"]) * best["time_unit_s"] / tick_s
    values["latency_ticks"] = learned.delay  # A lag that is too short to keep counts as latency.
    if system.values[LAG] > _SHORTEST_LAG * fast_ticks:
        values["latency_ticks"] = FittedValue(
            system.values[LATENCY], math.hypot(learned.delay.sd, values["lag_s"].sd / tick_s)
        )
    else:
        del values["lag_s"]
    if "leak" not in learned.features:
        del values["leak"]
    horizon = _horizon_ticks(_HORIZON_FAST_TIMES * fast_ticks, response)
    fit = ChannelFit(learned.solution, response, horizon, misfit(system, response, horizon), values)
    if not (math.isfinite(sum(best.values())) and best["time_unit_s"] > 0):
        return fit
    # Under strong steps, small errors of the equations would pass for noise. The probe's beginning is gentle.
    first_strong = np.argmax(abs(response.drive_v) > _GENTLE_SHARE * abs(response.drive_v).max())
    gentle = response.part(slice(max(first_strong, len(response.read) // 10)))
    quiet = with_tuned_noise(replace(system, reading_variance=max(noise_v, 1e-5) ** 2), gentle, 10)
    curve = learned_curve(system, model, best) if "curve" in learned.features else None
    return replace(fit, curve=curve, circuit_noise=circuit_noise(quiet, best, tick_s))


def fit_typed(probe: Probe, node: int, response: Response, noise_v: float, target: Target) -> ChannelFit:
    plan, channel = probe.plan, probe.plan.rig.channel_of(node)

    def named_values(system: StateSpace) -> dict[str, float]:
        values = system.values
        return {
            "volts_per_unit": values[typed.SCALE],
            "offset_v": values[typed.OFFSET],
            "ao_volts_per_unit": 1 / values[typed.GAIN],
            "time_unit_s": 1 / (values[typed.SPEED] * plan.rig.rate),
            **{name: values[name] for name in target.fitted},
            "latency_ticks": values[LATENCY],
        }

    guesses = target.guesses | {
        typed.GAIN: 1 / channel.ao_scale,
        typed.SPEED: plan.tick_tu,
        typed.SCALE: channel.ai_scale,
        typed.OFFSET: channel.ai_offset_v,
        LATENCY: plan.rig.exact_latency - float(probe.timing.applied_to(plan).lags_ticks[node]),
    }
    variance = reading_variance(response, noise_v)
    found = typed.fit_model(target.model.parsed, guesses, target.fitted, response, variance)
    system, values = found.solution.system, estimates(found.solution, response, named_values)
    assumed = {key: values.pop(key).value for key in map(_WIRING_NAMES.__getitem__, found.assumed)}
    hidden = ["ao_volts_per_unit" if name == typed.GAIN else name for name in found.redundant]
    horizon = _horizon_ticks(_HORIZON_PERIODS * target.model.period / plan.tick_tu, response)
    return ChannelFit(
        found.solution,
        response,
        horizon,
        misfit(system, response, horizon),
        values,
        assumed,
        hidden,
        found.separable,
    )
