"""The parts of a network that every tick works on."""

from ...compiled import Code, Fixed, Lanes, Rows, Slot, Struct


class Group(Struct):
    """The nodes of one model, or the links of one law, with the routines that their use calls for."""

    rows: Rows[Struct]
    begin: Code  # Set the states to their start.
    advance: Code  # Move the states on by one tick, under constant inputs.
    couple: Code  # Add the links' outputs to their nodes' inputs.
    weigh: Code  # Add to the nodes' loads, and limit the length of the next integration step.
    stage: Code  # Take one stage of RK4, with everything coupled.
    judge: Code  # Raise the step's error to that of these rows.
    settle: Code  # Keep the step if it was accepted, or else take it back.
    fire: Code  # Let the events happen that are due.
    react: Code  # Do the same for the events that the samples set off, in a loop that predicts.
    peak: Code  # Set the signal of a neuron that was just reset to the peak before that.
    jump: Code  # Move the states by the noise that is owed.
    keep: Code  # Copy the states aside, where the record reads them.
    restore: Code  # Copy them back.
    keep_ahead: Code  # Do the same for the estimate of the next tick.
    restore_ahead: Code
    show: Code  # Set the signals to the states' voltages.
    propagate: Code  # Let the covariance of an estimate grow by one tick.
    correct: Code  # Correct an estimate by the samples.
    steer: Code  # Set the inputs that lead to the start.
    arrive: Code  # Note how far the states are from the start.


class Mean(Struct):
    """The mean of the signals from `first` up to `last`, which is stored as one more signal."""

    first: Fixed[int]
    last: Fixed[int]
    signal: Fixed[int]


class Echo(Struct):
    """A signal as it was some time ago."""

    delay: Lanes
    source: Fixed[int]


class History(Struct):
    """The signals' past, for delays and for extrapolation."""

    values: Rows[Slot]  # This is a ring of steps × present signals.
    echoes: Rows[Echo]
    present: Fixed[int]  # So many signals are not echoes.
    baseline_ticks: Fixed[int]  # An extrapolation takes its slope over so many ticks.
    extrapolated_ticks: Fixed[float]

    newest: int  # This is the row that was written last.
    length: int  # So many steps have passed since the history began.


class Drive(Struct):
    """One node's inputs as they reach it, one latency after they were written."""

    written_K: Lanes
    written_S: Lanes
    older_K: Lanes  # This still acts for the first `late_share` of the next tick.
    older_S: Lanes
    K: Lanes
    S: Lanes


class DelayLine(Struct):
    """The outputs that have been written and do not act yet."""

    drives: Rows[Drive]  # There is one for each node, or none at all.
    pending: Rows[Slot]  # This is a ring of `ticks` × drives × (K, S).
    ticks: Fixed[int]
    late_share: Fixed[float]  # The latency is `ticks` and this share of one more.

    acting: int  # This row of `pending` acts next.


class Neuron(Struct):
    """The voltages of one software neuron."""

    node: Fixed[int]
    u: Lanes
    v: Lanes
    spike: Lanes  # This has the meaning of `Node.spike`.


class Software(Struct):
    """The neurons that exist only in the loop."""

    models: Rows[Group]
    neurons: Rows[Neuron]
    states: Rows[Slot]  # The predictor takes the neurons' states from here.


class Moment(Struct):
    """The point at which the equations are being evaluated. Routines and numba's code meet here."""

    time_tu: Lanes
    left_tu: Lanes  # So much remains of the span that is being crossed.
    steps: Lanes  # The built-in models need so many steps for it.
    longest_tu: Lanes  # The terms in t allow a step of this length.
    step_tu: Lanes
    error: Lanes  # This is the step's estimated error, as a share of the tolerance.
    crossing: Lanes  # The first event is due at this share of the step.
    accepted: Lanes
    fired: Lanes  # This is 1 if an event has just happened in any lane.

    first: float  # This is 1 in a step's first stage. The next six fields are those of `rk4.Stage`.
    weight: float
    probe_weight: float
    error_weight: float
    by_slope: Lanes
    by_total: Lanes
    by_probe: Lanes

    coupled: float  # This is 1 while the nodes' inputs come from the links, and 0 while they are outputs.
    predicting: float  # This is 1 while the integration runs ahead of the samples.
    steering: Lanes  # This is 1 before t = 0.
    lost: Lanes  # This is 1 where the estimate has diverged.
    inaccurate: Lanes  # This is 1 where an integration has missed its tolerance in this tick.
    unbounded: Lanes  # This is 1 where a state has grown past all bounds.
    endless: Lanes  # This is 1 where an event fires without end.
    crowded: Lanes  # This is 1 where a neuron has been reset twice in this tick.
    overlong: Lanes  # This is 1 where a delay of [shared] has left its range in this tick.


