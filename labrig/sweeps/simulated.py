"""Sharing a simulated sweep's batches among this computer's cores, or a Dask cluster's."""

import contextlib
import itertools
import logging
import queue
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.meter import words_per_node
from ..analysis.settings import Settings
from ..compiled import BATCH_WIDTH
from ..config.plan import Plan
from ..config.protocol import timing_of
from ..errors import InputError, RunError
from ..loop.backend import Timing, backend_class
from ..network.graphs import by_graph, with_drawn_links
from ..network.time_step import needed_history_rows, slices
from ..network.topology import most_links
from .batch import Job, run_job
from .points import Finished, Members, Source, trace_rows

_JOB_BYTES = 2**26
_JOB_NODE_TICKS = 2e8  # under a second on the sim rig: what a kill can cost
_SPECIALISING_NODE_TICKS = 3e7  # one lane runs so many while a batch's code is specialised
_TRIAL_NODE_TICKS = 1e6  # Setting up a trial takes as long as running so many.
_CONTINUOUS_COST = 3  # of a tick on the ideal rig, in ticks on the sim rig
_LINKS_PER_NODE = 8  # So many links cost as much time as one node.
_JOBS_PER_WORKER = 4  # at least, so that the workers finish at about the same time
_NODE_WORDS = 120  # the memory of one node in one lane, without its history, its traces and its measures
_BYTES_PER_LINK = 64
_MOST_RESULT_WORDS = 300  # of a node, for the measures that compare each layer with each other
_MOST_LANES = 512
_FEWEST_LANES = 3  # Fewer trials on one graph are quicker one by one than in a nearly empty vector.
_WORKERS_ASKED_EVERY_S = 1.0
_WORKER_RESTART_S = 15.0  # Dask restarts a worker that has crashed, which takes a few seconds
_PLANNED_AT_ONCE = 2**18  # nodes × members


