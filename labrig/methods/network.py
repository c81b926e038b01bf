"""The sentences about the experiment: its equations, its links, its stimuli and its steps."""

from collections.abc import Iterator
from itertools import starmap
from typing import Any

from ..config.couplings import Coupling
from ..config.layers import Layer
from ..config.section import settings_in
from ..config.stimuli import NOISES, Stimulus
from ..config.values import Formula
from .wording import MOST_LISTED, Values, counted, equations, listed, number, seconds

_BUILT_IN = {
    "fhn": "eps du/dt = u − u³/3 − v + K, dv/dt = u + a + S",
    "fhn-leaky": "eps du/dt = u − u³/3 − v + K, dv/dt = gamma u − v + beta + S",
    "fhn-cubic": "du/dt = u (u − a)(1 − u) − v + K, dv/dt = eps (u − I − S)",
}
_SIGNALS = {
    "sine": "a sine A sin(ωt) with A = {amplitude} and ω = {omega} rad/tu",
    "pulse": "a rectangular pulse of height {amplitude} and width {width}",
    "formula": "the signal {formula}",
    "waveform": "a stored waveform, interpolated linearly",
    "steps": "random levels, uniform within ±{amplitude} and each held for {width}",
    "gaussian": "Gaussian white noise, whose integral over dt is σ √dt N(0, 1) with σ = {sigma}",
    "levy": "Lévy noise, whose integral over dt is σ dt^(1/α) X, with σ = {sigma} and X a standard stable variable "
    "of α = {alpha} and β = {beta}",
}
_TIMES = ("start", "width", "period", "stagger", "spacing")


def _layer_name(name: str, nodes: range) -> str:
    which = f"node {nodes.stop}" if len(nodes) == 1 else f"nodes {nodes.start + 1} to {nodes.stop}"
    return f'"{name}" ({which})'


