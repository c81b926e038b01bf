"""An earlier commit of labrig, as a peer. It runs on this environment's libraries, so only labrig's code differs."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
RELEASED = "c4695a1"


def environment_of(commit):
    """In which this Python imports that commit's labrig. It is built from git, once, into benchmarks/.released."""
    installed = HERE / ".released" / commit
    if not installed.exists():
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "labrig.zip")
            subprocess.run(["git", "archive", "--output", source, commit], cwd=HERE.parent, check=True)
            pip = [
                sys.executable,
                "-m",
                "pip",
                "install",
                "--quiet",
                "--disable-pip-version-check",
                "--no-deps",
            ]
            subprocess.run([*pip, "--target", installed, source], check=True)
    return os.environ | {"PYTHONPATH": str(installed)}
