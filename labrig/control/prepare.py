"""Turning the names of files, and options, into a plan that has passed every check."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeVar

from ..config.experiment import Experiment, parse_experiment
from ..config.plan import Plan
from ..config.rig import Rig
from ..config.sources import Source, is_hdf5, read_experiment, read_rig, replayed_member
from ..config.units import Time
from ..errors import InputError
from ..guard.checks import refuse_faults

T = TypeVar("T")
Knobs = Mapping[str, float | str]


class Faults(list[str]):
    """A list that gathers the faults of several attempts, so that they are reported together."""

    def attempt(self, step: Callable[[], T], place: str = "") -> T | None:
        try:
            return step()
        except InputError as error:
            self.extend(error.faults)
        except ValueError as error:
            self.append(f"{place}: {error}")
        return None


def rewritten(experiment: Experiment, source: str, **keys: Any) -> Experiment:
    """Return the experiment with some of its top-level keys or tables replaced, and check it again."""
    return parse_experiment({**experiment.as_written(), **keys}, source)


def _rig_for(experiment: Source, rig: Source | None) -> tuple[Rig, str]:
    if rig is None and is_hdf5(experiment):
        if not (recorded := read_rig(experiment)).simulated:
            raise InputError(
                f"{experiment} was made on real cards. Say with --rig which rig is to run it now."
            )
        return recorded, os.fspath(experiment)
    return read_rig("sim" if rig is None else rig), os.fspath("sim" if rig is None else rig)


def _settling_sooner(plan: Plan) -> Plan:
    settle = Time(plan.duration_tu / 2)
    text = (
        f"The duration ends before the experiment's settle, {plan.settle_tu:g} tu. The second half of the run "
        "is measured instead, and may not have settled."
    )
    return replace(plan.with_keys(settle=settle), cautions=(*plan.cautions, text))


def _file_cautions(experiment: Experiment) -> Iterator[str]:
    for number, coupling in enumerate(experiment.coupling, 1):
        if coupling.direction_is_unsaid:
            yield (
                f"Coupling {number}: each link of {coupling.file} acts both ways. Add directed = true if it should "
                "act only from source to target, or directed = false if both ways are meant."
            )
        if coupling.topology_is_in_doubt:
            yield (
                f"Coupling {number}: {coupling.file} runs as a matrix, but also looks like a list of links. If it is "
                'one, write topology = "links". A matrix that is written under weights gets no such warning.'
            )


def read_plan(
    experiment: Source = "ring5",
    rig: Source | None = None,
    knobs: Knobs | None = None,
    duration: str | None = None,
    seed: int | None = None,
) -> Plan:
    """Read and check the files and the options. Whether the rig can run the experiment is not checked."""
    faults, source = Faults(), os.fspath(experiment)
    read = faults.attempt(lambda: read_experiment(experiment), source)
    found = faults.attempt(lambda: _rig_for(experiment, rig), str(rig))
    turned = read and faults.attempt(lambda: read.turned(knobs or {}, "--set"))
    time = None if duration is None else faults.attempt(lambda: Time.parse(duration), "--duration")
    if time and not 0 < time.amount < 1e15:
        faults.append(f'--duration: {time} cannot be run. Give a time above 0, such as "2 s".')
    if seed is not None and not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        faults.append(f"--seed: {seed} is not a whole number from 0 to 2^63 - 1. Give one such as 1.")
    if faults or not turned or not found:
        raise InputError(*dict.fromkeys(faults))
    options = {
        key: value
        for key, value in {"duration": time, "seed": None if seed is None else int(seed)}.items()
        if value is not None
    }
    its_rig, rig_source = found
    plan = Plan(turned.model_copy(update=options), its_rig, source, rig_source, tuple(_file_cautions(turned)))
    return _settling_sooner(plan) if time and plan.settle_tu >= plan.duration_tu else plan


def _replay(plan: Plan, point: int, trial: int, knobs: Knobs) -> Plan:
    """Return the plan of one trial of a sweep. Points and trials count from 1."""
    sweep, source = plan.sweep, plan.experiment_source
    faults = [
        f"--{name}: {source} has no {name} {number}. Give 1 to {most}."
        for name, number, most in (("point", point, sweep.points), ("trial", trial, sweep.trials))
        if not 1 <= number <= most
    ]
    if swept := {name.lower() for name in knobs} & {name.lower() for name in sweep.axes}:
        faults.append(f"--set: the point already sets {', '.join(sorted(swept))}. Leave one of the two out.")
    if sweep.carry:
        faults.append(
            f"{source}: sweep, carry: each point starts from the one before, so none can be run alone."
        )
    if faults:
        raise InputError(*faults)
    plan = plan.for_members((point - 1) * sweep.trials + trial - 1)
    return plan.turned({name: float(values[0]) for name, values in plan.knobs.items()})


def prepare(
    experiment: Source = "ring5",
    rig: Source | None = None,
    knobs: Knobs | None = None,
    duration: str | None = None,
    seed: int | None = None,
    point: int | None = None,
    trial: int | None = None,
) -> Plan:
    """Read the files and the options, and refuse an experiment that the rig cannot run."""
    plan = read_plan(experiment, rig, knobs, duration, seed)
    if point is None and trial is None and (member := replayed_member(experiment)) is not None:
        point, trial = (number + 1 for number in divmod(member, plan.sweep.trials))
        by_hand = {name.lower() for name in knobs or {}}  # these win over the point's values
        kept = {name: value for name, value in plan.params.items() if name.lower() in by_hand}
        plan, knobs = plan.for_members(member).with_fixed_knobs(kept), None
    if point is not None or trial is not None:
        plan = _replay(plan, 1 if point is None else point, 1 if trial is None else trial, knobs or {})
    refuse_faults(plan)
    return plan