def _layer(values: Values, layer: Layer, nodes: range) -> Iterator[str]:
    """Yield what a layer's nodes were, as parts of a sentence that lacks its subject."""
    plan = values.plan
    name, model, generator = (
        plan.model_names[nodes.start],
        plan.models[nodes.start],
        plan.experiment.generator,
    )

    def in_force(defaults: dict[str, Any], common: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
        """A list under [generator] has a value for every node of the network, of which this layer takes its own."""
        common = common if plan.experiment.takes_common_values(name) else {}
        cut = {
            key: each[nodes.start : nodes.stop] if isinstance(each, tuple) else each
            for key, each in common.items()
        }
        return {key: (defaults | cut | own)[key] for key in defaults}

    is_computed = bool(plan.is_software[nodes.start])
    is_circuit = not is_computed and (not plan.rig.simulated or plan.rig.external_solver) and not plan.trims
    if is_computed:
        yield "ran in software within the loop"
    if len({*plan.model_names}) > 1:
        yield f'followed the model "{name}"'
    if parameters := in_force(model.defaults, generator.parameters, layer.parameters):
        yield f"had {'the nominal values ' if is_circuit else ''}{values.settings(parameters)}"
    if is_computed or plan.rig.can_set("start") or plan.steers:
        start = in_force(model.start, generator.start.given(), layer.start.given())
        yield f"had the initial state {values.settings(start)}"


def generators(values: Values) -> Iterator[str]:
    plan = values.plan
    layers = (
        f" in the layers {listed(starmap(_layer_name, plan.layers.items()))}" if len(plan.layers) > 1 else ""
    )
    yield f"The network had {counted(plan.nodes, 'node')}{layers}."
    models = dict(zip(plan.model_names, plan.models, strict=True))
    for name, model in models.items():
        text = _BUILT_IN.get(name) or equations(model.equations)
        family = "FitzHugh–Nagumo equations" if name in _BUILT_IN else "equations"
        yield (
            f'The model "{name}" has the {family} {text}.'
            if len(models) > 1
            else (f"Each node was described by the {family} {text}.")
        )
    yield (
        "Here K and S are the fast and the slow input, which carry the coupling and the stimuli. "
        f"Time is in model time units (tu), with 1 tu = {seconds(plan.time_unit_s)}."
    )
    alike: dict[str, list[str]] = {}
    for layer, nodes in zip(plan.layer_tables, plan.layers.values(), strict=True):
        alike.setdefault(", and ".join(_layer(values, layer, nodes)), []).append(f'"{layer.name}"')
    for predicate, names in alike.items():
        subject = "The nodes" if len(alike) == 1 else f"The nodes of {listed(names)}"
        yield f"{subject} {predicate}." if predicate else ""


def _topology(values: Values, coupling: Coupling) -> str:
    """Return the sentence that says who is linked with whom."""
    nodes = f'nodes of layer "{coupling.layer}"' if coupling.layer else "nodes"
    ways = (
        ("from the first to the second" if coupling.layers else "one way")
        if coupling.directed
        else "both ways"
    )
    first, second = coupling.layers or ("", "")
    p, draw = (
        values.text(coupling.p),
        f"Draw {values.text(1 if coupling.graph is None else coupling.graph)} of this graph was used.",
    )
    if getattr(coupling.graph, "name", "") in values.varied:
        draw = f'The parameter "{values.text(coupling.graph)}" numbered the draws of this graph.'
    match coupling.topology:
        case "random":
            return f"The {nodes} formed an Erdős–Rényi graph, with links acting {ways} and a probability {p}. {draw}"
        case "small-world":
            ring = f"a ring with {counted(coupling.neighbours or 1, 'neighbour')} on each side"
            return (
                f"The {nodes} formed a Watts–Strogatz graph: {ring}, rewired with the probability {p}. {draw}"
            )
        case "scale-free":
            added = counted(coupling.neighbours or 1, "link")
            return f"The {nodes} formed a Barabási–Albert graph, with {added} for each new node. {draw}"
        case "ring" | "chain":
            reach = counted(coupling.neighbours or 1, "neighbour")
            side = f"acting on the next {reach}" if coupling.directed else f"linked with {reach} on each side"
            return f"The {nodes} formed a {coupling.topology}, each {side}."
        case "all" if coupling.layers:
            return f'Every node of layer "{first}" was linked with every node of layer "{second}" ({ways}).'
        case "all":
            return f"All {nodes} were linked in pairs, with no division by their number."
        case "mean":
            return f"Each of the {nodes} was linked to their mean, itself included, which takes the place of node j."
        case "self":
            return f"Each of the {nodes} was linked to its own past (j = i)."
        case "multiplex":
            return (
                f'Each node of layer "{first}" was linked with its counterpart in layer "{second}" ({ways}).'
            )
        case "hub":
            gain = values.text(1.0 if coupling.hub_gain is None else coupling.hub_gain)
            summed = " Each of those received the sum over all their links from the hub." * (
                coupling.sense == "layer"
            )
            scaled = f" What the hub received was multiplied by {gain}." * (gain != "1")
            joined = nodes if coupling.layer else "other nodes"
            return f'The node "{coupling.hub}" was a hub, linked with all {joined}.{summed}{scaled}'
        case "links":
            links = coupling.links or []
            names = ("weight", "delay in tu")
            each = [
                f"{link[0]}{'→' if coupling.directed else '–'}{link[1]}"
                + "".join(f", {name} {number(value)}" for name, value in zip(names, link[2:], strict=False))
                for link in links[: MOST_LISTED + 1]
            ]
            which = "the data file lists them" if len(links) > MOST_LISTED else "; ".join(each)
            return f"The network had {counted(len(links), 'link')} acting {ways} ({which}). A weight multiplies k."
        case "matrix":
            matrix = values.text(coupling.weights)
            shown = (
                "in the data file" if len(coupling.weights or ()) > MOST_LISTED else f"with the rows {matrix}"
            )
            return f"The {nodes} were linked by the matrix {shown}. Its entry in row i and column j multiplies k."
    return f'The {nodes} were linked as a "{coupling.topology}" graph ({ways}).'


def _law(values: Values, coupling: Coupling) -> Iterator[str]:
    strength = {"k": coupling.k}
    if coupling.law:
        law = values.plan.law_of(coupling)
        parameters = strength | law.defaults | (coupling.law.model_extra or {})
        yield f"A link from j to i followed {equations(law.equations)}, with {values.settings(parameters, 'link')}."
        if start := law.start | (coupling.law.start or {}):
            yield f"Its initial state was {values.settings(start, 'link')}."
    elif memristor := coupling.memristor:
        parameters = strength | {"a": memristor.a, "b": memristor.b, "z(0)": memristor.z0}
        state = (
            "Each direction had its own state, with dz/dt = u_i − u_j."
            if memristor.per_direction
            else "Both directions shared one state z, the integral of the first node's u less the second's."
        )
        settings = values.settings(parameters, "link")
        yield f"A memristive link from j added k (a + b z²)(u_j − u_i) to K_i, with {settings}."
        yield state
        if memristor.max_gain is not None:
            yield f"The size of the gain k (a + b z²) was limited to {values.text(memristor.max_gain)}."
    else:
        yield f"A link from j added k (u_j − u_i) to K_i, with {values.settings(strength, 'link')}."
    if coupling.delay is not None:
        yield f"The signal of node j was delayed by {values.time(coupling.delay, 'link')}."


def couplings(values: Values) -> Iterator[str]:
    said = "topology k layer layers delay law memristor hub hub_gain sense links directed file weights"
    for coupling in values.plan.couplings:
        yield _topology(values, coupling)
        yield values.others(coupling, said + " neighbours p graph")
        yield from _law(values, coupling)
    if learned := values.plan.experiment.learned:
        origin = f"another run ({learned.origin})" if learned.origin else "another run"
        yield (
            f"In place of those initial values, each link's {', '.join(learned.links)} started as it had ended in "
            f"{origin}. The data file lists these values."
        )
    if not values.plan.couplings:
        yield "There were no links."


def _stimulus(values: Values, stimulus: Stimulus) -> Iterator[str]:
    texts = {"beta": "0"} | {
        key: values.time(value) if key in _TIMES else values.text(value)
        for key, value in stimulus.given().items()
        if key != "samples"
    }
    target = f'layer "{stimulus.layer}"' if stimulus.layer else "every node"
    if stimulus.nodes:
        target = f"node{'s' * (len(stimulus.nodes) > 1)} {listed(map(str, stimulus.nodes))}"
    signal = _SIGNALS.get(stimulus.kind, 'a "{kind}" stimulus').format_map(texts)
    yield f"The input {'K' if stimulus.input == 'fast' else 'S'} of {target} received {signal}."
    if stimulus.kind in NOISES:
        yield (
            "It was the same for all these nodes." if stimulus.common else "It was independent for each node."
        )
    if trigger := stimulus.trigger:
        every = f"one in every {values.text(trigger.every)} spikes" if trigger.every else "each spike"
        yield f"It was triggered by {every} of node {trigger.node}, after {values.time(trigger.after or 0.0)}."
    details = {
        "start": "It was applied from t = {}.",
        "period": "It was repeated with a period of {}.",
        "count": "The number of repetitions was {}.",
        "stagger": "In trial i of n it began (i − 1)/n × {} later.",
    }
    if stimulus.kind == "waveform":
        details |= {"amplitude": "It was scaled by {}.", "spacing": "Its samples were {} apart."}
    yield from (sentence.format(texts[key]) for key, sentence in details.items() if key in texts)
    said = "kind layer nodes input amplitude omega width trigger formula file samples sigma alpha beta common"
    yield values.others(stimulus, " ".join([said, *details]))


def _steps(values: Values) -> Iterator[str]:
    """Yield the steps. A knob that stands in one has the value with which the run began."""
    steps = values.plan.steps
    for step in steps[:MOST_LISTED]:
        verb = "was ramped linearly" if step.ramp else "was set"
        changes = [f"{name} {verb} to {values.text(value)}" for name, value in step.set.items()]
        over = f" over {values.time(step.ramp)}" if step.ramp else ""
        switch = (
            [] if step.couple is None else [f"the coupling was switched {'on' if step.couple else 'off'}"]
        )
        yield f"At t = {values.time(step.at)}, {listed([*(each + over for each in changes), *switch])}."
    if any(isinstance(value, Formula) for step in steps for value in step.set.values()):
        yield "The formulas of these steps use the values at the start."
    if len(steps) > MOST_LISTED:
        yield f"The data file lists the other {counted(len(steps) - MOST_LISTED, 'step')}."


def protocol(values: Values, swept: list[str]) -> Iterator[str]:
    """Yield the stimuli and the steps, and the value of each knob that the text calls by its name."""
    plan = values.plan
    experiment = plan.experiment
    if shared := experiment.shared:
        yield f"The whole network shared the variables {equations(shared.equations)}."
        yield f"Their parameters were {values.settings(shared.defaults)}." if shared.defaults else ""
        yield f"They began at {values.settings(shared.start)}." if shared.start else ""
        yield values.others(shared, "equations defaults start")
    for stimulus in plan.stimuli:
        yield from _stimulus(values, stimulus)
    formulas = (setting for _, setting in settings_in(experiment) if isinstance(setting, Formula))
    named = {*values.varied, *(name for formula in formulas for name in formula.names)} - {*swept}
    if knobs := [f"{name} = {number(value)}" for name, value in plan.params.items() if name in named]:
        yield f"At the start, {listed(knobs)}."
    yield from _steps(Values(plan, swept))
