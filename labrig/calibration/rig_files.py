"""What a calibration is written as: a copy of the rig file, and a simulated twin of the bench."""

import contextlib
import math
import time
from typing import Any

import numpy as np
import tomlkit

from ..config import limits
from ..config.sources import locate, parse_rig
from ..config.units import show_hertz, show_seconds
from ..errors import InputError
from ..text import read_text
from .calibration import Calibration
from .channel_fit import ChannelFit
from .probe import Probe

_DIGITS = 6  # Values are written with so many significant digits.
_MOST_STALLS = 200  # A twin lists no more lengths than this.


def _short(value: float, digits: int = _DIGITS) -> float:
    return float(f"{value:.{digits}g}")


def _measured(calibration: Calibration, node: int) -> dict[str, Any]:
    """Return the keys that describe one generator, for a channel's `measured` and for the twin."""
    target, fit = calibration.target, calibration.fits[node]
    best = {key: _short(value) for key, value in fit.best.items()}
    keys: dict[str, Any] = {"model": target.name, "time_unit": show_seconds(best["time_unit_s"], _DIGITS)}
    if target.is_typed:
        keys["parameters"] = {name: best[name] for name in target.fitted}
    else:
        keys |= {name: best.get(name, usual) for name, usual in target.guesses.items()}
        keys |= {"leak": best["leak"]} if "leak" in best else {}
        keys |= {"lag": show_seconds(lag_s, 4)} if (lag_s := calibration.lag_s(node)) else {}
    keys["probed"] = [_short(end, 4) for end in fit.probed]
    return keys | ({"curve": fit.curve.model_dump()} if fit.curve else {})


def _calibrated_keys(calibration: Calibration, node: int) -> dict[str, Any]:
    """Return a channel's `measured`, with the uncertainty of each fitted value."""
    sds = {key: _short(sd, 2) for key, (_, sd) in calibration.fits[node].values.items() if 0 < sd < math.inf}
    return _measured(calibration, node) | {"uncertainty": sds}


def _scales(fit: ChannelFit) -> dict[str, Any]:
    ai, offset_v, ao = (_short(fit.best[key]) for key in ("volts_per_unit", "offset_v", "ao_volts_per_unit"))
    return {
        "volts_per_unit": abs(ai),
        "ai_offset_v": offset_v,
        "ai_polarity": int(np.sign(ai)),
        "ao_volts_per_unit": abs(ao),
        "ao_polarity": int(np.sign(ao)),
    }


def _time_unit(calibration: Calibration) -> str:
    return show_seconds(calibration.typical("time_unit_s"), _DIGITS)


def _spelled(table: Any, key: str) -> str:
    return next((str(name) for name in table if name.lower() == key), key)


def _update(table: Any, values: dict[str, Any]) -> None:
    for key, value in values.items():
        table[_spelled(table, key)] = value


def _calibrated(document: tomlkit.TOMLDocument, calibration: Calibration) -> str:
    rig = calibration.probe.plan.rig
    timed = [each and each.time_unit for each in rig.known_generators()]
    # Generators that labrig itself simulates would take a new time unit for their own.
    if not rig.simulated or rig.external_solver or (timed and all(timed)):
        _update(document, {"time_unit": _time_unit(calibration)})
    if hasattr(rig, "latency_ticks"):  # A simulated rig has no such key, since it knows its latency.
        _update(document, {"latency_ticks": calibration.latency_ticks})
    if calibration.advice:
        _update(document, {"compensate_latency": calibration.compensation})
    key = _spelled(document, "channel")
    if not document.get(key):
        document.pop(key, None)
        document[key] = tomlkit.aot()
    channels: Any = document[key]
    for node, fit in enumerate(calibration.fits):
        if node == len(channels):
            channels.append({})
        measured = tomlkit.inline_table()
        measured.update(_calibrated_keys(calibration, node))
        channels[node].pop(_spelled(channels[node], "measured"), None)
        _update(channels[node], {**_scales(fit), "measured": measured})
    return tomlkit.dumps(document)


