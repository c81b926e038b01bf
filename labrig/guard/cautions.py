"""The warnings that are given before a run, and at each turn of a knob.

A warning is either a doubt or a notice. A doubt says that a number will be wrong: it comes from the table
of doubts, and so it is in the verdict too. A notice says that the experiment may not do what its author
meant. The numbers are then right for the experiment as it is written, and a notice must not say otherwise.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..config.models import PARAMETERS
from ..config.plan import Plan
from ..config.protocol import moments
from ..config.units import show_seconds
from ..network.graphs import count_pieces
from ..network.terminals import demand
from .equation_checks import equation_notices
from .evidence import Evidence, placed
from .start_checks import start_notices
from .step_checks import step_notices
from .stimulus_checks import chirp_notices, stimulus_notices
from .verdict import explain, holding

# Generators that were built to one design differ by up to these shares.
_SAME = {"eps": 0.035, "a": 0.005, "gamma": 0.02, "beta": 0.035, "I": 0.2, "time_unit": 0.02}
_MOST_DIFFERENCES = 6  # that one notice lists


class Caution(NamedTuple):
    topic: str  # the code of a doubt, or what a notice is about
    text: str


def _bench_notices(plan: Plan) -> Iterator[str]:
    """Say where a calibration shows that the bench is not what the experiment describes."""
    wanted, models, differences = plan.drawn_generators, plan.model_names, []
    for node, known in zip(plan.wired, () if plan.trims else plan.rig.known_generators(), strict=False):
        if known and known.model not in (None, models[node]):
            differences.append(f"node {node + 1} is {known.model}, not {models[node]}")
        if known and known.time_unit and abs(known.time_unit / plan.time_unit_s - 1) > _SAME["time_unit"]:
            units = show_seconds(known.time_unit), show_seconds(plan.time_unit_s)
            differences.append(f"node {node + 1} has time_unit = {units[0]}, not {units[1]}")
        for key in [key for key in PARAMETERS if key in wanted] if known else ():
            value, asked = getattr(known, key), wanted[key][node, 0]
            if value is not None and abs(value - asked) > _SAME[key] * abs(asked):
                differences.append(f"node {node + 1} has {key} = {value:.4g}, not {asked:.4g}")
    if differences:
        shown, left = differences[:_MOST_DIFFERENCES], len(differences) - _MOST_DIFFERENCES
        more = f"; and {left} more" if left > 0 else ""
        yield f"The bench's generators are not the experiment's: {'; '.join(shown)}{more}."


def _graph_notices(plan: Plan) -> Iterator[str]:
    for number, coupling in enumerate(plan.couplings, 1):
        if coupling.is_drawn and (pieces := count_pieces(plan, coupling)) > 1:
            yield f"Coupling {number}: the graph that was drawn falls into {pieces} pieces with no link between them."


def new_among(found: Sequence[Caution], given: Sequence[Caution]) -> list[Caution]:
    """Return the cautions on the topics that have gained one. A mere change in the figures is nothing new."""
    gained = Counter(each.topic for each in found) - Counter(each.topic for each in given)
    return [each for each in found if each.topic in gained and each not in given]


def notices(plan: Plan, running: bool = False) -> list[Caution]:
    """Return the notices on a plan. Each is given for the first of its settings at which it holds."""
    at_any_setting = {"stimuli": stimulus_notices, "bench": _bench_notices, "equations": equation_notices}
    found = [Caution("options", text) for text in plan.cautions]
    given: list[Caution] = []
    for moment in moments(plan):
        here = [Caution(topic, text) for topic, find in at_any_setting.items() for text in find(moment.plan)]
        fresh = new_among(here, given)
        found += (Caution(topic, placed(moment, text)) for topic, text in fresh)
        given += fresh
    of_the_whole = {
        "start": () if running else start_notices(plan),
        "graphs": _graph_notices(plan),
        "steps": step_notices(plan),
        "ramps": chirp_notices(plan),
        "rig": plan.rig.cautions(demand(plan)),
    }
    return found + [Caution(topic, text) for topic, texts in of_the_whole.items() for text in texts]


def foreseen_doubts(plan: Plan) -> list[Caution]:
    """Return the doubts that follow from the settings alone."""
    evidence = Evidence(plan, {})
    return [Caution(each["code"], each["text"]) for each in explain([*holding(evidence)], evidence)]


def doubts_and_notices(plan: Plan, running: bool = False) -> list[Caution]:
    return [*foreseen_doubts(plan), *notices(plan, running)]


def cautions(plan: Plan) -> list[str]:
    """Return the sentences of all warnings that can be given before the run."""
    return [each.text for each in doubts_and_notices(plan)]