def _lanes_per_job(plan: Plan, count: int, workers: int, traces: bool) -> int:
    """Return as many lanes as fit a job's memory and time, and still leave several jobs for each worker."""
    measuring = words_per_node(Settings.of(plan))
    lane_bytes = (
        8
        * plan.nodes
        * (
            _NODE_WORDS
            + measuring
            + needed_history_rows(plan)
            + trace_rows(plan) * traces
            + min(plan.nodes, _MOST_RESULT_WORDS)
        )
    )
    lane_bytes += _BYTES_PER_LINK * most_links(plan)
    fair_share = count / (_JOBS_PER_WORKER * workers)
    lanes = min(_MOST_LANES, _JOB_BYTES / lane_bytes, _JOB_NODE_TICKS / (plan.nodes * plan.ticks), fair_share)
    return max(int(lanes) // BATCH_WIDTH, 1) * BATCH_WIDTH


def _is_small(plan: Plan, members: int) -> bool:
    """Tell whether the trials, run one by one, are over before a batch's code would have been specialised."""
    work = (
        (plan.nodes + most_links(plan) / _LINKS_PER_NODE)
        * plan.ticks
        * (_CONTINUOUS_COST if plan.rig.continuous else 1)
    )
    return members * (work + _TRIAL_NODE_TICKS) < _SPECIALISING_NODE_TICKS


def _pieces(members: Members, size: int) -> Iterator[Members]:
    return (members[start : start + size] for start in range(0, len(members), size))


def jobs(plan: Plan, done: NDArray[np.bool_], workers: int, traces: bool) -> Iterator[Job]:
    """Yield the jobs for the trials that are not done. The lanes of one job have the same links."""
    groups = by_graph(plan, np.arange(len(done)))
    for group in groups:
        if len(left := group[~done[group]]):
            pair = with_drawn_links(plan.for_members(left[[0, 0]]))
            is_sparse = len(groups) > 1 and len(group) < _FEWEST_LANES
            alone = plan.rig.external_solver or is_sparse or _is_small(pair, len(done))
            count = plan.sweep.trials if plan.sweep.carry else int(np.count_nonzero(~done))
            lanes = 1 if alone else _lanes_per_job(pair, count, workers, traces)
            yield from _jobs_on_one_graph(replace(pair, members=None), left, lanes, traces, alone)


def _jobs_on_one_graph(plan: Plan, left: Members, lanes: int, traces: bool, alone: bool) -> Iterator[Job]:
    sweep = plan.sweep
    block = max(_PLANNED_AT_ONCE // plan.nodes // lanes, 1) * lanes
    if sweep.carry:  # the state is not stored, so an unfinished trial runs again from its first point
        every = np.arange(sweep.points * sweep.trials)
        most = max(int(slices(plan.for_members(each)).max()) for each in _pieces(every, block))
        for trials in _pieces(np.unique(left % sweep.trials), lanes):
            yield Job(plan, np.arange(sweep.points)[:, None] * sweep.trials + trials, most, traces, alone)
        return
    for members in _pieces(left, block):
        # The lanes of a batch share their time step and their stages, so only members that agree in those go together.
        some = plan.for_members(members)
        kinds, kind_of = np.unique(np.vstack([slices(some), timing_of(some)]), axis=1, return_inverse=True)
        for kind, count in enumerate(kinds[0]):
            alike = members[kind_of.ravel() == kind]
            yield from (Job(plan, each[None], int(count), traces, alone) for each in _pieces(alike, lanes))


class Cores(Source):
    """Runs the jobs on threads of this computer."""

    def __init__(self, plan: Plan, traces: bool, stopping: threading.Event, workers: int) -> None:
        super().__init__(plan, traces, stopping)
        self._workers = workers
        self._arrivals: queue.SimpleQueue[Finished | Future[list[Finished]]] = queue.SimpleQueue()
        self._closing = contextlib.ExitStack()

    def _connect(self) -> None:
        self._pool = self._closing.enter_context(ThreadPoolExecutor(self._workers, "labrig batch"))
        self._closing.callback(self._stopping.set)

    def open(self) -> Timing:
        self._connect()
        with contextlib.closing(backend_class(self.plan.rig.backend)(self.plan)) as backend:
            return backend.open()

    def _work(self, job: Job) -> list[Finished]:
        for finished in run_job(job, self._stopping.is_set):
            self._arrivals.put(finished)
        return []

    def _submit(self, job: Job) -> "Future[list[Finished]]":
        return self._pool.submit(self._work, job)

    def run(self, done: NDArray[np.bool_]) -> Iterator[Finished]:
        waiting, running = jobs(self.plan, done, self._workers, self._traces), 0
        while not self._stopping.is_set():
            for job in itertools.islice(waiting, 2 * self._workers - running):  # few, to bound the memory
                self._submit(job).add_done_callback(self._arrivals.put)
                running += 1
            if not running:
                return
            with contextlib.suppress(queue.Empty):
                arrival = self._arrivals.get(timeout=0.1)
                running -= isinstance(arrival, Future)
                yield from arrival.result() if isinstance(arrival, Future) else [arrival]
            self._check_workers()

    def _check_workers(self) -> None:
        """Raise if there is nobody left to run the jobs. This computer's own threads are never lost."""

    def close(self) -> None:
        self._closing.close()


def _run_remotely(job: Job, expected: str) -> list[Finished]:
    if (found := version("labrig")) != expected:
        raise RunError(
            f"A worker has labrig {found}, and this computer {expected}. Install the same on both."
        )
    return list(run_job(job))


class Cluster(Cores):
    """Runs the jobs on a Dask cluster, which repeats a lost worker's jobs elsewhere."""

    def __init__(self, plan: Plan, traces: bool, stopping: threading.Event, address: str) -> None:
        super().__init__(plan, traces, stopping, 1)
        self._address = address
        self._workers_seen_s = time.monotonic()

    def _connect(self) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise RunError(
                '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
            ) from None
        # Dask and its event loop report a lost connection with tracebacks. The client's log has a level of its own.
        for log in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application")):
            self._closing.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        try:
            client: Any = self._closing.enter_context(Client(self._address, timeout=10, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler: {error}. Give an address such as tcp://host:8786.") from None
        except OSError:
            raise RunError(
                f"--scheduler: nothing answers at {self._address}. Start `dask scheduler` there."
            ) from None
        self._client = client
        self._workers = sum(client.nthreads().values())
        if not self._workers:
            raise RunError(f"--scheduler: {self._address} has no workers. Start some with `dask worker`.")
        self._pool = client.get_executor(pure=False)
        self._closing.callback(self._pool.shutdown, wait=False)

    def _check_workers(self) -> None:
        now_s = time.monotonic()
        if now_s - self._workers_seen_s < _WORKERS_ASKED_EVERY_S:
            return
        while not self._client.nthreads():
            if time.monotonic() - now_s > _WORKER_RESTART_S:
                raise RunError(
                    f"The cluster at {self._address} has had no workers for {_WORKER_RESTART_S:g} s. "
                    "Start some with `dask worker`, and use --resume."
                )
            if self._stopping.wait(_WORKERS_ASKED_EVERY_S):
                return
        self._workers_seen_s = time.monotonic()

    def _submit(self, job: Job) -> "Future[list[Finished]]":
        return self._pool.submit(_run_remotely, job, version("labrig"))

    def run(self, done: NDArray[np.bool_]) -> Iterator[Finished]:
        from distributed.comm import CommClosedError

        try:
            yield from super().run(done)
        except RunError:
            raise
        except Exception as error:
            is_lost = self._client.status != "running" or isinstance(error, CommClosedError)
            cause = "its scheduler no longer answers" if is_lost else repr(error)
            raise RunError(
                f"The cluster at {self._address} failed: {cause}. Fix it, and use --resume."
            ) from None
