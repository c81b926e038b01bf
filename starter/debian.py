"""The system packages that the tests need."""

import ctypes.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

# What the tests need from Debian: Qt's libraries, ngspice, a font, and a C compiler for the DAQmx stand-in.
LIBRARIES = {
    "EGL": "libegl1",
    "GL": "libgl1",
    "xkbcommon": "libxkbcommon0",
    "dbus-1": "libdbus-1-3",
    "fontconfig": "libfontconfig1",
    "glib-2.0": "libglib2.0-0",
    "ngspice": "libngspice0",
}


def install_system_packages(octave: bool = False) -> None:
    """Install the missing packages if this is root. Otherwise exit with the command that installs them.

    Octave is large, and only the slow tests of the MAT export use it, so it is installed only when asked for.
    """
    if not shutil.which("apt-get"):
        return
    missing = [package for library, package in LIBRARIES.items() if not ctypes.util.find_library(library)]
    missing += [] if Path("/usr/share/fonts/truetype/dejavu").exists() else ["fonts-dejavu-core"]
    missing += [] if shutil.which("cc") else ["gcc", "libc6-dev"]
    missing += ["octave"] if octave and not shutil.which("octave-cli") else []
    if not missing:
        return
    command = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing]
    if sys.platform != "win32" and os.geteuid() == 0:
        subprocess.run(["apt-get", "update", "-qq"], check=False)
        unattended = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        if subprocess.run(command, check=False, env=unattended).returncode == 0:
            return
    sys.exit(f"The tests need some system packages. Install them with:\n  sudo {' '.join(command)}")
