"""The ring of five whose rates an independent integration gives, and rigs to run it on."""

import numpy as np
from reference.papers import expected
from support import experiment, toml

import labrig

EQUATIONS_HZ = {k: np.median(expected("ring_rates", "ideal", str(k))) for k in (-0.1, -0.25)}
START = {"u": [-1.05, -1.049, -1.052, -1.0505, -1.0485], "v": -0.62}
BENT = {
    "equations": "eps*x' = x - x^3/3 - 0.004*x^5 - v + K\nv' = x + a - 0.005*v + S\n0.01*u' = x - u",
    "defaults": {"eps": 0.1, "a": 1.05},
    "start": {"x": -1.05, "u": -1.05, "v": -0.62},
}


def ring(k=-0.1, generator=None, duration="1000 tu", **keys):
    coupling = [{"topology": "ring", "k": k}]
    generator = {"start": START, **(generator or {})}
    return experiment(5, duration, **{"settle": 400, "generator": generator, "coupling": coupling, **keys})


def loop(khz=20, compensated="model", top=None, **flaws):
    keys = {"rate": f"{khz} kHz", "compensate_latency": compensated, "model": {"bent": BENT}, **(top or {})}
    return toml(backend="sim", **keys, sim={"adc_noise_v": 0.0005, **flaws})


def run(experiment, rig, **options):
    return labrig.run(experiment, rig, fast=True, **options)


def mean_hz(recording):
    return np.mean(recording.summary.rate_hz)
