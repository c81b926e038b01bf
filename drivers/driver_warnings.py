"""NI-DAQmx's warnings during set-up, which the nidaqmx package passes only to Python's `warnings`."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from nidaqmx.errors import DaqWarning

from labrig.loop.backend import Distortion

from . import c_library
from .status_codes import UNSETTLED_INPUTS


@contextlib.contextmanager
def collecting_warnings(codes: list[int]) -> Iterator[None]:
    """Add the code of each new warning of the driver to `codes`. Other warnings take their usual course."""

    def collect(message: Warning | str, *details: Any) -> None:
        if not isinstance(message, DaqWarning):
            show(message, *details)
        elif message.error_code not in codes:
            codes.append(message.error_code)

    with warnings.catch_warnings():
        warnings.simplefilter("always", DaqWarning)
        show, warnings.showwarning = warnings.showwarning, collect  # type: ignore[assignment]
        yield


def describe_warning(code: int, when: str) -> str:
    """Return the driver's own words for a warning, which is a `Distortion` if it means that readings are wrong."""
    text = f"NI-DAQmx gave warning {code} {when}: {c_library.status_text(code, latest=False)}"
    if code == UNSETTLED_INPUTS:
        return Distortion(
            f"{text} Each input then picks up the one before it, which would pass for coupling. "
            "Lower convert_rate, and the rate if the scan no longer fits."
        )
    return text
