"""Why setting up failed, in words for someone who does not know pip."""

from __future__ import annotations

import re
import sys
from pathlib import Path

from .pythons import OLDEST, PROVEN, dotted

NEEDED_GB = 1.0  # for the installed packages

# These patterns match error numbers, because the words beside them are in the computer's language.
_NO_DISK = r"\[Errno (28|122)\]|\[WinError (39|112)\]"
_NO_RIGHTS = r"\[Errno (1|13|30)\]|\[WinError (5|19|1260)\]"
_IN_USE = r"\[WinError 32\]"
_LONG_PATH = r"\[WinError 206\]|Long Path"
_UNREACHED = r"Retry\(total=0|Could not fetch URL|SSLError|ProxyError"
_BROKEN_OFF = (
    r"ReadTimeoutError|ProtocolError|IncompleteRead|incomplete-download|ConnectionError|HTTP error \d"
)
_MISSING = r"(?i)no matching distributions? (?:found for|available for your environment:)\s+([\w.-]+)"
_CHATTER = (
    r"$|WARNING|INFO|note:|[×│╰━╸]|.*: (started|finished)|"
    r"Looking in|Processing|Collecting|Downloading|Using cached|Obtaining"
)


class SetupError(Exception):
    """Setting up has failed. The text says what to do."""


class Unsuited(SetupError):
    """This Python will not do, and another may. The text is a sentence without its subject, that Python."""


def no_disk(folder: Path) -> SetupError:
    return SetupError(
        f"There is too little disk space. labrig needs about {NEEDED_GB:g} GB, in {folder} and in the "
        "folder for temporary files. Free some, and start again."
    )


def _no_network() -> SetupError:
    return SetupError(
        "The packages could not be downloaded. Setting up needs the internet, once. Check the network, and "
        "start again. Behind a proxy, ask for its address and set HTTPS_PROXY to that."
    )


def no_python(reasons: list[str]) -> SetupError:
    kind = '"Windows installer (64-bit)"' if sys.platform == "win32" else "a 64-bit build"
    return SetupError(
        "\n".join(reasons)
        + f"\nNo other Python on this computer will do. Install Python {dotted(PROVEN)} from "
        f"python.org/downloads ({kind}; any from {dotted(OLDEST)} to {dotted(PROVEN)} is good), and start again. "
        "It can stand beside those that you have."
    )


def _cause(said: str, folder: Path) -> SetupError:
    found = re.search(_MISSING, said)
    missing = found[1] if found else ""
    if re.search(_NO_DISK, said):
        return no_disk(folder)
    # The first package that pip asks for suits every Python, so it is missing only if the index is.
    if missing == "setuptools":
        return _no_network()
    if re.search(_IN_USE, said):
        return SetupError(f"A file in {folder} is in use. Close labrig's other windows, and start again.")
    if re.search(_LONG_PATH, said):
        return SetupError(
            f"The path of {folder} is too long for Windows. Move it to a short one, such as C:\\labrig."
        )
    if re.search(_NO_RIGHTS, _last_words(said)):
        return SetupError(
            f"You have no right to write or run a file that labrig needs. Move {folder} to a place of your own, "
            "such as your home folder, close labrig's other windows, and start again."
        )
    if missing and not re.search(_UNREACHED, said):
        return Unsuited(f"has no ready-built package (wheel) of {missing}")
    if re.search(f"{_UNREACHED}|{_BROKEN_OFF}", said):
        return _no_network()
    if "ResolutionImpossible" in said:
        return Unsuited("has no set of ready-built packages (wheels) that fit together")
    if "ensurepip" in said:
        return Unsuited("cannot make an environment. On Debian or Ubuntu, install python3-venv")
    return SetupError("Setting up failed, for a reason that labrig does not know.")


def _last_words(said: str) -> str:
    """Return the end of pip's output, without its progress and warnings, but with its last try at the network."""
    lines = [line.strip() for line in said.splitlines()]
    kept = [line for line in lines if re.search(_UNREACHED, line) or not re.match(_CHATTER, line)]
    return "\n".join(kept[-8:])


def diagnose(said: str, folder: Path) -> SetupError:
    """Return the error that explains what pip, venv or the system said."""
    cause = _cause(said, folder)
    return cause if isinstance(cause, Unsuited) else SetupError(f"{_last_words(said)}\n\n{cause}")
