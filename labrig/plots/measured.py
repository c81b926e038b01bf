"""A sweep's measure as numbers, one set for each layer or node that a figure tells apart."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.arrays import Floats
from ..analysis.measures import Measure
from ..analysis.own_measures import MeasureTable
from ..config.sources import read_experiment
from ..errors import InputError
from ..sweeps.aggregation import AVERAGEABLE, as_numbers, layer_means
from ..sweeps.result import Sweep
from ..sweeps.writer import PER_POINT, PER_TRIAL
from .style import spaced, words

RATE_DIFFERENCE = "rate_difference_hz"
DRAWABLE = MeasureTable(
    {
        **AVERAGEABLE,
        **PER_POINT,
        "repeats": PER_TRIAL["repeats"],
        RATE_DIFFERENCE: Measure(("pair",), float, "Hz", "difference of the spike rates"),
    }
)
OWN = "own"  # stands for the name of a measure that the user gives as an array
_OF_THE_USER = Measure((), float, "", "value")
_MOST_PARTS = 12

Parts = dict[str, Floats]  # under each one's name, axes × trials


def drawable_in(sweep: Sweep) -> list[str]:
    """Return the names of the measures that can be drawn, with those that the sweep's experiment defines."""
    return [*DRAWABLE, *sweep._own_measures]


def definition_of(measure: str) -> Measure:
    return _OF_THE_USER if measure == OWN else DRAWABLE[measure]


def own_parts(sweep: Sweep, array: Any) -> tuple[list[str], Floats]:
    """Return the user's own array as `parts_of` does. It may also lack the trials, or have a last axis of parts."""
    shape, nodes = sweep.done.shape, sum(map(len, sweep.layers.values()))
    try:
        if np.iscomplexobj(array):
            raise TypeError
        values = np.ma.filled(np.ma.asarray(array).astype(float), np.nan)
    except (TypeError, ValueError):
        raise InputError("measure: give the name of a measure, or an array of real numbers.") from None
    if values.shape == shape[:-1]:
        return [""], np.where(sweep.done.any(axis=-1) & np.isfinite(values), values, np.nan)[None, ..., None]
    parts = values[..., None] if values.shape == shape else values
    if parts.shape[:-1] != shape or not 0 < parts.shape[-1] <= _MOST_PARTS:
        raise InputError(
            f"measure: the array has the shape {values.shape}. Give {shape}, which is "
            f"{' × '.join([*sweep.axes, 'trial'])}. A further axis may hold up to {_MOST_PARTS} curves."
        )
    count = parts.shape[-1]
    names = (
        [f"{'node' if count == nodes else 'column'} {at + 1}" for at in range(count)] if count > 1 else [""]
    )
    return names, np.moveaxis(np.where(sweep.done[..., None] & np.isfinite(parts), parts, np.nan), -1, 0)


def trial_counts(sweep: Sweep, measure: str, values: Floats) -> NDArray[np.int64]:
    """Return parts × axes: how many trials have a value. A value per point rests on the trials behind it."""
    known = np.isfinite(values)
    if measure in PER_POINT or values.shape[-1] != sweep.trials:
        known = known & (np.isfinite(sweep["phase"]) if measure in PER_POINT else sweep.done)
    return np.asarray(known.sum(axis=-1))


def _refuse_unmeasured(sweep: Sweep, measure: str) -> None:
    if measure not in sweep.measures and "stage" in DRAWABLE[measure].dimensions:
        raise InputError(f"--measure: {measure} is for an experiment with steps, and {sweep.path} has none.")
    if measure not in sweep.measures and measure not in DRAWABLE:
        raise InputError(
            f"--measure: the experiment of {sweep.path} does not define {measure}. Choose another."
        )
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


def _numbers(sweep: Sweep, name: str) -> Floats:
    """Return a measure as axes × trials × its layers, nodes or stages. A regime is its place in REGIMES."""
    _refuse_unmeasured(sweep, name)
    values = sweep[name][..., None] if name in PER_POINT else sweep[name]
    return as_numbers(values, DRAWABLE[name])


def _layer_means(sweep: Sweep, name: str, nodes: list[int]) -> Parts:
    """Return the mean of a measure over those of these nodes that lie in each layer."""
    layers = {layer: [node for node in nodes if node in own] for layer, own in sweep.layers.items()}
    return layer_means(_numbers(sweep, name), DRAWABLE[name], layers)


def _rate_differences(sweep: Sweep, nodes: list[int]) -> Parts:
    rates = _layer_means(sweep, "rate_hz", nodes)
    if len(rates) < 2:
        raise InputError(
            f"--measure {RATE_DIFFERENCE}: it compares layers, and needs the nodes of two or more. "
            f"{sweep.path} has: {', '.join(sweep.layers)}."
        )
    pairs = itertools.islice(itertools.combinations(rates, 2), _MOST_PARTS + 1)
    return {
        f"|{words(one, 20)} − {words(other, 20)}|": abs(rates[one] - rates[other]) for one, other in pairs
    }


def harmed(sweep: Sweep, measure: str) -> NDArray[np.bool_]:
    """Return axes × trial: where a doubt harms a measure that can be drawn."""
    if measure == OWN:  # It could rest on anything.
        return sweep.doubtful
    return sweep.harmed("rate_hz" if measure == RATE_DIFFERENCE else measure)


def parts_of(
    sweep: Sweep, measure: str, nodes: list[int] | None, every_node: bool
) -> tuple[list[str], Floats]:
    """Return the names of the parts that a figure tells apart, and their values as parts × axes × trials.

    Too many nodes are replaced by their layers' means, unless `every_node` is set.
    """
    nodes = nodes or [node for layer in sweep.layers.values() for node in layer]
    dimensions, is_phase = DRAWABLE[measure].dimensions, DRAWABLE[measure].circular_from is not None
    if measure == RATE_DIFFERENCE:
        differences = _rate_differences(sweep, nodes)
        names, values = [*differences], np.array([*differences.values()])
    else:
        names, values = [""], np.moveaxis(_numbers(sweep, measure), -1, 0)
    if dimensions == ("layer",) and len(sweep.layers) > 1:
        names = [words(name) for name in sweep.layers]
    elif "stage" in dimensions:
        stages = spaced(range(len(values)), _MOST_PARTS)
        names, values = [f"stage {stage + 1}" for stage in stages], values[stages]
    elif dimensions == ("node",) and (every_node or len(nodes) <= _MOST_PARTS or is_phase):
        names, values = [f"node {node + 1}" for node in nodes], values[nodes]
    elif dimensions == ("node",):
        means = _layer_means(sweep, measure, nodes)
        names, values = [f"mean of {words(name)}" for name in means], np.array([*means.values()])
    if len(names) > _MOST_PARTS and not every_node:
        remedy = {
            "node": f"Add --nodes with up to {_MOST_PARTS} of them, such as --nodes 1-5, or --kind profile",
            "layer": "Give --measure rate_hz --kind profile, or a measure of the whole, such as --measure R",
            "pair": "Add --nodes with the names of two layers",
        }[dimensions[0]]
        raise InputError(
            f"{sweep.path}: {measure} of so many {dimensions[0]}s is too much for one figure. {remedy}."
        )
    return names, values
