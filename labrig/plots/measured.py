"""A sweep's measure as numbers, one set for each layer or node that a figure tells apart."""

import itertools

import numpy as np

from ..analysis.arrays import Floats, ratio
from ..analysis.measures import MEASURES, Measure
from ..analysis.regimes.naming import REGIMES
from ..config.sources import read_experiment
from ..errors import InputError
from ..sweeps.points import MISSING
from ..sweeps.result import Sweep
from ..sweeps.writer import PER_POINT, PER_TRIAL
from .page import spaced, words

RATE_DIFFERENCE = "rate_difference_hz"
DRAWABLE = {
    name: measure
    for name, measure in {**MEASURES, **PER_POINT, "repeats": PER_TRIAL["repeats"]}.items()
    if measure.dimensions in ((), ("layer",), ("node",), ("stage",), ("stage", "node")) and name != "cluster"
} | {RATE_DIFFERENCE: Measure(("pair",), float, "Hz", "difference of the spike rates")}
CYCLIC = ("lag", "phase", "phase_before", "phase_mean")
_MOST_PARTS = 12

Parts = dict[str, Floats]  # under each one's name, axes × trials


def _refuse_unmeasured(sweep: Sweep, measure: str) -> None:
    if measure not in sweep.measures and "stage" in DRAWABLE[measure].dimensions:
        raise InputError(f"--measure: {measure} is for an experiment with steps, and {sweep.path} has none.")
    if measure not in sweep.measures:
        raise InputError(
            f'--measure: {sweep.path} is too old to hold {measure}. Run it again: labrig sweep "{sweep.path}"'
        )
    if measure == "D" and not read_experiment(sweep.path).record.slow:
        raise InputError(
            "--measure: D needs the slow variable. Set slow = true under [record], and sweep again."
        )
    spectral = measure in ("peak_hz", "correlation_time_s") and sweep.simulated
    if spectral and not read_experiment(sweep.path).measure.spectrum:
        raise InputError(
            f"--measure: {measure} needs the spectra. Set spectrum = true under [measure], and sweep again."
        )


def _numbers(sweep: Sweep, measure: str) -> Floats:
    """Its layers, nodes or stages × axes × trials. A regime is its place in REGIMES."""
    _refuse_unmeasured(sweep, measure)
    values, (dimensions, kind, *_) = sweep[measure], DRAWABLE[measure]
    if kind is str:
        values = np.select([values == name for name in REGIMES], range(len(REGIMES)), np.nan)
    values = np.where(values == MISSING[int], np.nan, values) if kind is int else values
    values = values[..., None] if measure in PER_POINT else values
    values = values.mean(axis=-1) if dimensions == ("stage", "node") else values
    return np.moveaxis(values, -1, 0) if dimensions else values[None]


def _layer_means(sweep: Sweep, values: Floats, nodes: list[int]) -> Parts:
    """Over those of these nodes that have a value."""
    chosen = {name: values[[node for node in nodes if node in layer]] for name, layer in sweep.layers.items()}
    return {
        name: ratio(np.nansum(each, axis=0), np.isfinite(each).sum(axis=0))
        for name, each in chosen.items()
        if len(each)
    }


def _rate_differences(sweep: Sweep, nodes: list[int]) -> Parts:
    rates = _layer_means(sweep, _numbers(sweep, "rate_hz"), nodes)
    if len(rates) < 2:
        raise InputError(
            f"--measure {RATE_DIFFERENCE}: it compares layers, and needs the nodes of two or more. "
            f"{sweep.path} has: {', '.join(sweep.layers)}."
        )
    pairs = itertools.islice(itertools.combinations(rates, 2), _MOST_PARTS + 1)
    return {
        f"|{words(one, 20)} − {words(other, 20)}|": abs(rates[one] - rates[other]) for one, other in pairs
    }


def parts_of(
    sweep: Sweep, measure: str, nodes: list[int] | None, every_node: bool
) -> tuple[list[str], Floats]:
    """Their names, and their values as parts × axes × trials. Unless `every_node`, many give their layers' means."""
    nodes = nodes or [node for layer in sweep.layers.values() for node in layer]
    dimensions = DRAWABLE[measure].dimensions
    if measure == RATE_DIFFERENCE:
        differences = _rate_differences(sweep, nodes)
        names, values = [*differences], np.array([*differences.values()])
    else:
        names, values = [""], _numbers(sweep, measure)
    if dimensions == ("layer",) and len(sweep.layers) > 1:
        names = [words(name) for name in sweep.layers]
    elif "stage" in dimensions:
        stages = spaced(range(len(values)), _MOST_PARTS)
        names, values = [f"stage {stage + 1}" for stage in stages], values[stages]
    elif dimensions == ("node",) and (every_node or len(nodes) <= _MOST_PARTS or measure in CYCLIC):
        names, values = [f"node {node + 1}" for node in nodes], values[nodes]
    elif dimensions == ("node",):
        means = _layer_means(sweep, values, nodes)
        names, values = [f"mean of {words(name)}" for name in means], np.array([*means.values()])
    if len(names) > _MOST_PARTS and not every_node:
        mend = {
            "node": f"Add --nodes with up to {_MOST_PARTS} of them, such as --nodes 1-5, or --kind profile",
            "layer": "Give --measure rate_hz --kind profile, or a measure of the whole, such as --measure R",
            "pair": "Add --nodes with the names of two layers",
        }[dimensions[0]]
        raise InputError(
            f"{sweep.path}: {measure} of so many {dimensions[0]}s is too much for one figure. {mend}."
        )
    return names, values