class Controller(Struct):
    """The routines that size the steps of the whole network by their error."""

    rows: Rows[Struct]
    begin: Code
    choose: Code
    decide: Code


class Integrator(Struct):
    """The integrator of the network as a whole, which a continuous rig and the predictor use."""

    models: Rows[Group]
    controllers: Rows[Controller]  # There is one if the equations are the user's own, and otherwise none.
    reach: Fixed[float]  # An RK4 step spans at most so many time constants.
    most_steps: Fixed[float]  # A tick takes at most so many steps.
    watches_errors: Fixed[int]  # Some part of the network, or of the simulated bench, is error-controlled.


class SharedCode(Struct):
    """The routines that work out the variables of [shared], apart from its means."""

    rows: Rows[Struct]
    prepare: Code  # Set the states' signals, and the delays that follow from the states.
    show: Code  # Set the definitions' signals.


class SharedMean(Struct):
    """The mean of an expression over some nodes, which are its rows."""

    rows: Rows[Struct]
    add: Code
    signal: Fixed[int]


class SharedVariables(Struct):
    """The variables of [shared]. Their states move as those of one more law."""

    code: Rows[SharedCode]  # There is one, or none.
    means: Rows[SharedMean]
    values: Rows[Slot]  # These are the variables at the tick's time, in the order of `Plan.shared_names`.
    first: Fixed[int]  # They stand among the signals from here on.


class GainWatch(Struct):
    """The watch on laws whose gain grows with their states."""

    enabled: Fixed[int]
    limit: Lanes  # Past this gain the loop is unstable.
    top: Lanes  # This is the largest size of a watched gain in this tick.


class Check(Struct):
    """One node's part in the audit of an output."""

    lag_ticks: Fixed[float]  # Its sample is taken so long after the tick's time.
    u: Lanes  # This was read last.
    K: Lanes  # This is the output that is being audited.
    S: Lanes
    true_K: Lanes  # This is the laws' mean while that output acted.
    true_S: Lanes
    last_K: Lanes  # This is the laws' value at the last sample.
    last_S: Lanes


class Audit(Struct):
    """Sums that say how well the loop keeps to the equations. The fields in AUDITED build up until cleared."""

    checks: Rows[Check]  # There is one for each node, or none at all.
    scanning: Fixed[int]

    error: Lanes  # The coupling error is the square root of `error` / `size`.
    size: Lanes
    floor: Lanes  # A `size` below this counts as this.
    misses: Lanes  # This sums the mean squared miss of the prediction over the ticks.
    dropped: Lanes  # This counts the ticks on which the estimate had diverged.
    off_u: Lanes  # This is the largest distance of a steered node from its start.
    off_v: Lanes
    trim: Lanes  # This sums the mean square of the trim over the ticks.

    slight: Lanes  # One output adds this to `floor`.
    countdown: int
    count: int
    age_ticks: int  # The audited output was written so long ago.
    acted_ticks: int  # It acted for so long.


# Recordings store these as columns, so a new one goes at the end.
AUDITED = ("error", "size", "floor", "misses", "dropped", "off_u", "off_v", "trim")
PEAKS = ("off_u", "off_v")  # Of these a run keeps the largest value. It sums the others.


class Feedback(Struct):
    """A periodic target for the nodes' u, and the gain that keeps them on it."""

    targets: Rows[float]  # This is one period, as phases × nodes.
    gain: float
    first_cycle: float  # The target has made so many cycles at tick 0.
    cycles_per_tick: float
    free_cycles: float  # The feedback lets go for the first `free_cycles` of every `repeat_cycles`.
    repeat_cycles: float
