"""Finding and loading ngspice's shared library."""

import ctypes
import ctypes.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path

VARIABLE = "LABRIG_NGSPICE"
_HOW_TO_GET_IT = (
    "On Debian or Ubuntu, run: sudo apt install libngspice0\n"
    "On Windows, download ngspice's DLL package (ngspice-NN_dll_64.7z) from https://ngspice.sourceforge.io, and "
    "unpack it into C:\\ to get C:\\Spice64_dll\\dll-vs\\ngspice.dll. An installed KiCad will do too.\n"
    f"If the library lies elsewhere, set the environment variable {VARIABLE} to its full path."
)
# Builds by Visual Studio have the first name, and builds by MinGW the second.
_WINDOWS_NAMES = ("ngspice.dll", "libngspice-0.dll")


def _candidates() -> Iterator[str]:
    if named := os.environ.get(VARIABLE):
        yield str(Path(named.strip('"')).absolute())
    elif sys.platform == "win32":
        kicad = Path(os.environ.get("PROGRAMFILES", "C:/Program Files"), "KiCad")
        folders = [
            Path("C:/Spice64_dll/dll-vs"),
            Path(sys.base_prefix, "Library", "bin"),  # conda's
            *(Path(folder) for folder in os.get_exec_path() if Path(folder).is_absolute()),
            *sorted(kicad.glob("*/bin"), reverse=True),
        ]
        yield from (
            str(path) for each in folders for name in _WINDOWS_NAMES if (path := each / name).is_file()
        )
    elif found := ctypes.util.find_library("ngspice"):
        yield found


def code_models(library: ctypes.CDLL) -> list[Path]:
    """Return ngspice's own modules for POLY and TABLE sources, where they lie beside the library.

    Its start-up script loads them on Linux. The Windows packages leave that to the calling program.
    """
    path = Path(library._name)
    models = [path.parent.parent / "lib" / "ngspice" / name for name in ("spice2poly.cm", "analog.cm")]
    return [model for model in models if path.is_absolute() and model.is_file()]


def load_library() -> ctypes.CDLL:
    """Return the library, or raise OSError with a message that says how to get it."""
    failures = []
    for candidate in _candidates():
        try:
            library = ctypes.CDLL(candidate)
            library.ngSpice_SetBkpt.argtypes = [ctypes.c_double]
        except (OSError, AttributeError) as error:
            failures.append(f"{candidate}: {error}")
        else:
            return library
    state = "could not be loaded" if failures else "is not installed"
    heading = f"The spice rig needs ngspice's shared library, which {state}."
    raise OSError("\n".join([heading, *failures, _HOW_TO_GET_IT]))
