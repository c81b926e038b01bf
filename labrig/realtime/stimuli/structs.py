"""The stimuli as compiled code sees them."""

from ...compiled import Code, Fixed, Lanes, Rows, Struct
from ...compiled.noise import Stream
from .triggers import Volley
from .waveforms import Waveform


class StimulusRow(Struct):
    """The settings and the state of one stimulus."""

    kind: Fixed[int]
    stepped: Fixed[int]  # This is 1 if the experiment has steps.
    first_feed: Fixed[int]
    last_feed: Fixed[int]
    formula: Fixed[int]
    volleys: Rows[Volley]  # A triggered pulse has one, and any other stimulus has none.
    waveforms: Rows[Waveform]  # A waveform has one.
    amplitude: Lanes  # For noise, this is the scale of one step's increment.
    turns_per_tu: Lanes
    start: Lanes
    width: Lanes
    period: Lanes
    count: Lanes
    alpha: Lanes
    beta: Lanes
    shift_turns: Lanes
    scale: Lanes

    ticks: int  # This counts the ticks since t = 0, including the last one that set the stimulus.
    time_tu: Lanes
    # For a sine this is its phase at t = 0, and for a pulse the share of the step that it covers.
    level: Lanes
    slope: Lanes  # For a sine this is the frequency that the phase belongs to.
    fired: Lanes  # This is a pulse's amplitude, in the tick in which the pulse begins.


class FormulaCode(Struct):
    """The routines of one stimulus that is a formula."""

    rows: Rows[Struct]
    evaluate: Code  # Set the stimulus's level.
    weigh: Code  # Limit the length of the next integration step.


class Feed(Struct):
    """The connection from one stimulus to one input."""

    inlet: Fixed[int]
    level: Lanes  # Random steps keep their level and their number here.
    step: Lanes


class Inlet(Struct):
    """The sum of all stimuli at one input."""

    level: Lanes  # This lasts for the present step.
    owed: Lanes  # This noise has not been delivered yet. Its unit is level × time.
    kick: float  # This is the amplitude of a pulse that was fired by hand.


class Stimuli(Struct):
    """All stimuli of a network."""

    sources: Rows[StimulusRow]
    formulas: Rows[FormulaCode]
    feeds: Rows[Feed]
    streams: Rows[Stream]  # There is one for each feed.
    inlets: Rows[Inlet]  # The nodes' fast inputs come first, and then their slow ones.
    kicked: Fixed[int]
    kick_left_tu: float
