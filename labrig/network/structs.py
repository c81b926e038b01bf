"""A network as compiled code sees it. Values are in model units, and times in tu, unless a name says volts."""

from ..compiled import Fixed, Lanes, Rows, Slot, Struct
from ..compiled.noise import Stream


class Pin(Struct):
    """One node's terminals. The backend fills the inputs, and the loop the outputs."""

    input_v: Lanes
    slow_input_v: Lanes
    output_v: Lanes
    slow_output_v: Lanes


class Node(Struct):
    u: Lanes  # as read
    v: Lanes
    K: Lanes  # to the fast input
    S: Lanes  # to the slow input
    load: Lanes  # the summed size of its links' gains; kept only for continuous rigs
    first_link: Fixed[int]
    last_link: Fixed[int]


class Scale(Struct):
    """One terminal: model units = (volts - offset) × units_per_volt, and back."""

    units_per_volt: Fixed[float]
    volts_per_unit: Fixed[float]
    offset_v: Fixed[float]
    rail_v: Fixed[float]
    low: Fixed[float]  # an output's limits
    high: Fixed[float]
    safe: Fixed[float]


class Link(Struct):
    """K[target] += gain × memristor's gain × (signals[plus] - signals[minus])."""

    gain: Lanes
    plus: Fixed[int]
    minus: Fixed[int]
    memristor: Fixed[int]  # -1 for none


class Memristor(Struct):
    """z' = u[plus] - u[minus], and gain = k (a + b z²), its size capped."""

    z: Lanes
    gain: Lanes
    k: Lanes
    a: Lanes
    b: Lanes
    max_gain: Lanes
    z0: Lanes
    plus: Fixed[int]
    minus: Fixed[int]


class Echo(Struct):
    """A node's voltage some time ago. Echoes follow the nodes in `signals`."""

    delay: Lanes
    source: Fixed[int]


class Stimulus(Struct):
    kind: Fixed[int]
    first_feed: Fixed[int]
    last_feed: Fixed[int]
    amplitude: Lanes  # for noise, the scale of one step's increment
    turns_per_tu: Lanes
    start: Lanes
    width: Lanes
    period: Lanes
    count: Lanes
    alpha: Lanes
    beta: Lanes
    shift_turns: Lanes
    scale: Lanes


class Feed(Struct):
    """One stimulus reaching one input."""

    inlet: Fixed[int]
    level: Lanes  # of random steps
    step: Lanes


class Inlet(Struct):
    """What the stimuli give one input. The nodes' fast inputs come first, then their slow ones."""

    held: Lanes  # for this step
    owed: Lanes  # noise not yet delivered, as level × time
    kick: float  # a pulse fired by hand


class Network(Struct):
    nodes: Rows[Node]
    pins: Rows[Pin]
    inputs: Rows[Scale]  # fast, then slow, as for the inlets
    outputs: Rows[Scale]
    links: Rows[Link]  # in the order of their targets
    signals: Rows[Slot]  # the voltages that links use
    memristors: Rows[Memristor]
    echoes: Rows[Echo]
    stimuli: Rows[Stimulus]
    feeds: Rows[Feed]
    streams: Rows[Stream]  # one a feed
    inlets: Rows[Inlet]
    history: Rows[Slot]  # a ring of steps × nodes

    tick_tu: Fixed[float]
    step_tu: float  # of the history and the stimuli: a tick, or on a continuous rig a slice of one
    continuous: Fixed[int]
    reads_slow: Fixed[int]
    writes_slow: Fixed[int]
    predicted_ticks: Fixed[float]
    baseline_ticks: Fixed[int]
    gain_limit: Lanes  # past this a memristor makes the loop unstable

    tick: int
    origin_tick: int  # where the stimuli's time is 0
    beginning: int  # no time has passed for the memristors yet
    newest: int  # the history's row
    remembered: int  # steps since the history began
    resting: Fixed[int]
    kicked: Fixed[int]
    kick_left_tu: float
    troubles: Lanes  # of this tick: a sum of Trouble flags
