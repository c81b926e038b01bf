"""Following a branch into its file, on the equations or on a bench."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ..compiled import announcing_compiles
from ..config.plan import Plan
from ..config.values import find_name, plain_number
from ..continuation.arclength import follow_equations
from ..continuation.bench.bench_branch import BenchBranch
from ..continuation.bench.bench_session import BenchSession
from ..continuation.bench.bifurcations import measured_bifurcations
from ..continuation.bench.target_orbit import NotHeld
from ..continuation.branch import Branch
from ..continuation.family import Family
from ..continuation.findings import CLOSED, Axis, Bifurcation, End, Found, Point
from ..continuation.settling import settle
from ..continuation.writer import BranchWriter
from ..errors import InputError, LabrigError, RunError
from ..guard.cautions import doubts_and_notices
from ..guard.checks import refuse_faults, refuse_fixed
from ..guard.risks import risks
from ..storage.destination import DefaultName, Destination, refuse_as_hdf5
from ..watcher import Watcher

Follower = Callable[[float], Iterator[Found]]


def chosen_axis(plan: Plan, given: Mapping[str, Any] | None) -> Axis:
    """Return the axis that is given as {knob: (first, last)}, or else the range of the experiment's one sweep axis."""
    if not given:
        given = {name: (values[0], values[-1]) for name, values in plan.sweep.axes.items()}
    if not isinstance(given, Mapping) or len(given) != 1:
        raise InputError("--axis: a branch follows one knob. Give it with its range, as in --axis k=0:0.04.")
    [(name, ends)] = given.items()
    try:
        if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise ValueError("give the two ends of its range, as in k=0:0.04.")
        axis = Axis(find_name(name, plan.params, "knob"), *map(plain_number, ends))
        if axis.width <= 1e-6 * max(abs(axis.first), abs(axis.last)):
            raise ValueError("the two ends are the same, or nearly so. Give a wider range.")
    except ValueError as error:
        raise InputError(f"--axis: {name}: {error}") from None
    return axis


def _caution(writer: BranchWriter, watcher: Watcher, plan: Plan, *warnings: str) -> None:
    """Show these warnings and those that a run of this plan would begin with, and keep them in the file."""
    cautions = writer.notes["cautions"] = [*warnings, *(each.text for each in doubts_and_notices(plan))]
    for text in cautions:
        watcher.caution(text)


