"""Well-known models as simulated circuits, and experiments that guess at their parameters."""

from pathlib import Path

import tomlkit

MODELS = {
    "van-der-pol": {
        "equations": "u' = y\ny' = mu*(1 - u^2)*y - u + K",
        "defaults": {"mu": 1.5},
        "start": {"u": 1.0, "y": 0.0},
        "period": 7,
    },
    "rossler": {
        "equations": "u' = -y - z + K\ny' = u + a*y\nz' = b + z*(u - c)",
        "defaults": {"a": 0.2, "b": 0.2, "c": 5.7},
        "start": {"u": 1.0, "y": 1.0, "z": 0.0},
        "period": 6,
    },
    "chua": {
        "equations": "g = m1*u + (m0 - m1)*(abs(u + 1) - abs(u - 1))/2\n"
        "u' = alpha*(y - u - g + K)\ny' = u - y + z\nz' = -beta*y",
        "defaults": {"alpha": 15.6, "beta": 28.0, "m0": -8 / 7, "m1": -5 / 7},
        "start": {"u": 0.7, "y": 0.0, "z": 0.0},
        "period": 2,
    },
    "hindmarsh-rose": {
        "equations": "u' = y + b*u^2 - u^3 - w + I + K\ny' = 1 - d*u^2 - y\nw' = r*(s*(u + 1.6) - w)",
        "defaults": {"b": 3.0, "d": 5.0, "I": 3.25, "r": 0.006, "s": 4.0},
        "start": {"u": -1.6, "y": -10.0, "w": 2.0},
        "period": 10,
    },
}
VOLTS_PER_UNIT = {"rossler": 0.5}  # Its swing would not fit into ±10 V otherwise.


def bench(name, seed=0, built=None, **flaws):
    """Write a rig whose one circuit follows the model with its true parameters, and return its path."""
    scale = VOLTS_PER_UNIT.get(name, 1.0)
    generator = {"volts_per_unit": scale, **(built or {})}
    sim = {"adc_noise_v": 0.0005, "free_running": True, "model": "true", "generator": [generator], **flaws}
    rig = {"backend": "sim", "rate": "20 kHz", "seed": seed, "channel": [{"volts_per_unit": scale}]}
    Path("bench.toml").write_text(
        tomlkit.dumps({**rig, "sim": sim, "model": {"true": MODELS[name]}}), "utf-8"
    )
    return "bench.toml"


def guess(name, factors, **changes):
    """Write an experiment in which each parameter is off by its factor, and return its path."""
    model = MODELS[name]
    defaults = {
        key: value * factor for (key, value), factor in zip(model["defaults"].items(), factors, strict=False)
    }
    layer = {"name": "circuits", "size": 1, "model": name}
    experiment = {
        "duration": "100 tu",
        "model": {name: model | {"defaults": defaults} | changes},
        "layer": [layer],
    }
    Path("guess.toml").write_text(tomlkit.dumps(experiment), "utf-8")
    return "guess.toml"
