"""The caption of a sweep's figure: its rig, its doubts, and the trials on which each point rests."""

import json
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..config.section import differing_keys
from ..loop.backend import on_simulated_cards
from ..storage.hdf5 import open_hdf5
from ..sweeps.result import Sweep
from .knob_axis import number
from .page import DOUBTFUL, UNFINISHED
from .style import words
from .swept_measure import SweptMeasure

_MOST_POINTS = 10_000  # that a caption file lists


def doubts(sweep: Sweep, where: str, harmed: NDArray[np.bool_], with_signs: tuple[str, ...]) -> Iterator[str]:
    """Yield the footer's warnings. Each begins with its sign, if the figure draws that mark."""
    total, verdicts = f"{sweep.done.size:,} trials", Counter(sweep["verdict"][harmed].tolist())
    if verdicts:
        reasons = "; ".join(reason for reason, _ in verdicts.most_common(3)) + "; …" * (len(verdicts) > 3)
        sign = f"{DOUBTFUL} " if DOUBTFUL in with_signs else ""
        yield f"{sign}DOUBTFUL{where}: {verdicts.total():,} of {total} ({reasons})."
    if left := int((~sweep.done).sum()):
        yield f"{UNFINISHED * (UNFINISHED in with_signs)} UNFINISHED{where}: {left:,} of {total}.".strip()


def unlike_settings(first: Sweep, second: Sweep) -> list[str]:
    """Return a warning if the experiments differ, since that could pass for a difference between the rigs."""
    a, b = (sweep.plan.as_written() for sweep in (first, second))
    knobs = [name for name in differing_keys(a["params"], b["params"]) if name not in first.axes]
    others = [key for key in differing_keys(a, b) if key not in ("params", "sweep", "title")]
    return [f"THE EXPERIMENTS DIFFER in {words(', '.join(knobs + others), 80)}."] if knobs or others else []


def _span(counts: NDArray[np.int64]) -> str:
    return " to ".join(dict.fromkeys(f"{each:,}" for each in (counts.min(), counts.max())))


def origin(sweep: Sweep) -> str:
    """Return the words that say whether a sweep was measured or simulated, and on which rig."""
    with open_hdf5(sweep.path) as file:
        simulated = sweep.simulated or on_simulated_cards(json.loads(file.attrs["timing"]))
    return f"{'SIMULATED' if simulated else 'Measured'} ({words(sweep.rig_name, 40)} rig)"


def about(sweep: Sweep, letter: str, quantity: SweptMeasure) -> str:
    """Return the rig, the knobs that have one value, and the number of trials that have a value."""
    facts = [origin(sweep)]
    facts += [
        f"{words(name)} = {number(each[0])} {sweep.plan.unit_of(name)}".strip()
        for name, each in sweep.axes.items()
        if len(each) == 1
    ]
    if len(counts := quantity.counts[quantity.counts > 0]):
        of_all = f" of {sweep.trials:,}" if counts.min() < sweep.trials else ""
        trials = f"{_span(counts)}{of_all} trial{'s' * (sweep.trials > 1)}"
        facts.append(f"{trials} per point" if quantity.axes else trials)
    name = f"{letter}, {words(sweep.path.name, 60)}: " if letter else ""
    return f"{name}{', '.join(facts)}."


def details(sweep: Sweep, letter: str, harmed: NDArray[np.bool_], counts: NDArray[np.int64]) -> Iterator[str]:
    """Yield a line for each point that has a mark, and the sweep's warnings. `counts` is parts × the sweep's axes."""
    yield f"{f'{letter}: ' if letter else ''}Data from {sweep.path.name}."
    verdicts, units = sweep["verdict"], [sweep.plan.unit_of(name) for name in sweep.axes]
    marked = np.argwhere(
        harmed.any(axis=-1) | (counts < sweep.trials).any(axis=0) | ~sweep.done.all(axis=-1) | sweep._mixed
    )
    for point in map(tuple, marked[:_MOST_POINTS]):
        knobs = zip(sweep.axes.items(), point, units, strict=True)
        place = ", ".join(f"{name} = {each[at]:.10g} {unit}".strip() for (name, each), at, unit in knobs)
        facts = [f"{_span(counts[:, *point])} of {sweep.trials:,} trials have a value"]
        facts += [f"{left:,} not run"] if (left := int((~sweep.done[point]).sum())) else []
        facts += ["they end in different states"] if sweep._mixed[point] else []
        reasons = Counter(verdicts[point][harmed[point]].tolist())
        facts += [f"{count:,} doubtful ({reason})" for reason, count in reasons.items()]
        yield f"{f'At {place}: ' if place else ''}{'; '.join(facts)}."
    if len(marked) > _MOST_POINTS:
        yield f"Another {len(marked) - _MOST_POINTS:,} such points are not listed. --with-data writes every trial."
    yield from sweep.warnings
