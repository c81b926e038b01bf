"""The sentences about the rig: what the generators were, the loop, and the calibration."""

from collections.abc import Iterator
from typing import Any

from ..config.plan import Plan
from ..config.rig import Channel, CouplingMode, Measured
from ..config.units import parse_hertz, parse_seconds
from ..loop.backend import on_simulated_cards
from .wording import MOST_LISTED, Values, counted, equations, hertz, listed, number, seconds, with_uncertainty

_COMPENSATION = {
    CouplingMode.PLAIN: "The latency was not compensated.",
    CouplingMode.EXTRAPOLATED: "The latency was compensated by extrapolating each voltage linearly.",
    CouplingMode.PREDICTED: "The latency was compensated by prediction: an extended Kalman filter estimated each "
    "generator's state, and its equations gave the mean coupling over the tick in which the output acted.",
}


def origin(plan: Plan, timing: dict[str, Any]) -> str:
    """Return the first sentence, which says whether the data are measured or simulated."""
    is_hardware = not plan.rig.simulated and not on_simulated_cards(timing)
    if is_hardware and plan.channels:
        cards = listed(dict.fromkeys(timing.get("details", {}).get("cards", {}).values()))
        return (
            f"The data were measured on {counted(plan.channels, 'analog generator')} in a real-time software loop"
            + (f", with data acquisition by {cards} ({timing['mode']})." if cards else ".")
        )
    if is_hardware:
        how = "all nodes were computed in a real-time loop."
    elif not plan.rig.simulated:
        how = "the driver simulated the cards, with no generator behind them, so the values mean nothing."
    elif plan.rig.continuous:
        how = "the equations were integrated with continuous coupling."
    elif plan.rig.external_solver:
        how = "ngspice solved a circuit for each generator, behind simulated converters and a sampled loop."
    else:
        how = "the generators, the converters and the sampled loop that couples them were all computed."
    return f"The data are from a numerical simulation, and no generator was measured: {how}"


def _flaw(values: Values, key: str, value: Any) -> str:
    """Return one key of a simulated rig's [sim] table in words, or "" if it adds no flaw."""
    side = "input" if key.startswith("adc") else "output"
    match key:
        case "bits" | "range_v" | "latency_ticks" | "drift_time" | "generator" | "model" | "free_running":
            return ""
        case "adc_noise_v" | "dac_noise_v":
            return f"{side} noise of {number(1e3 * value)} mV rms"
        case "adc_offset_v" | "dac_offset_v" if isinstance(value, list):
            return f"{side} offsets of {values.text(value)} V"
        case "adc_offset_v" | "dac_offset_v":
            return f"{side} offsets with a standard deviation of {number(1e3 * value)} mV"
        case "circuit_noise":
            return f"white noise of σ = {number(value)} on the slow input"
        case "mismatch" | "drift":
            shares = [f"{number(100 * share)} % in {name}" for name, share in value.items() if share]
            what = "a fixed mismatch between the generators" if key == "mismatch" else "a random drift"
            return f"{what} (standard deviation {', '.join(shares)})" if shares else ""
        case "missed_ticks":
            return f"{number(100 * value)} % of the ticks missed at random"
        case "stalls":
            lengths_s = sorted(map(parse_seconds, value["length"]))
            length = " to ".join(dict.fromkeys(map(seconds, (lengths_s[0], lengths_s[-1]))))
            return f"stalls of {length} every {seconds(parse_seconds(value['every']))} on average"
        case "scan_rate":
            return f"inputs scanned in turn at {hertz(parse_hertz(value))}"
        case "loopback":
            return "plain wires in place of the generators"
    return f"{key} = {values.text(value)}"


def _generator(known: Measured, channel: Channel | None = None) -> str:
    """Return what is known of one generator, and with a `channel` also its scales."""
    sds = known.uncertainty or {}
    found = [(name, name, value, 1.0, "") for name, value in known.values_for(known.model or "").items()]
    found += [("leak", "leak", known.leak or 0.0, 1.0, "")] if known.leak else []
    found += [("lag_s", "reading lag", known.lag or 0.0, 1e6, " µs")] if known.lag else []
    found += [("time_unit_s", "time unit", known.time_unit or 0.0, 1e3, " ms")] if known.time_unit else []
    if channel:
        found += [
            ("volts_per_unit", "input scale", channel.ai_scale, 1.0, " V per unit"),
            ("offset_v", "input offset", channel.ai_offset_v, 1e3, " mV"),
            ("ao_volts_per_unit", "output scale", channel.ao_scale, 1.0, " V per unit"),
        ]
    texts = [
        f"{name} = {with_uncertainty(scale * value, scale * sds.get(key, 0.0))}{unit}"
        for key, name, value, scale, unit in found
    ]
    if known.curve:
        texts.append(f"a fitted spline of {len(known.curve.u)} points in place of the cubic")
    return ", ".join(texts)


def _each_generator(plan: Plan, texts: dict[int, str]) -> str:
    shown = [f"node {plan.wired[index] + 1}: {text}" for index, text in texts.items()][:MOST_LISTED]
    rest = f" The data file has the other {len(texts) - len(shown)}." if len(texts) > len(shown) else ""
    return f"{'; '.join(shown)}.{rest}"


