"""Sets labrig up in the folder .venv beside this file, once, and runs it. It needs only Python.

python start.py               runs the default experiment
python start.py scope hub     passes any arguments on to labrig
python start.py test          runs the tests; further arguments go to pytest
python start.py test -m slow  runs the long ones among the papers' reference values
"""

import ctypes.util
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

# What the tests need from Debian: Qt's libraries, a font, and a C compiler for the DAQmx stand-in.
LIBRARIES = {
    "EGL": "libegl1",
    "GL": "libgl1",
    "xkbcommon": "libxkbcommon0",
    "dbus-1": "libdbus-1-3",
    "fontconfig": "libfontconfig1",
    "glib-2.0": "libglib2.0-0",
}


def install(extras: str) -> None:
    """Again whenever the project's needs or its folder have changed."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()[:16]
    stamp = ENVIRONMENT / f"labrig-{state}{'-test' if extras else ''}"
    if PYTHON.exists() and any(ENVIRONMENT.glob(f"{stamp.name}*")):
        return
    print(
        f"Setting labrig up in {ENVIRONMENT}. That takes a minute or two, once.", file=sys.stderr, flush=True
    )
    try:
        if not any(ENVIRONMENT.glob("labrig-*")) or not PYTHON.exists():
            venv.create(ENVIRONMENT, clear=True, with_pip=True, symlinks=sys.platform != "win32")
        pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
        subprocess.run([*pip, "--editable", f".{extras}"], cwd=ROOT, check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Setting up failed ({error}).\nCheck the network, and that you may write to {ROOT}. "
            "On Debian or Ubuntu, install python3-venv."
        )
    stamp.touch()


def install_system_packages() -> None:
    if not shutil.which("apt-get"):
        return
    missing = [package for library, package in LIBRARIES.items() if not ctypes.util.find_library(library)]
    missing += [] if Path("/usr/share/fonts/truetype/dejavu").exists() else ["fonts-dejavu-core"]
    missing += [] if shutil.which("cc") else ["gcc", "libc6-dev"]
    if not missing:
        return
    command = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing]
    if sys.platform != "win32" and os.geteuid() == 0:
        subprocess.run(["apt-get", "update", "-qq"], check=False)
        if (
            subprocess.run(
                command, check=False, env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
            ).returncode
            == 0
        ):
            return
    sys.exit(f"The tests need some system packages. Install them with:\n  sudo {' '.join(command)}")


def become(arguments: list[str]) -> None:
    """Ctrl-C and other signals must reach labrig, and not end this script first."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # pip compiled nothing, so every start would be slow
    command = [str(PYTHON), "-P", "-m", *arguments]
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    else:
        os.execv(PYTHON, command)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (an older Python must get this far)
        sys.exit("labrig needs Python 3.11 or later. Get it from python.org.")
    arguments = sys.argv[1:] or ["run"]
    if arguments[0] == "test":
        install_system_packages()
        install("[test,lint]")
        os.chdir(ROOT)
        become(
            [
                "pytest",
                "-n",
                "auto",
                "--maxprocesses",
                "4",
                "--dist",
                "loadfile",
                "-m",
                "not slow",
                *arguments[1:],
            ]
        )
    install("")
    become(["labrig", *arguments])


if __name__ == "__main__":
    main()
