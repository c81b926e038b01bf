"""A Dask cluster on this computer, started as the manual says. Dask's LocalCluster has races as it closes."""

import contextlib
import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

from support import labrig_process, launch_python, until

_LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def _address_in(path):
    with contextlib.suppress(OSError, ValueError):  # until it has been written whole
        return json.loads(path.read_text("utf-8"))["address"]


@contextlib.contextmanager
def dask_cluster(workers):
    """Its `address`, and its `scheduler` and `workers` as processes to kill."""
    from distributed import Client  # slow to import

    with contextlib.ExitStack() as ending:

        def dask(*arguments):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = ending.enter_context(launch_python("-m", "dask", *arguments, *_LOCAL, **quiet))
            ending.callback(process.kill)
            return process

        told = Path("scheduler.json")
        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", told)
        address = until(lambda: _address_in(told))
        started = [dask("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(workers)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield SimpleNamespace(
            address=address, scheduler=labrig_process(scheduler), workers=[*map(labrig_process, started)]
        )
