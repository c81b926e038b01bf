"""What each NI-DAQmx status code means for a run, and what to do about it."""

from labrig.errors import InputError, LabrigError, RunError

LATE_WARNINGS = (209800, 209801, 209802)  # +209803 is unrelated to -209803
WATCHDOG_EXPIRED = (-200644, -200678, -201434, -201478)
TOO_LATE = (-209800, -209801, -209802, -209803, -201027, -200714, -200795)
NO_HARDWARE_TIMING = (-209857, -200821, -200863)
ODD_INPUT_COUNT = -200820
GONE = (-201003, -88705, -88709)

# The rig file asks for what the cards cannot do.
_REFUSALS: dict[tuple[int, ...], str] = {
    NO_HARDWARE_TIMING: 'A card lacks hardware-timed single point. Set timing = "on-demand".',
    (ODD_INPUT_COUNT,): "This card wants an even number of inputs. Leave one of its inputs free as a spare.",
    (-200081, -200332): "The rate is too high for this many channels. Lower rate, or raise convert_rate.",
    (-200077,): "A card does not take a setting. Check rate, convert_rate, range_v and terminal.",
    (-200170, -200220): 'A card or a channel does not exist. "labrig devices" lists the names.',
    (-89125,): (
        "The cards cannot share a clock. In NI MAX, identify the PXI chassis or add the RTSI cable; "
        'or set timing = "on-demand".'
    ),
}
_FAILURES: dict[tuple[int, ...], str] = {
    TOO_LATE: 'The computer fell behind the card. Lower rate; "labrig check" finds one that it holds.',
    WATCHDOG_EXPIRED: (
        "The card's watchdog expired, and set the safe level. Close other programs, or raise "
        "watchdog_timeout. If the card stays locked, reset it in NI MAX."
    ),
    (-200561,): "An output was outside the card's range. Lower output_limit_v.",
    (-200284, -200474): "The card gave no sample in time. Check its cable and the clock between the cards.",
    (-50103,): "Another program holds the card. Close it, and any test panel of NI MAX.",
    GONE: "The card is gone. Check its cable and power, then reset it in NI MAX.",
}


def explain(code: int, text: str) -> str:
    """The driver's own text, and then the remedy."""
    remedies = (remedy for codes, remedy in (_REFUSALS | _FAILURES).items() if code in codes)
    remedy = next(remedies, "Run the card's self-test in NI MAX, and look the code up at ni.com.")
    return f"NI-DAQmx error {code}: {' '.join(text.split())}\n{remedy}"


def set_up_error(code: int, text: str, rig_source: str) -> LabrigError:
    kind = InputError if any(code in codes for codes in _REFUSALS) else RunError
    return kind(f"{rig_source}: {explain(code, text)}")
