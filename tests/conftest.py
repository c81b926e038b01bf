import subprocess
import sys
import tempfile
import threading

import pytest

_WARM_UP = """
import labrig, sys
for rig in ("sim", "ideal"):
    getattr(labrig, sys.argv[1])("ring5", rig, duration="0.6 s", **eval(sys.argv[2]))
"""


def pytest_configure(config):
    """Before the workers start, compile once for all of them."""
    if getattr(config.option, "numprocesses", None) and not hasattr(config, "workerinput"):
        with tempfile.TemporaryDirectory() as folder:
            jobs = (("run", "dict(fast=True)"), ("sweep", "dict(axes={})"))
            for process in [
                subprocess.Popen([sys.executable, "-c", _WARM_UP, *job], cwd=folder) for job in jobs
            ]:
                process.wait()


@pytest.fixture
def batched(monkeypatch):
    """Even a small sweep runs its trials side by side."""
    monkeypatch.setattr("labrig.sweeps.simulated._SPECIALISING_NODE_TICKS", 0)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder. The test fails if it leaves one of labrig's threads running."""
    monkeypatch.chdir(tmp_path)
    before = set(threading.enumerate())
    yield tmp_path
    for thread in set(threading.enumerate()) - before:
        if thread.name.startswith("labrig"):
            thread.join(5)
            assert not thread.is_alive(), thread.name


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file, and returns its path."""

    def write(content, name="данные 1.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
