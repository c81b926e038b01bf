"""The measures that an experiment defines by its own equations. Their names end in what is measured."""

from ..config.plan import Plan
from ..network.graphs import one_trial_of_each_graph
from ..network.recorded_states import recorded_states
from .measures import ALWAYS, VOLTAGES, WHOLE, Measure

SHARED_ENDINGS = {
    "mean": "time mean of {}",
    "sd": "standard deviation of {}",
    "last": "{} at the last sample",
}
_ENDINGS = SHARED_ENDINGS | {"final": "final {}, mean over the links"}
HARMED_LIKE = (
    "field_mean"  # A doubt harms them if it harms this measure, which also rests on all the voltages.
)


class MeasureTable(dict[str, Measure]):
    """A table of labrig's measures, in which those of any experiment can be looked up too. It does not list them."""

    def __missing__(self, name: str) -> Measure:
        variable, _, ending = name.rpartition("_")
        return Measure(WHOLE, float, "", _ENDINGS[ending].format(variable), rests_on=VOLTAGES, printed=ALWAYS)


def shared_measures(plan: Plan) -> list[str]:
    """Return the names of the measures that the variables of [shared] give."""
    return [f"{name}_{ending}" for name in plan.shared_names for ending in SHARED_ENDINGS]


def learned_measures(plan: Plan) -> dict[str, str]:
    """Return a sweep's measure for each state of links, with the name under which the state is recorded."""
    states = (each.name for each in recorded_states(plan) if each.ends is not None)
    return {f"{name}_final": name for name in states if f"{name}_final" not in plan.sweep.axes}


def own_measures(plan: Plan) -> list[str]:
    """Return the names of all that a sweep of this experiment measures, besides labrig's own measures."""
    learned = {name: None for trial in one_trial_of_each_graph(plan) for name in learned_measures(trial)}
    return [*shared_measures(plan), *learned]
