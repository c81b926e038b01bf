"""Judging evidence by the table of doubts. Logic works with the codes, and text is made only by `texts_of`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.measures import MEASURES
from ..analysis.own_measures import HARMED_LIKE, shared_measures
from ..config.plan import Plan
from .doubts import BY_CODE, DOUBTS, DYNAMICS, Doubt
from .evidence import Evidence
from .remedies import worded

SOUND = "sound"
Codes = tuple[str, ...]


def holding(evidence: Evidence) -> dict[str, NDArray[np.bool_]]:
    """Return the code of each doubt that holds in any lane, with the lanes in which it does."""
    found = {}
    for doubt in DOUBTS:
        if evidence.known_plan or doubt.of_samples:
            with np.errstate(all="ignore"):  # a lane may have diverged
                lanes = np.broadcast_to(doubt.condition(evidence), evidence.lanes)
            if lanes.any():
                found[doubt.code] = lanes
    return found


def codes_by_lane(evidence: Evidence) -> list[Codes]:
    """Return the codes of the doubts that hold in each lane."""
    found = {code: lanes.tolist() for code, lanes in holding(evidence).items()}
    return [tuple(code for code in found if found[code][lane]) for lane in range(evidence.lanes)]


def verdict_of(codes: Sequence[str]) -> str:
    return ", ".join(codes) or SOUND


def codes_in_old_verdict(verdict: str) -> Codes:
    """Read the verdict of a file that is too old to store the codes. Nothing else may take a verdict apart."""
    return () if verdict in (SOUND, "") else tuple(verdict.split(", "))


def _doubt(code: str) -> Doubt:
    """Look a code up. One that a later release stored is taken to harm all that it could."""
    return BY_CODE.get(code) or Doubt(
        code=code,
        condition=lambda _: False,
        harms=DYNAMICS,
        message="A later release of labrig found this doubt.",
        remedy="Open the file with that release.",
    )


def _value(field: Any, evidence: Evidence) -> Any:
    return field(evidence) if callable(field) else field


def harmed_by(code: str, evidence: Evidence) -> list[str]:
    """Return the measures that this doubt harms, in the order of the registry."""
    harmed = _value(_doubt(code).harms, evidence)
    own = shared_measures(evidence.known_plan) if evidence.known_plan and HARMED_LIKE in harmed else []
    return [*(name for name in MEASURES if name in harmed), *own]


def harmed_trials(codes: NDArray[Any], measure: str, plan: Plan) -> NDArray[np.bool_]:
    """Tell for each trial, given by its tuple of codes, whether any of its doubts harms this measure."""
    evidence, measure = Evidence(plan, {}), measure if measure in MEASURES else HARMED_LIKE
    harmful = {code for code in set().union(*codes.flat) if measure in harmed_by(code, evidence)}
    harmed = [not harmful.isdisjoint(each) for each in codes.flat]
    return np.array(harmed, np.bool_).reshape(codes.shape)


def texts_of(found: Iterable[tuple[str, Evidence]]) -> list[str]:
    """Return the message and the remedy of each doubt, given by its code and by the evidence for it."""
    messages, remedies, plan = [], [], None
    with np.errstate(all="ignore"):
        for code, evidence in found:
            messages.append(_value(_doubt(code).message, evidence))
            remedies.append(_value(_doubt(code).remedy, evidence))
            plan = evidence.known_plan
    return [
        f"{message} {remedy}".strip()
        for message, remedy in zip(messages, worded(remedies, plan), strict=True)
    ]


def explain(codes: Sequence[str], evidence: Evidence) -> list[dict[str, Any]]:
    """Return these doubts as a summary lists them: each with its `code`, `measures` and `text`."""
    texts = texts_of((code, evidence) for code in codes)
    return [
        {"code": code, "measures": harmed_by(code, evidence), "text": text}
        for code, text in zip(codes, texts, strict=True)
    ]
