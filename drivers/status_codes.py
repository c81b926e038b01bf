"""What each NI-DAQmx status code means for a run, and what to do about it."""

from labrig.errors import InputError, LabrigError, RunError

LATE_WARNINGS = (209800, 209801, 209802)  # +209803 is unrelated to -209803
LATE_WRITE = -209801  # where an output task will not make a warning of it
WATCHDOG_EXPIRED = (-200644, -200678, -201434, -201478)
NO_WATCHDOG = -200662
WATCHDOG_WANTS_ALL_LINES = -209813
WATCHDOG_WANTS_ONE_STATE_TYPE = -209817
UNSETTLED_INPUTS = 200011  # a warning: the scan is too quick for each input to settle
_MISSED_EDGES = (-209800, -209801, -209802, -209803, -201027, -200714, -200795, -200010, -200361, -200279)
_NO_OUTPUT_READY = (-200018, -200621)
TOO_LATE = _MISSED_EDGES + _NO_OUTPUT_READY
NO_HARDWARE_TIMING = (-209857, -200821, -200863, -201025, -201116)
NO_SHARED_CLOCK = (-89125, -89136)
ODD_INPUT_COUNT = -200820
GONE = (-201003, -88705, -88709, -200324)
ABORTING = -88710  # a task, or the whole card: only trying again tells which

_OR_CLOCKED_INPUT = 'set timing = "clocked-input", whose outputs need no clock'

# The rig file asks for what the cards cannot do.
_REFUSALS: dict[tuple[int, ...], str] = {
    NO_HARDWARE_TIMING: (
        'A card lacks hardware-timed single point. Set timing = "clocked-input" if only the outputs lack it, '
        'and otherwise "on-demand". "labrig check" tries each.'
    ),
    (ODD_INPUT_COUNT,): "This card wants an even number of inputs. Leave one of its inputs free as a spare.",
    (-200081, -200332, -201410): (
        "The rate is too high for this many channels. Lower rate, or raise convert_rate."
    ),
    (-200335,): "The card cannot convert so fast. Lower convert_rate.",
    (-200077,): "A card does not take a setting. Check rate, convert_rate, range_v and terminal.",
    (-200170, -200220): 'A card or a channel does not exist. "labrig devices" lists the names.',
    (-89125,): (
        "The cards cannot share a clock. In NI MAX, identify the PXI chassis or add the RTSI cable; "
        f"or {_OR_CLOCKED_INPUT}."
    ),
    (-89136,): (
        f"These cards have no route for a shared clock. Keep the inputs on one card and {_OR_CLOCKED_INPUT}; "
        "or use other cards."
    ),
}
# Something has gone wrong with a card, or with the computer.
_FAILURES: dict[tuple[int, ...], str] = {
    _MISSED_EDGES: (
        'The computer fell behind the card. Lower rate; "labrig check" finds a rate and a timing that it holds.'
    ),
    _NO_OUTPUT_READY: f"An edge of the clock found no output ready. Lower rate, or {_OR_CLOCKED_INPUT}.",
    WATCHDOG_EXPIRED: (
        "The card's watchdog expired, and set the safe level. Close other programs, or raise "
        "watchdog_timeout. If the card stays locked, disconnect the generators and reset it in NI MAX."
    ),
    (-200019,): (
        "A conversion began before the last had ended. Lower convert_rate or rate, and check a shared clock "
        "for glitches."
    ),
    (-200561,): "An output was outside the card's range. Lower output_limit_v.",
    (-200284, -200474): "The card gave no sample in time. Check its cable and the clock between the cards.",
    (-50103, -200022): "Another program holds the card. Close it, and any test panel of NI MAX.",
    (-89137, -89126): "Another program holds the clock's line. Close it, or reset the card in NI MAX.",
    (-50152,): (
        "The card reports a hardware fault. Run its self-test in NI MAX. On Linux the IOMMU is a suspect: "
        "if dmesg shows faults of it, try with it switched off."
    ),
    (*GONE, ABORTING): "The card is gone. Check its cable and power, then reset it in NI MAX.",
}


def is_failure(code: int) -> bool:
    """Return whether the code is known to tell of the card's state, and not of what the card can do."""
    return any(code in codes for codes in _FAILURES)


def explain(code: int, text: str) -> str:
    """Return the driver's own text, and then the remedy."""
    remedies = (remedy for codes, remedy in (_REFUSALS | _FAILURES).items() if code in codes)
    remedy = next(remedies, "Run the card's self-test in NI MAX, and look the code up at ni.com.")
    return f"NI-DAQmx error {code}: {' '.join(text.split())}\n{remedy}"


def set_up_error(code: int, text: str, rig_source: str) -> LabrigError:
    kind = InputError if any(code in codes for codes in _REFUSALS) else RunError
    return kind(f"{rig_source}: {explain(code, text)}")
