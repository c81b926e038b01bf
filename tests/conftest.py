import os
import re
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest

_WARM_UPS = [
    'labrig.run("ring5", rig, duration="0.6 s", fast=True)',
    'labrig.sweep("ring5", rig, duration="0.6 s", axes={})',
]
# These tests need what no Linux test machine has. Those about Windows run under Wine instead.
_FAIR_SKIPS = re.compile("real bench|one run at a time|Windows|SCHED_FIFO")

# The workers already fill the cores, and OpenBLAS's idle threads would spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="fail a test that is skipped for want of a package"
    )


def pytest_configure(config):
    """Compile the loop and the batch before the workers start, so that each of them need not."""
    if getattr(config.option, "numprocesses", None) and not hasattr(config, "workerinput"):
        with tempfile.TemporaryDirectory() as folder:
            scripts = [f"import labrig\nfor rig in ('sim', 'ideal'): {call}" for call in _WARM_UPS]
            for process in [
                subprocess.Popen([sys.executable, "-c", script], cwd=folder) for script in scripts
            ]:
                process.wait()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark every system test as slow, unless quick.txt names it."""
    lines = Path(__file__).with_name("quick.txt").read_text("utf-8").splitlines()
    quick = tuple(f"tests/system/{line}" for line in lines if line and not line.startswith("#"))
    for item in items:
        if item.nodeid.startswith("tests/system/") and not item.nodeid.startswith(quick):
            item.add_marker("slow")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.option.no_skips and not _FAIR_SKIPS.search(str(report.longrepr)):
        report.outcome, report.longrepr = "failed", f"--no-skips forbids this: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _no_process_outlives_its_test():
    yield
    if support := sys.modules.get("support"):
        support.end_launched()


@pytest.fixture
def batched(monkeypatch):
    """Make even a small sweep run its trials side by side."""
    monkeypatch.setattr("labrig.sweeps.simulated._SPECIALISING_NODE_TICKS", 0)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in an empty folder. The test fails if it leaves one of labrig's threads running."""
    monkeypatch.chdir(tmp_path)
    before = set(threading.enumerate())
    yield tmp_path
    for thread in set(threading.enumerate()) - before:
        if thread.name.startswith("labrig"):
            thread.join(5)
            assert not thread.is_alive(), thread.name


@pytest.fixture
def save(tmp_path):
    """Return a function that writes text or bytes to a file, and returns its path."""

    def write(content, name="данные 1.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