def _circuits(values: Values, keys: dict[str, Any], details: dict[str, Any]) -> Iterator[str]:
    """Yield what the simulated generators were, where they differ from the experiment's."""
    plan = values.plan
    if spice := keys.get("spice"):
        checksum = f" (SHA-256 {spice['sha256'][:12]}…)" if "sha256" in spice else ""
        parameters = f", with {values.settings(spice['parameters'])}" if spice["parameters"] else ""
        yield f'The netlist was "{spice["netlist"]}"{checksum}{parameters}.'
        yield f"It was solved by ngspice {details['ngspice']}, in steps of at most {seconds(details['max_step_s'])}."
    if not plan.rig.continuous and (names := keys["sim"].get("model")):
        asked = [plan.model_names[node] for node in plan.wired]
        for name in filter(
            None, dict.fromkeys(map(names.get, asked) if isinstance(names, dict) else [names])
        ):
            own = keys["model"].get(name)
            text = (
                f" ({equations(own['equations'])}; defaults {values.settings(own['defaults']) or 'none'})"
                if own
                else ""
            )
            yield f'The simulated generators followed the model "{name}"{text} in place of the experiment\'s.'
            yield "Its parameters of the same name had the experiment's values."
    built = [] if plan.rig.external_solver else plan.rig.known_generators()[: plan.channels]
    if texts := {index: text for index, each in enumerate(built) if each and (text := _generator(each))}:
        yield f"The simulated generators had these values in place of the experiment's: {_each_generator(plan, texts)}"


def _converters(values: Values, keys: dict[str, Any]) -> Iterator[str]:
    sim = keys["sim"]
    resolution = f"{sim['bits']} bits" if sim["bits"] else "no quantisation"
    yield f"The simulated converters had {resolution} and a range of ±{number(sim['range_v'])} V."
    if flaws := [text for key, value in sim.items() if value and (text := _flaw(values, key, value))]:
        yield f"The simulation included {listed(flaws)} (rig seed {keys['seed']})."
    if any(sim.get("drift", {}).values()):
        yield f"The drift had a correlation time of {seconds(parse_seconds(sim['drift_time']))}."


def _loop(plan: Plan, timing: dict[str, Any]) -> Iterator[str]:
    rig, rate_hz = plan.rig, timing["rate_hz"]
    yield (
        f"The loop ran at {hertz(rate_hz)}, which is {number(float(f'{rate_hz * plan.time_unit_s:.4g}'))} ticks "
        "per tu. "
        f"Its latency from a sample to the output was {'' if rig.simulated else 'taken as '}"
        f"{counted(rig.exact_latency, 'tick')} ({seconds(rig.exact_latency / rate_hz, 4)}), and each output was held "
        f"for one tick, which gives a mean lag of {seconds(plan.lead_ticks / rate_hz, 4)}."
    )
    yield _COMPENSATION[plan.mode]
    if any(each.is_delayed for each in plan.couplings):
        yield (
            "That lag added to the delays."
            if plan.mode is CouplingMode.PLAIN
            else "The delays include that lag."
        )
    yield f"The outputs were limited to ±{number(rig.output_limit_v)} V."
    if plan.trims:
        yield "The loop trimmed the generators: it added to K what made each follow the experiment's model and values."
    if plan.steers:
        yield "Before t = 0 the loop steered each generator towards its initial state through the fast input."
    elif plan.channels and not rig.can_set("start"):
        yield "The initial state of the generators was not controlled."


def _calibration(plan: Plan) -> Iterator[str]:
    channels = dict(enumerate(plan.rig.channel[: plan.channels]))
    known = {index: each.measured for index, each in channels.items() if each.measured}
    if known:
        which = "simulated generators" if plan.rig.simulated else "generators"
        texts = {index: _generator(each, channels[index]) for index, each in known.items()}
        is_fitted = all(each.probed for each in known.values())  # Otherwise a user may have typed the values.
        yield f"The {which} were calibrated{' by fitting the model to their response to a probe signal' * is_fitted}."
        yield f"The results were, for {_each_generator(plan, texts)}"
        if any(each.uncertainty for each in known.values()):
            yield "Each uncertainty is one standard deviation, as estimated by the fit."
        if not all(each.uncertainty for each in known.values()):
            yield "Where no uncertainty is given, the rig file did not record it."
    if (left := [index for index in range(plan.channels) if index not in known]) and (
        known or channels or not plan.rig.simulated or plan.rig.external_solver
    ):
        nodes = listed(str(plan.wired[index] + 1) for index in left)
        scales = listed(dict.fromkeys(number(plan.rig.channel_of(index).ai_scale) for index in left))
        whose = f"node{'s' * (len(left) > 1)} {nodes}" if known else "the generators"
        yield f"No calibration is on record for {whose}. One unit of u was taken as {scales} V."


def rig(values: Values, timing: dict[str, Any]) -> Iterator[str]:
    plan, keys = values.plan, values.plan.rig.as_written()
    if plan.rig.simulated:
        yield from _circuits(values, keys, timing.get("details", {}))
    if plan.rig.simulated and not plan.rig.external_solver:
        yield "The equations were integrated by the fourth-order Runge–Kutta method, with an adaptive step."
    if plan.rig.continuous:
        yield f"There was no latency and no quantisation. The solution was sampled at {hertz(timing['rate_hz'])}."
        return
    if "sim" in keys:
        yield from _converters(values, keys)
    yield from _loop(plan, timing)
    yield from _calibration(plan)
