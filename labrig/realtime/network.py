"""A network as compiled code sees it. Values are in model units, and times in tu, unless a name says volts."""

from ..compiled import Code, Fixed, Lanes, Rows, Slot, Struct
from ..compiled.noise import Stream
from .stimuli.triggers import Volley
from .stimuli.waveforms import Waveform


class Pin(Struct):
    """One channel's terminals. The backend fills the inputs, and the loop the outputs."""

    input_v: Lanes
    slow_input_v: Lanes
    output_v: Lanes
    slow_output_v: Lanes


class Node(Struct):
    u: Lanes  # as read
    v: Lanes
    K: Lanes  # to the fast input
    S: Lanes  # to the slow input
    load: Lanes  # the summed size of its links' gains, once they have been weighed


class Scale(Struct):
    """One terminal: model units = (volts - offset) × units_per_volt, and back."""

    node: Fixed[int]
    units_per_volt: Fixed[float]
    volts_per_unit: Fixed[float]
    offset_v: Fixed[float]
    rail_v: Fixed[float]
    low: Fixed[float]  # an output's limits
    high: Fixed[float]
    safe: Fixed[float]


class Group(Struct):
    """The nodes of one model, or the links of one law, with those routines that their use calls for."""

    rows: Rows[Struct]
    begin: Code  # states to their start
    advance: Code  # by one tick, with the inputs held
    couple: Code  # add the links' outputs to their nodes' inputs
    weigh: Code  # add to the nodes' loads, and raise the steps needed
    stage: Code  # one of RK4, with everything coupled
    jump: Code  # by the noise that is owed
    keep: Code  # copy the states aside, where the record reads them
    restore: Code  # and back
    show: Code  # the states' voltages, as signals
    doubt: Code  # let an estimate's uncertainty grow by a tick
    correct: Code  # an estimate, by the samples
    steer: Code  # set the inputs that lead to the start
    arrive: Code  # note how far from it the states are


class Mean(Struct):
    """The mean of some signals, as one more."""

    first: Fixed[int]
    last: Fixed[int]
    signal: Fixed[int]


class Echo(Struct):
    """A signal some time ago."""

    delay: Lanes
    source: Fixed[int]


class Moment(Struct):
    """When the equations are being evaluated."""

    time_tu: Lanes
    left_tu: Lanes  # of the span being crossed
    steps: Lanes  # that it needs
    first: float  # 1 in a step's first stage
    weight: float  # of this stage's slope in the mean
    by_slope: Lanes  # the next stage's state is the step's start, plus these shares of the slope and the mean
    by_mean: Lanes
    steering: Lanes  # 1 before t = 0
    lost: Lanes  # 1 where the estimate has diverged


class Drive(Struct):
    """One node's inputs as they reach it, a latency after they were written."""

    written_K: Lanes
    written_S: Lanes
    older_K: Lanes  # which still acts for the first `late_share` of the next tick
    older_S: Lanes
    K: Lanes
    S: Lanes


class Estimate(Struct):
    """Beside the estimate of one node's states."""

    fresh: Lanes  # 1 where it is to begin anew
    miss: Lanes  # u as read, less u as foreseen
    linked_K: Lanes  # in this stage of RK4
    linked_S: Lanes
    mean_K: Lanes  # over the tick
    mean_S: Lanes
    off_u: Lanes  # from the start, once steered there
    off_v: Lanes


class Check(Struct):
    """One node's part in the audit of an output."""

    lag_ticks: Fixed[float]  # of its sample, within the scan
    u: Lanes  # as last read
    K: Lanes  # the output
    S: Lanes
    true_K: Lanes  # the laws' mean while it acted
    true_S: Lanes
    last_K: Lanes  # their value at the last sample
    last_S: Lanes


class Audit(Struct):
    """How well the loop keeps to the equations. The AUDITED fields add up until they are cleared."""

    error: Lanes  # the coupling error is the root of this over `size`
    size: Lanes
    floor: Lanes  # the least size that counts
    misses: Lanes  # the nodes' mean squared miss, summed over the ticks
    dropped: Lanes  # ticks on which the estimate had diverged
    off_u: Lanes  # the largest of any node, once steered to the start
    off_v: Lanes
    slight: Lanes  # what one output adds to the floor
    countdown: int
    count: int
    age_ticks: int  # of the output in hand
    held_ticks: int


