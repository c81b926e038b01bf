"""RK4 over one tick, with the generator's inputs held.

A step is a long chain of multiplications that wait on each other. It comes in two halves, so that a rig can begin
the steps of all its generators before it ends any: the processor overlaps such short chains, and not whole ones.
"""

from labrig.compiled import Lanes, Struct, anywhere, compiled, compiled_aside, fma, free_registers

from .generators import FHN, Generator, even_share, present_stiffness, slopes, stiffness


class Midway(Struct):
    """A step between its halves."""

    u: Lanes  # where the third slope is taken
    v: Lanes
    total_u: Lanes  # of the weighted slopes
    total_v: Lanes
    stiff: int  # one step may not be enough for this tick


@compiled
def _first_half(model: int, g: Generator, mid: Midway, K: Lanes, S: Lanes, share: Lanes) -> None:
    first_u, first_v = slopes(model, g, g.u, g.v, K, S)
    u, v = fma(share * g.half_u, first_u, g.u), fma(share * g.half_v, first_v, g.v)
    free_registers()
    du, dv = slopes(model, g, u, v, K, S)
    mid.total_u, mid.total_v = fma(2.0, du, first_u), fma(2.0, dv, first_v)
    mid.u, mid.v = fma(share * g.half_u, du, g.u), fma(share * g.half_v, dv, g.v)
    free_registers()


@compiled
def _second_half(model: int, g: Generator, mid: Midway, K: Lanes, S: Lanes, share: Lanes) -> None:
    du, dv = slopes(model, g, mid.u, mid.v, K, S)
    total_u, total_v = fma(2.0, du, mid.total_u), fma(2.0, dv, mid.total_v)
    u, v = fma(share * g.whole_u, du, g.u), fma(share * g.tick_tu, dv, g.v)
    free_registers()
    du, dv = slopes(model, g, u, v, K, S)
    g.u, g.v = fma(share * g.sixth_u, total_u + du, g.u), fma(share * g.sixth_v, total_v + dv, g.v)


@compiled_aside
def _in_steps(g: Generator, mid: Midway, K: Lanes, S: Lanes) -> None:
    """A lane that needs only one gets the same bits as from the two halves alone."""
    left = 1.0  # of the tick
    while anywhere(left > 0.0):
        needed = stiffness(g.model, g.u, slopes(g.model, g, g.u, g.v, K, S)[0]) * (left * g.pace)
        share = even_share(left, needed, g.pace)
        _first_half(g.model, g, mid, K, S, share)
        _second_half(g.model, g, mid, K, S, share)
        left -= share


@compiled
def _begin(model: int, g: Generator, mid: Midway, K: Lanes, S: Lanes) -> None:
    stiff = anywhere(present_stiffness(model, g.u, slopes(model, g, g.u, g.v, K, S)[0]) > g.mild)
    mid.stiff = stiff
    if not stiff:
        _first_half(model, g, mid, K, S, 1.0)


@compiled
def begin_tick(g: Generator, mid: Midway, K: Lanes, S: Lanes) -> None:
    if g.model == FHN:  # a constant model lets the live loop's compiler drop the others' branches
        _begin(FHN, g, mid, K, S)
    else:
        _begin(g.model, g, mid, K, S)


@compiled
def end_tick(g: Generator, mid: Midway, K: Lanes, S: Lanes) -> None:
    if mid.stiff:
        _in_steps(g, mid, K, S)
    elif g.model == FHN:
        _second_half(FHN, g, mid, K, S, 1.0)
    else:
        _second_half(g.model, g, mid, K, S, 1.0)