class BranchRun:
    """Creating one checks everything. `run` then blocks, and any thread may call `request_stop`."""

    def __init__(self, plan: Plan, axis: Axis, out: Destination | None = None) -> None:
        self._ends = [plan.turned({axis.knob: each}) for each in (axis.first, axis.last)]
        if not axis.low <= plan.params[axis.knob] <= axis.high:
            plan = self._ends[0]
        refuse_fixed(plan, [axis.knob], running=not plan.rig.continuous)
        for where, knob in plan.knob_uses:
            if knob.name == axis.knob and where[0] == "coupling" and where[2] in ("p", "graph"):
                raise InputError(
                    f"--axis: {axis.knob} changes which links there are, so no state follows it smoothly."
                )
        for each in (plan, *self._ends):
            refuse_faults(each)
        self._out = out or DefaultName(f"{Path(plan.experiment_source).stem}_branch")
        refuse_as_hdf5(self._out)
        self.plan, self.axis, self._family = plan, axis, Family(plan, axis)
        self.points: dict[int, Point] = {}  # These have been found so far, by their place along the branch.
        self._stopping = threading.Event()
        self._bench: BenchSession | None = None

    @property
    def path(self) -> Path:
        return Path(self._out)

    def risks(self) -> list[str]:
        """Return what the experiment could do to real outputs at either end of the range."""
        ends = [] if self.plan.rig.simulated else self._ends
        knob = self.axis.knob
        return [f"At {knob} = {each.params[knob]:g}: {text}" for each in ends for text in risks(each)]

    def request_stop(self) -> None:
        """Send the outputs to the safe level, and keep the points that have been found."""
        self._stopping.set()
        if self._bench:
            self._bench.loop.request_stop()

    def _check_stop(self) -> None:
        if self._stopping.is_set():
            raise RunError("The branch was stopped.")

    def _begin_on_equations(self, writer: BranchWriter, watcher: Watcher) -> tuple[Point, Follower]:
        _caution(writer, watcher, self.plan)
        start = settle(self._family, self._check_stop)
        return start.problem.point(start), partial(follow_equations, start)

    def _begin_on_bench(self, writer: BranchWriter, watcher: Watcher) -> tuple[Point, Follower]:
        bench = self._bench = BenchSession(
            self.plan, self.axis.knob, self._family.is_forced, watcher.compiling
        )
        self._check_stop()
        timing = bench.open()
        writer.notes["timing"] = timing.as_recorded(bench.plan)
        _caution(writer, watcher, bench.plan, *timing.warnings)
        try:
            branch = BenchBranch(bench, self._family)
        except NotHeld as error:
            place = f"{self.plan.experiment_source}: at {self.axis.knob} = {self._family.start_knob:g}"
            raise RunError(f"{place}, the first orbit could not be held: {error}.") from None
        return branch.first_point, branch.follow

    def _add(self, writer: BranchWriter, watcher: Watcher, place: int, point: Point) -> None:
        self.points[place] = point
        writer.add(place, point)
        if self._bench:
            found = measured_bifurcations([self.points[each] for each in sorted(self.points)])
            writer.bifurcations = [(min(self.points) + index, each) for index, each in found]
            writer.notes["repeats"] = self._bench.repeats
        writer.commit(at_once=bool(self._bench))
        knobs = [each.knob for each in self.points.values()]
        words = f"{len(knobs):,} points, now at {self.axis.knob} = {point.knob:.5g}"
        watcher.progress(max(knobs) - min(knobs), self.axis.width, words)

    def _follow(self, writer: BranchWriter, watcher: Watcher) -> None:
        begin = self._begin_on_equations if self.plan.rig.continuous else self._begin_on_bench
        first, follow = begin(writer, watcher)
        self._add(writer, watcher, 0, first)
        forwards = 1 if self.axis.last > self.axis.first else -1
        for side, way in (("last", 1), ("first", -1)):
            place = 0
            for found in [CLOSED] if CLOSED in writer.ends.values() else follow(way * forwards):
                if isinstance(found, End):
                    writer.ends[side] = found
                elif isinstance(found, Bifurcation):
                    # The sort by place is stable, so several in one step are listed in the branch's order.
                    placed = [(place + way / 2, found)]
                    writer.bifurcations = (
                        [*writer.bifurcations, *placed] if way > 0 else [*placed, *writer.bifurcations]
                    )
                else:
                    self._add(writer, watcher, place := place + way, found)
                self._check_stop()

    def run(self, watcher: Watcher | None = None) -> Branch:
        watcher, status = watcher or Watcher(), "completed"
        writer = BranchWriter(self._out, self.plan, self.axis)
        try:
            try:
                with announcing_compiles(watcher.compiling):
                    self._follow(writer, watcher)
            except RunError:
                if not self._stopping.is_set():
                    raise
                status = "stopped"
            finally:
                if self._bench:
                    self._bench.close()
        except BaseException:
            with contextlib.suppress(LabrigError, OSError):
                writer.close("failed")
                if not self.points:
                    writer.store.path.unlink()
            raise
        notices = (
            [each.text for each in self._bench.loop.notices if each.kind == "warning"] if self._bench else []
        )
        writer.notes["cautions"] = [
            *dict.fromkeys([*writer.notes["cautions"], *notices, *writer.store.warnings])
        ]
        writer.close(status)
        self._out = writer.store.path  # The file may have been moved meanwhile.
        return Branch(self.path)
