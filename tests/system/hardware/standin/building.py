"""Compiles the stand-in. As a script, `building.py FOLDER` builds the Windows DLL with mingw, on any system.

A Python that has no compiler, as under Wine, takes the library that STANDIN_BUILT names.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

_SOURCES = sorted(Path(__file__).parent.glob("*.c"))
_OPTIONS = ["-O2", "-Wall", "-shared", "-fno-math-errno"]
_MINGW = "x86_64-w64-mingw32-gcc"
_WINDOWS = sys.platform == "win32"


def why_unbuildable():
    if sys.platform not in ("linux", "win32"):
        return "NI-DAQmx, and so its stand-in, is for Linux and Windows only"
    compiler = _MINGW if _WINDOWS else "cc"
    if os.environ.get("STANDIN_BUILT") or shutil.which(compiler):
        return None
    return f"there is no C compiler ({compiler}) to build the stand-in for NI-DAQmx"


def _build_dll(folder):
    library = Path(folder) / "nicai_utf8.dll"
    subprocess.run([_MINGW, *_OPTIONS, "-static", *_SOURCES, "-o", library], check=True)
    return library


def _build_so(folder):
    library = Path(folder) / "libnidaqmx.so"
    linking = ["-fPIC", "-fvisibility=hidden", f"-Wl,-soname,{library.name}", "-lm"]
    subprocess.run(["cc", *_OPTIONS, *_SOURCES, *linking, "-o", library], check=True)
    return library


def build(folder):
    if built := os.environ.get("STANDIN_BUILT"):
        return Path(built).absolute()
    return _build_dll(folder) if _WINDOWS else _build_so(folder)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    print(_build_dll(sys.argv[1]))
