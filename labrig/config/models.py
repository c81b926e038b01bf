"""What every rig must know about each generator model. The equations are in labrig.sim_backend."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Model:
    defaults: dict[str, float]
    start: tuple[float, float]  # u and v, where the experiment gives none
    start_sd: float  # identical starts would stay identical, and hide instabilities
    eps_sets_speed: bool  # eps u' = ..., as opposed to u' = ...
    period_tu: float  # a typical one, which sizes the measures' windows
    rearm: float  # a spike is a rise through 0 after a fall below this


MODELS = {
    "fhn": Model({"eps": 0.1, "a": 1.05}, (-1.05, -0.62), 0.001, True, 5.0, -1.0),
    "fhn-leaky": Model({"eps": 0.05, "gamma": 1.0, "beta": 0.2}, (0.2, 0.1), 0.0, True, 5.0, -1.0),
    "fhn-cubic": Model({"eps": 0.02, "a": 0.01, "I": 0.01}, (0.1, 0.0), 0.0, False, 50.0, -0.05),
}
PARAMETERS = tuple(dict.fromkeys(name for model in MODELS.values() for name in model.defaults))
