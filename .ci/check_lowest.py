"""Run some tests of each room with every dependency at the lowest version that pyproject.toml allows.

With a folder as the first argument, the environment is kept there. Further arguments replace the list of tests.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parents[1]
# Between them, these use every dependency.
TESTS = [
    "tests/unit",
    "tests/system/runs/test_command.py",
    "tests/system/hardware/test_runs.py",
    "tests/system/hardware/test_tasks.py",
    # This one tests the stand-in, through calls of nidaqmx that labrig never makes and that differ in old versions.
    "--deselect=tests/system/hardware/test_tasks.py::test_the_stand_in_is_strict",
    "tests/system/gui/test_journey.py",
    "tests/system/gui/test_seeing.py",
    "tests/system/plots/test_command.py",
    "tests/system/sweeps/test_specialise.py",
    "tests/system/sweeps/test_simulated_sweeps.py::test_the_command_says_in_one_line_that_its_cluster_is_gone",
]


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    return [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in requirements]


def main(folder, *tests):
    uv, python, pins = [find_uv_bin(), "--quiet"], Path(folder, "bin/python"), lowest_versions()
    assert all("==" in pin for pin in pins), "Give every dependency a lowest version."
    print("Installing", *pins, flush=True)
    subprocess.run([*uv, "venv", "--allow-existing", "--python", sys.executable, folder], check=True)
    subprocess.run(
        [*uv, "pip", "install", "--python", python, "--editable", f"{ROOT}[test]", *pins], check=True
    )
    # Old versions warn of what is deprecated in the new packages below them, which is no fault of labrig's.
    warnings = ["-W", "ignore::DeprecationWarning"]
    pytest = [python, "-P", "-m", "pytest", "-q", "--durations=5", *warnings, *(tests or TESTS)]
    return subprocess.call(pytest, cwd=ROOT)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(*sys.argv[1:] or [scratch]))