AUDITED = ("error", "size", "floor", "misses", "dropped", "off_u", "off_v")


class Neuron(Struct):
    """A software neuron."""

    node: Fixed[int]
    u: Lanes
    v: Lanes


class Stimulus(Struct):
    kind: Fixed[int]
    stepped: Fixed[int]  # the experiment has steps
    first_feed: Fixed[int]
    last_feed: Fixed[int]
    formula: Fixed[int]
    volleys: Rows[Volley]  # one, or none
    waveforms: Rows[Waveform]  # likewise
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

    ticks: int  # since t = 0, up to and with the last that set it
    time_tu: Lanes
    level: Lanes  # at that time; for a sine its phase at t = 0, and for a pulse the share of the step
    slope: Lanes  # of a waveform; for a sine, the frequency that the phase goes with
    fired: Lanes  # a pulse's amplitude, in the tick in which it begins


class Formula(Struct):
    rows: Rows[Struct]
    work_out: Code  # its stimulus's level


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
    pins: Rows[Pin]  # one a channel
    inputs: Rows[Scale]  # each channel's fast one, and then the slow ones
    outputs: Rows[Scale]
    signals: Rows[
        Slot
    ]  # what links see: each node's u, each node's v if any law uses it, means, and then echoes
    means: Rows[Mean]
    echoes: Rows[Echo]
    history: Rows[Slot]  # a ring of steps × the signals before the echoes
    laws: Rows[Group]
    memories: Rows[Group]  # those of the laws that have states
    models: Rows[Group]  # of all nodes, where the network is integrated as a whole
    software: Rows[Group]
    neurons: Rows[Neuron]
    drives: Rows[Drive]  # one a node, or none
    pending: Rows[Slot]  # a ring of `latency` ticks × drives × (K, S)
    estimates: Rows[Estimate]  # one a node, or none
    checks: Rows[Check]  # likewise
    audit: Audit
    moment: Moment
    stimuli: Rows[Stimulus]
    formulas: Rows[Formula]
    feeds: Rows[Feed]
    streams: Rows[Stream]  # one a feed
    inlets: Rows[Inlet]

    tick_tu: Fixed[float]
    step_tu: float  # of the history and the stimuli: a tick, or on a continuous rig a slice of one
    continuous: Fixed[int]
    present: Fixed[int]  # how many signals are no echoes
    couples_by_v: Fixed[int]
    reads_slow: Fixed[int]
    writes_slow: Fixed[int]
    latency: Fixed[int]
    late_share: Fixed[float]  # of a tick, on top of that
    scanning: Fixed[int]
    by_model: Fixed[int]  # the latency is made up for through the generators' equations …
    predicted_ticks: Fixed[float]  # … or along a line, this far
    steer_ticks: Fixed[int]
    fallback: Lanes  # 1 if the loop is stable without the model too
    reach: Fixed[float]  # of an RK4 step, in time constants
    most_steps: Fixed[float]  # in a tick
    baseline_ticks: Fixed[int]
    watches_gain: Fixed[int]
    gain_limit: Lanes  # past this a law's growing gain makes the loop unstable

    tick: int
    origin_tick: int  # where the stimuli's time is 0
    beginning: int  # no time has passed for the laws and the software neurons yet
    newest: int  # the history's row
    remembered: int  # steps since the history began
    acting: int  # the row of `pending` that acts next
    estimator: int  # the address of its tick, which takes `elapsed_ticks`
    elapsed_ticks: int
    steering: int  # the time is before 0
    arrivals: int  # how often it has ended
    largest_u: Lanes  # that has been read
    resting: Fixed[int]
    kicked: Fixed[int]
    kick_left_tu: float
    top_gain: Lanes  # the largest size of a watched gain, in this tick
    troubles: Lanes  # of this tick: a sum of Trouble flags