def _heading(what: str, calibration: Calibration) -> str:
    count, when = len(calibration.channels), time.strftime("%Y-%m-%d at %H:%M")
    return f"# {what}: labrig calibrate measured channels 1 to {count} on {when}.\n"


def calibrated_rig(calibration: Calibration) -> str:
    """Return the new rig file. It keeps the user's layout and comments, provided that it then says the same."""
    plan, heading = calibration.probe.plan, _heading("Calibrated", calibration)
    written = plan.rig.model_dump(by_alias=True, exclude_none=True, exclude_unset=True)
    bare = _calibrated(tomlkit.parse(tomlkit.dumps(written)), calibration)
    with contextlib.suppress(InputError, ValueError, TypeError):
        own = _calibrated(
            tomlkit.parse(read_text(locate(plan.rig_source, "rig"), limits.TOML_BYTES)), calibration
        )
        rigs = [
            parse_rig(tomlkit.parse(text).unwrap(), "").model_dump(exclude={"rate"}) for text in (own, bare)
        ]
        if rigs[0] == rigs[1]:  # The rate is left out, since the cards may have rounded it.
            return heading + own
    return heading + bare


def _timing_flaws(probe: Probe) -> dict[str, Any]:
    """Return the keys of [sim] for the probe's stalls, the card's scan, and generators that run freely."""
    keys: dict[str, Any] = {"free_running": not probe.plan.rig.can_set("start")}
    if len(stalls_s := np.sort(probe.stalls_s)):
        count = min(len(stalls_s), _MOST_STALLS)
        spread_s = stalls_s[np.linspace(len(stalls_s) - 1, 0, count).round().astype(int)]
        every_s = len(probe.read) / probe.plan.rig.rate / len(stalls_s)
        # With the longest among them, a few stand for more time than all did; the spacing makes up for that.
        every_s *= spread_s.mean() / stalls_s.mean()
        keys["stalls"] = {
            "every": show_seconds(every_s, 3),
            "length": [show_seconds(each, 4) for each in spread_s],
        }
    if len(lags_s := probe.timing.input_lags_s) > 1 and (step_s := float(np.median(np.diff(lags_s)))) > 0:
        keys["scan_rate"] = show_hertz(1 / step_s, 4)
    return keys


def twin_rig(calibration: Calibration) -> str:
    """Return a sim rig that stands for the bench, as it runs under the calibrated file."""
    rig, findings = calibration.probe.plan.rig, calibration.channels
    noises = [each.noise for each in findings if each.noise]
    range_v = max(_short(max(map(rig.input_rail_v, range(len(findings)))), 2), rig.output_limit_v)
    bits = min(round(math.log2(2 * range_v / np.median([each.step_v for each in noises]))), 24)
    rounding_v2 = (2 * range_v / 2**bits) ** 2 / 12  # The twin's converter adds this again.
    generators = [
        {
            **_measured(calibration, node),
            **{key: _short(fit.best[key]) for key in ("volts_per_unit", "offset_v", "ao_volts_per_unit")},
            "adc_noise_v": _short(math.sqrt(max(noise.input_v**2 - rounding_v2, 0)), 2),
        }
        for node, (fit, noise) in enumerate(zip(calibration.fits, noises, strict=True))
    ]
    twin = {
        "title": f"Twin of {rig.title or 'a calibrated bench'}"[:1000],
        "backend": "sim",
        "rate": show_hertz(rig.rate, 12),
        "time_unit": _time_unit(calibration),
        "output_limit_v": rig.output_limit_v,
        "compensate_latency": calibration.compensation,
        "steer_start": rig.steer_start,
        "channel": [
            {**_scales(fit), "measured": _calibrated_keys(calibration, node)}
            for node, fit in enumerate(calibration.fits)
        ],
        "sim": {
            "bits": bits,
            "range_v": range_v,
            "latency_ticks": math.floor(calibration.latency_ticks + 0.5),
            **_timing_flaws(calibration.probe),
            "circuit_noise": _short(float(np.median([each.circuit for each in noises])), 2),
            "generator": generators,
        },
    }
    return _heading("A simulated twin", calibration) + tomlkit.dumps(twin)
