"""Sets labrig up in the folder .venv beside this file, once, and runs it. It needs only Python.

python start.py               runs the default experiment
python start.py scope hub     passes any arguments on to labrig
python start.py desktop       opens the scope in "labrig data" among your documents, as a double click does
python start.py test          runs the quick tests; further arguments go to pytest
python start.py test -m slow  runs all the other tests
"""

import io
import os
import signal
import subprocess
import sys

if sys.version_info < (3, 8):  # noqa: UP036 (too old even to look for a newer one)
    sys.exit("labrig needs Python 3.11 or later. Get it from python.org.")

from pathlib import Path

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT))

from starter.debian import install_system_packages  # noqa: E402
from starter.desktop import console_will_vanish, enter_data_folder  # noqa: E402
from starter.environment import Environment, tell  # noqa: E402
from starter.failures import SetupError  # noqa: E402

TEST_EXTRAS = "[test,lint]"
PYTEST = ["pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile", "-m", "not slow"]


def hand_over(python: Path, arguments: "list[str]") -> int:
    """Run a module in this script's place. Ctrl-C and other signals must reach it, and not end this script first."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # pip compiled nothing, so every start would be slow
    command = [str(python), "-P", "-m", *arguments]
    if sys.platform == "win32":
        for number in (signal.SIGINT, signal.SIGBREAK):
            signal.signal(number, lambda *_: None)
        return subprocess.call(command)
    else:
        os.execv(python, command)


def start(command: str = "run", *arguments: str) -> int:
    environment = Environment(ROOT)
    if command == "test":
        install_system_packages()
        environment.prepare(TEST_EXTRAS)
        os.chdir(ROOT)
        os.environ["PYTHONIOENCODING"] = "utf-8"  # or on Windows pytest's workers misread a non-Latin path
        return hand_over(environment.python, [*PYTEST, *arguments])
    environment.prepare()
    if command == "desktop":
        enter_data_folder(environment)
        command = "scope"
    return hand_over(environment.python, ["labrig", command, *arguments])


def main() -> int:
    if isinstance(sys.stderr, io.TextIOWrapper) and not sys.stderr.isatty():
        sys.stderr.reconfigure(encoding="utf-8", errors="replace")  # as labrig itself writes
    try:
        status = start(*sys.argv[1:])
    except SetupError as error:
        tell(str(error))
        status = 1
    except KeyboardInterrupt:
        tell("\nSetting up was interrupted. Start again to finish it.")
        return 130
    if len(sys.argv) == 1 and console_will_vanish():
        input('\nFor the scope, double-click "Start scope". Press Enter to close this window.')
    return status


if __name__ == "__main__":
    sys.exit(main())
