"""The papers' systems, written from their equations, and the values that they give.

Integrating them all in NumPy takes about 20 minutes of CPU, so the results are kept in `values.json`, which
`python tests/regenerate_reference.py` writes. Rates are spikes per tu, unless a name ends in `_hz`.
"""

import json
from pathlib import Path

import numpy as np

from . import adaptation, delay, memristors, next_experiments, noise_and_forcing, phase_reset, ring_and_hub

VALUES_PATH = Path(__file__).with_name("values.json")
STUDIES = {
    study.__name__: study
    for paper in (
        ring_and_hub,
        memristors,
        phase_reset,
        noise_and_forcing,
        delay,
        next_experiments,
        adaptation,
    )
    for study in paper.STUDIES
}


def stored():
    return json.loads(VALUES_PATH.read_text("utf-8")) if VALUES_PATH.exists() else {}


def computed(name):
    """Run a study, and return its results as they are stored: as plain lists, to six significant digits."""
    text = json.dumps(STUDIES[name](), default=np.ndarray.tolist)
    return json.loads(text, parse_float=lambda number: float(f"{float(number):.6g}"))


def expected(study, *keys):
    """Return a study's stored results, or the part of them that the keys lead to."""
    values = stored()[study]
    for key in keys:
        values = values[key]
    return values
