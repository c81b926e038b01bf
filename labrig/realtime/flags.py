"""What can be wrong with a tick. The values are the bits of a recording's /flags."""

CLIPPED = 1  # an output was limited
RAILED = 2  # an input was at its converter's rail
LATE = 4
MISSED = 8  # ticks before this one never ran
OVERGAIN = 16  # a law's growing gain is past the loop's stability limit
DEFERRED = 32  # part of the noise waits for a later tick
NON_FINITE = 64
OSCILLATING = 128  # found by the measures, not by the loop

NAMES = {
    CLIPPED: "clipped",
    RAILED: "railed",
    LATE: "late",
    MISSED: "missed",
    OVERGAIN: "overgain",
    DEFERRED: "deferred",
    NON_FINITE: "non_finite",
    OSCILLATING: "oscillating",
}
