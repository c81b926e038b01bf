"""Reading a sweep's file."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.accumulating.phase_response import mean_and_spread
from ..analysis.measures import MEASURES
from ..analysis.notices import levels_notice, withheld
from ..config.plan import Plan
from ..config.sources import read_experiment, read_rig
from ..errors import InputError, suggest
from ..guard.doubts import BY_CODE
from ..guard.every_point import spread_over
from ..guard.evidence import Evidence
from ..guard.verdict import SOUND, codes_in_old_verdict, explain, harmed_by, harmed_trials, texts_of
from ..network.recorded_states import SHARED, labels, shared_signals
from ..storage.export import write_csv
from ..storage.hdf5 import check_file, open_hdf5, status_of
from ..storage.link_states import FINAL, link_states, trial_place
from .attractors.census import ATTRACTOR, blocks_of, number_attractors, trial_features
from .attractors.grouping import UNSETTLED
from .points import CODES, MISSING, SPIKE_TIMES, TRACED
from .writer import PER_POINT, PER_TRIAL, coordinate_name, coordinates_in, final_states_in, own_measures_in

_ROWS_AT_ONCE = 4096
_TRAINS_AT_ONCE = 2**16  # nodes × trials whose spikes are read together


def _values(dataset: Any, where: Any = ...) -> NDArray[Any]:
    return np.asarray((dataset.asstr() if dataset.dtype == object else dataset)[where])


def _told_apart(names: list[str]) -> Iterator[str]:
    """Yield the names of links. Of parallel links, the second is "1→2 (2)"."""
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})"


class Sweep:
    """The result of a sweep. `sweep["R"]` is any measure, as axes × trial × the measure's own dimensions.

    Trials that have not been run hold NaN.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._file_warnings = check_file(path)
        with open_hdf5(path) as file:
            self.status, self.title = status_of(file, path), str(file.attrs["title"])
            self.backend, self.simulated = str(file.attrs["backend"]), bool(file.attrs["simulated"])
            coordinates = coordinates_in(file)
            self.axes: dict[str, NDArray[np.float64]] = {
                knob: file[name][...] for knob, name in coordinates.items()
            }
            self.trials = len(file["trial"])
            self.done: NDArray[np.bool_] = file["done"][...] == 1
            stored = {*file} - {*coordinates.values()}
            self.measures = [name for name in (*PER_TRIAL, *PER_POINT, *TRACED, "time") if name in stored]
            self._own_measures, self._finals = own_measures_in(file), final_states_in(file)
            self.measures += [*self._own_measures, *[ATTRACTOR] * (SPIKE_TIMES in stored)]
            self._labels = {
                name: _values(file[name]).tolist()
                for name in stored & {"node", "layer", "other_layer", "trouble", "stage"}
            }
            self._cautions: list[str] = json.loads(file.attrs["cautions"])
            self._distortions: list[str] = json.loads(file.attrs["timing"]).get("distortions", [])
            self.rig_name = str(file.attrs.get("rig_name", self.backend))
            self._sample_rate_hz = float(file.attrs["sample_rate_hz"])
            of_node = _values(file["node_layer"]).tolist()
        self.layers = {
            name: range(of_node.index(name), of_node.index(name) + of_node.count(name))
            for name in self._labels["layer"]
        }

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name == "doubts":
            return self._doubts()
        if name == ATTRACTOR:
            return self._attractors.copy()
        if name not in (known := [*self.measures, *self._finals]):
            raise InputError(f'{self.path} holds no "{name}". {suggest(name, known)}')
        if name in PER_POINT:  # the file has them only once it has been closed
            return mean_and_spread(self["phase"])[[*PER_POINT].index(name)]
        with open_hdf5(self.path) as file:
            return _values(file[name])

    def _refuse_without_spikes(self) -> None:
        if ATTRACTOR not in self.measures:
            raise InputError(
                f"{self.path} is too old to hold spike times, from which attractors are found. "
                f'Run it again: labrig sweep "{self.path}"'
            )

    def spikes(self, point: int | None = None, trial: int | None = None) -> list[NDArray[np.float64]]:
        """Return each node's last spike times in one trial, in seconds from its start.

        Points and trials count from 1. A node has at most 64 spikes here, and none from the settling time.
        """
        self._refuse_without_spikes()
        with open_hdf5(self.path) as file:
            place = self._place_of(file, point, trial)
            return [times_s[np.isfinite(times_s)] for times_s in file[SPIKE_TIMES][place]]

    def _features(self) -> NDArray[np.float64]:
        """Return axes × trial × the features by which attractors are told apart, with NaN where there are none."""
        self._refuse_without_spikes()
        parts, codes = [], self.doubt_codes
        with open_hdf5(self.path) as file:
            stored = file[SPIKE_TIMES]
            for block in blocks_of(self.done.shape, max(_TRAINS_AT_ONCE // stored.shape[-2], 1)):
                times_s = stored[block].reshape(-1, *stored.shape[-2:])
                parts.append(trial_features(self.plan, times_s, codes[block].flat))
        features = np.vstack(parts).reshape(*self.done.shape, -1)
        features[~self.done] = np.nan
        return features

    @cached_property
    def _attractors(self) -> NDArray[np.int64]:
        return np.where(self.done, number_attractors(self.plan, self._features()), MISSING[int])

    @cached_property
    def _mixed(self) -> NDArray[np.bool_]:
        """Return axes: where the trials did not all end alike. Those that have not settled count as one kind."""
        if self.trials == 1 or ATTRACTOR not in self.measures:
            return np.zeros(self.done.shape[:-1], bool)
        numbers = self._attractors
        return np.asarray((self.done & (numbers != numbers.max(axis=-1, keepdims=True))).any(axis=-1))

    def final_states(self, point: int | None = None, trial: int | None = None) -> dict[str, dict[str, float]]:
        """Return the states in which one trial ended, such as {"u": {"1": 0.3, …}, "w": {"1→2": 0.8, …}}.

        Points and trials count from 1. For all trials at once, `sweep["final/w"]` is axes × trial × links.
        """
        with open_hdf5(self.path) as file:
            place, group = self._place_of(file, point, trial), file[FINAL]
            found = {}
            for name in group:
                if name in ("u", "v") or f"{name}_node" in group:
                    nodes = group.get(f"{name}_node", file["node"])[...]
                    found[name] = dict(zip(map(str, nodes), group[name][place].tolist(), strict=True))
                elif name in shared_signals(self.plan).values():
                    found[name] = {SHARED: group[name][place].item()}
            for name, (sources, targets, values) in link_states(group, place).items():
                names = labels(sources - 1, targets - 1, "–" if name in ("z", "gain") else "→")
                found[name] = dict(zip(_told_apart(names), values.tolist(), strict=True))
        return found

    def _place_of(self, file: Any, point: int | None, trial: int | None) -> tuple[int, ...]:
        try:
            return trial_place(file, point, trial)
        except ValueError as error:
            raise InputError(f"{self.path}: {error}") from None

    def _ended(self, point: int | None, trial: int | None) -> tuple[Plan, dict[str, NDArray[np.float64]]]:
        """Return the plan of one trial, and the final states of its links in the order of their columns."""
        with open_hdf5(self.path) as file:
            place = self._place_of(file, point, trial)
            states = {name: each.values for name, each in link_states(file[FINAL], place).items()}
        return self.plan.for_members(np.ravel_multi_index(place, self.done.shape)), states

    @cached_property
    def rate_hz(self) -> NDArray[np.float64]:
        return self["rate_hz"]

    @cached_property
    def R(self) -> NDArray[np.float64]:
        return self["R"]

    @cached_property
    def plan(self) -> Plan:
        """Not public: the experiment on the rig that ran it."""
        return Plan(read_experiment(self.path), read_rig(self.path)).at_rate(self._sample_rate_hz)

    @cached_property
    def doubt_codes(self) -> NDArray[Any]:
        """Not public: for each trial, a tuple with the codes of its doubts."""
        with open_hdf5(self.path) as file:
            has_codes = CODES in file and CODES not in self.axes
            stored = _values(file[CODES if has_codes else "verdict"])
        read = {
            text: tuple(json.loads(text or "[]")) if has_codes else codes_in_old_verdict(text)
            for text in {*stored.flat}
        }
        return np.fromiter(map(read.get, stored.flat), object).reshape(stored.shape)

    def _evidence_on(self, groups: Iterable[Any]) -> Iterator[Evidence]:
        """Yield the evidence on each of these groups of trials, as it was when they were judged."""
        names = MEASURES.keys() & self.measures
        stored = {name: (each := self[name]).reshape(-1, *each.shape[self.done.ndim :]) for name in names}
        for members in groups:
            measures = {name: values[members] for name, values in stored.items()}
            yield Evidence.of_trials(self.plan.for_members(members), measures, self._distortions)

    def _doubts(self) -> NDArray[np.object_]:
        """Return axes × trial: a list of each trial's doubts, as the summary of a run has it."""
        found = np.fromiter(([] for _ in self.done.flat), object)
        members = np.flatnonzero(self.doubtful)
        for member, evidence in zip(members, self._evidence_on(members[:, None]), strict=False):
            found[member] = explain(self.doubt_codes.flat[member], evidence)
        return found.reshape(self.done.shape)

    @cached_property
    def doubtful(self) -> NDArray[np.bool_]:
        """Return axes × trial: where the verdict is not "sound"."""
        return np.asarray(self.done & self.doubt_codes.astype(bool))

    def harmed(self, measure: str) -> NDArray[np.bool_]:
        """Return axes × trial: where a doubt harms this measure."""
        if measure not in self.measures:
            raise InputError(f'{self.path} holds no "{measure}". {suggest(measure, self.measures)}')
        if measure == ATTRACTOR:
            return self.harmed("regime")
        if measure not in (
            *MEASURES,
            *self._own_measures,
        ):  # it follows from the phases, or is a trace or the verdict itself
            return self.harmed("phase") if measure in PER_POINT else self.doubtful
        return np.asarray(self.done & harmed_trials(self.doubt_codes, measure, self.plan))

    @cached_property
    def distinct_doubts(self) -> list[dict[str, Any]]:
        """Not public: each doubt once, with the number of its `trials`, and a remedy that is meant for them all."""
        members: dict[str, list[int]] = {}
        for member in np.flatnonzero(self.doubtful).tolist():
            for code in self.doubt_codes.flat[member]:
                members.setdefault(code, []).append(member)
        if not members:
            return []
        codes = [*(code for code in BY_CODE if code in members), *sorted(members.keys() - BY_CODE)]
        samples = (spread_over(self.plan, members[code]) for code in codes)
        texts = texts_of(zip(codes, self._evidence_on(samples), strict=True))
        evidence = Evidence(self.plan, {})
        return [
            {"code": code, "measures": harmed_by(code, evidence), "text": text, "trials": len(members[code])}
            for code, text in zip(codes, texts, strict=True)
        ]

    @cached_property
    def warnings(self) -> list[str]:
        total, done = self.done.size, int(self.done.sum())
        resume = f'labrig sweep "{self.path.name}" {"" if self.simulated else "--rig RIG "}--resume'
        return [
            *(
                ("At one or more points: " if self.axes else "") + each["text"]
                for each in self.distinct_doubts
            ),
            *(
                f"{each['trials']:,} of {total:,} trials are doubtful: {each['code']}."
                for each in self.distinct_doubts
            ),
            *self._cautions,
            *self._file_warnings,
            *self._levels_notice(),
            *withheld({name: self[name][self.done] for name in ("regime", "layer_regime", "gaps")}),
            *self._repeated(),
            *(
                [f"Only {done:,} of {total:,} trials have been run. Go on with: {resume}"]
                if done < total
                else []
            ),
        ]

    def _levels_notice(self) -> Iterator[str]:
        if "chosen_threshold" in self.measures and self.plan.own_models:
            names = ("chosen_threshold", "chosen_rearm", "spikes")
            yield from levels_notice({name: self[name][self.done] for name in names})

    def _repeated(self) -> Iterator[str]:
        if "repeats" in self.measures and (count := np.count_nonzero(self["repeats"] > 0)):
            yield (
                f"{count:,} of the trials had to be run again, as the regime changed after a stall. That favours the "
                "regimes that outlast a stall: see repeats before you count regimes."
            )

    def _columns_across_trials(self) -> dict[str, NDArray[Any]]:
        """Return the columns of the CSV that rest on other trials too, each as axes × trial.

        At a point that has several attractors, a mean phase is that of the trial's own attractor.
        """
        columns = {name: np.repeat(self[name][..., None], self.trials, axis=-1) for name in PER_POINT}
        if ATTRACTOR not in self.measures:
            return columns
        numbers, phases = self._attractors, self["phase"]
        for point in map(tuple, np.argwhere(self._mixed & np.isfinite(phases).any(axis=-1))):
            found = {*numbers[point].tolist()} - {MISSING[int]}
            for number in found if len(found - {UNSETTLED}) > 1 else ():
                chosen = numbers[point] == number
                for name, value in zip(PER_POINT, mean_and_spread(phases[point][chosen]), strict=True):
                    columns[name][point][chosen] = value
        return columns | {ATTRACTOR: numbers}

    def export_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row for each trial that has been run."""
        header, shape = ["point", *map(coordinate_name, self.axes), "trial"], self.done.shape
        names = [
            "verdict",
            *sorted(
                (PER_TRIAL.keys() & self.measures) - {"verdict"},
                key=lambda name: (len(PER_TRIAL[name].dimensions), [*PER_TRIAL].index(name)),
            ),
            *self._own_measures,
        ]
        for name in names:
            labels = [self._labels[dimension] for dimension in PER_TRIAL[name].dimensions]
            header += [
                " ".join([name, *(str(each[at]) for each, at in zip(labels, index, strict=True))])
                for index in np.ndindex(*map(len, labels))
            ]
        last_columns = self._columns_across_trials()

        def rows(file: Any) -> Iterator[list[Any]]:
            step = max(_ROWS_AT_ONCE // math.prod(shape[1:]), 1)
            for first in range(0, shape[0], step):
                done = self.done[first : first + step]
                blocks = [
                    _values(file[name], slice(first, first + step)).reshape(*done.shape, -1) for name in names
                ]
                for local in map(tuple, np.argwhere(done)):
                    *point, trial = (first + local[0], *local[1:])
                    knobs = [values[at] for values, at in zip(self.axes.values(), point, strict=True)]
                    number = int(np.ravel_multi_index((*point, 0), shape)) // self.trials + 1
                    cells = [
                        None if type(cell) is int and cell == MISSING[int] else cell
                        for block in blocks
                        for cell in block[local].tolist()
                    ]
                    yield [
                        number,
                        *knobs,
                        trial + 1,
                        *cells,
                        *(each[*point, trial] for each in last_columns.values()),
                    ]

        with open_hdf5(self.path) as file:
            write_csv(Path(path), [*header, *last_columns], rows(file))

    def __repr__(self) -> str:
        return f"<Sweep {self.path}: {self.status}, {int(self.done.sum()):,} of {self.done.size:,} trials>"


def overall_verdict(sweep: Sweep) -> str:
    """Return a verdict on the whole sweep, in a few words."""
    if doubtful := int(sweep.doubtful.sum()):
        return f"doubtful in {doubtful:,} of the trials"
    return SOUND if sweep.done.any() else "nothing measured"
