"""The predictor's part of a network. The estimated states themselves lie in the rows of its models."""

from ...compiled import Fixed, Lanes, Rows, Struct


class NodeEstimate(Struct):
    """The values that the predictor keeps for one node, besides its estimated states."""

    fresh: Lanes  # This is 1 where the estimate is to begin anew.
    miss: Lanes  # This is u as read, less u as foreseen.
    linked_K: Lanes  # The links give this in the present stage of RK4.
    linked_S: Lanes
    mean_K: Lanes  # The links give this on average over the tick.
    mean_S: Lanes
    early_K: Lanes  # This is the mean of K × (1/2 - the share of the tick that has passed).
    growth: Lanes  # An error in u grows by this share in one tick.
    off_u: Lanes  # This is the distance from the start, once the node has been steered there.
    off_v: Lanes


class Trim(Struct):
    """One node's trim. Its outputs become fast_gain × K + bias, and slow_gain × S."""

    fast_gain: Lanes
    slow_gain: Lanes
    v_scale: Lanes  # The experiment's v is this many times the circuit's.
    u_shift: Lanes  # The experiment's u is this much above the reading.
    bias: Lanes  # This holds for the present stage of RK4.
    mean_bias: Lanes
    early_bias: Lanes


class Predictor(Struct):
    """The estimate of the generators' states, which serves to predict, to steer and to trim."""

    estimates: Rows[NodeEstimate]  # There is one for each node, or none at all.
    trims: Rows[Trim]  # The same holds here.
    steer_ticks: Fixed[int]
    fallback: Lanes  # This is 1 if the loop is also stable without the prediction.

    entry: int  # This is the address of the predictor's tick.
    elapsed_ticks: int  # This is the argument of that tick.
    steering: int  # This is 1 before t = 0.
    knows_ahead: int  # This is 1 if the last tick has kept its estimate of the tick after it.
    arrivals: int  # The steering has ended so many times.
    largest_u: Lanes  # No reading has been larger.
