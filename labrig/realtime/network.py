"""A network as compiled code sees it. Values are in model units and times in tu, unless a name says otherwise."""

from ..compiled import Fixed, Lanes, Rows, Slot, Struct
from .prediction.structs import Predictor
from .stimuli.structs import Stimuli
from .tick.structs import (
    Audit,
    DelayLine,
    Feedback,
    GainWatch,
    Group,
    History,
    Integrator,
    Mean,
    Moment,
    SharedVariables,
    Software,
)


class Pin(Struct):
    """One channel's terminals. The backend fills the inputs, and the loop fills the outputs."""

    input_v: Lanes
    slow_input_v: Lanes
    output_v: Lanes
    slow_output_v: Lanes


class Node(Struct):
    """One node's voltages as they were read, and its inputs as they are to be written."""

    u: Lanes
    v: Lanes
    K: Lanes  # This goes to the fast input.
    S: Lanes  # This goes to the slow input.
    load: Lanes  # This is the summed size of its links' gains, once they have been weighed.
    spike: Lanes  # This is 1 plus the age, in ticks, of a reset since the last sample. With none it is 0.


class Scale(Struct):
    """The conversion at one terminal: model units = (volts - offset) × units_per_volt."""

    node: Fixed[int]
    units_per_volt: Fixed[float]
    volts_per_unit: Fixed[float]
    offset_v: Fixed[float]
    rail_v: Fixed[float]
    low: Fixed[float]  # An output stays between `low` and `high`.
    high: Fixed[float]
    safe: Fixed[float]


class Network(Struct):
    """The nodes, their terminals and their links, with one part for each further job of the tick."""

    nodes: Rows[Node]
    pins: Rows[Pin]  # There is one for each channel.
    inputs: Rows[Scale]  # The channels' fast terminals come first, and then their slow ones.
    outputs: Rows[Scale]
    signals: Rows[Slot]  # The links see these: each u, each v if any law uses it, the means, and the echoes.
    means: Rows[Mean]
    laws: Rows[Group]
    stateful_laws: Rows[Group]

    moment: Moment
    history: History
    delay_line: DelayLine
    software: Software
    integrator: Integrator
    gain_watch: GainWatch
    audit: Audit
    stimuli: Stimuli
    shared: SharedVariables
    predictor: Predictor
    feedback: Rows[Feedback]  # There is one while an orbit is being stabilised, and otherwise none.

    mode: Fixed[int]  # This is a CouplingMode.
    tick_tu: Fixed[float]
    # The history and the stimuli take this step: a tick, or a slice of one on a continuous rig.
    step_tu: float
    has_events: Fixed[int]
    couples_by_v: Fixed[int]
    reads_slow: Fixed[int]
    writes_slow: Fixed[int]
    resting: Fixed[int]  # While this is 1, the outputs stay at the safe level.

    tick: int
    origin_tick: int  # The experiment's time is 0 at this tick.
    beginning: int  # No time has passed yet for the laws and the software neurons.
    flags: Lanes  # This is the sum of this tick's flags.
