"""A protocol's steps as the loop takes them: words to store at given ticks, and settings that glide in between."""

from ...compiled import (
    Lanes,
    Rows,
    Slot,
    Struct,
    compiled,
    compiled_aside,
    fma,
    free_registers,
    store_word,
    where,
)

# A ramped setting follows polynomials of this degree. A Track has one field per coefficient.
DEGREE = 4


class Track(Struct):
    """One setting during a ramp, as a polynomial in the ticks since `start`. It is idle where `start` is NaN."""

    target: Slot
    start: Lanes
    c0: Lanes
    c1: Lanes
    c2: Lanes
    c3: Lanes
    c4: Lanes


class Schedule(Struct):
    # These are triples of tick, address and word. Each group of lanes has its own stretch of them, which ends with a
    # tick that never comes.
    writes: Rows[int]
    tracks: Rows[Track]
    next_write: int
    gliding: int  # This counts the ramps under way. The writes set it, and they also set the tracks.
    due_tick: int


@compiled_aside
def _catch_up(schedule: Schedule, tick: int) -> None:
    writes, place = schedule.writes, schedule.next_write
    while writes[place] <= tick:
        store_word(writes[place + 1], writes[place + 2])
        place += 3
    schedule.next_write = place
    schedule.due_tick = tick + 1 if schedule.gliding else writes[place]
    if schedule.gliding:
        for track in schedule.tracks:
            x = tick - track.start
            value = fma(fma(fma(fma(track.c4, x, track.c3), x, track.c2), x, track.c1), x, track.c0)
            track.target.value = where(x == x, value, track.target.value)


@compiled
def take_steps(schedule: Schedule, tick: int) -> None:
    """Bring the settings to what they are at this tick, however many ticks were missed."""
    if tick >= schedule.due_tick:
        _catch_up(schedule, tick)
        free_registers()  # A track stores into fields that are not Slots, so cached copies of those are stale.
