"""The envelope of u, by which spike levels are chosen and checked where the user has set none."""

import itertools
import math

import numpy as np

from ...compiled import BATCH_WIDTH, Lanes, Rows, Struct, Table, compiled, maximum, minimum
from ...realtime.network import Node
from ..arrays import Floats
from ..settings import Settings
from ..spike_levels import Levels, choose_levels
from ..uncounted_cycles import uncounted_cycles

_MOST_POINTS, _FEWEST_POINTS = 4096, 256  # of a node in one segment
_MOST_VALUES = 2**19  # points of all nodes in one lane
# The model's true period is not known, so the segments take turns: their points last so many typical periods.
_POINT_PERIODS = (1 / 80, 1 / 20, 1 / 5)


class Extremes(Struct):
    low: Lanes
    high: Lanes


class EnvelopeSegment(Struct):
    extremes: Rows[Extremes]  # points × nodes; none if no levels may be chosen
    samples_per_point: int
    points: int  # that have been begun
    samples_left: int  # of the last point


@compiled
def extend_envelope(segment: EnvelopeSegment, nodes: Rows[Node]) -> None:
    """Add a sample to the last point, or begin a new point with it."""
    first = segment.points * len(nodes)
    if segment.samples_left > 0:
        segment.samples_left -= 1
        for node in range(len(nodes)):
            point, u = segment.extremes[first - len(nodes) + node], nodes[node].u
            point.low, point.high = minimum(point.low, u), maximum(point.high, u)
    elif first < len(segment.extremes):
        segment.points += 1
        segment.samples_left = segment.samples_per_point - 1
        for node in range(len(nodes)):
            point = segment.extremes[first + node]
            point.low, point.high = nodes[node].u, nodes[node].u


def envelope_points(settings: Settings) -> int:
    """Return how many points of each node a segment holds."""
    if not settings.nodes_without_rule:
        return 0
    return min(max(_MOST_VALUES // settings.nodes, _FEWEST_POINTS), _MOST_POINTS)


class LevelSearch:
    """Looks at one segment of the envelope after another. The first levels that it finds for a node are kept."""

    def __init__(self, settings: Settings, lanes: int) -> None:
        self._settings, self._points = settings, envelope_points(settings)
        width = BATCH_WIDTH if lanes > 1 else 1
        # The envelope is too large to copy, so it is read in place: vectors × points × nodes × (low, high) × lanes.
        self._memory = np.zeros((-(-lanes // width), self._points, settings.nodes, 2, width))
        extremes = Table(Extremes, self._points * settings.nodes, lanes, memory=self._memory)
        self.table = Table(EnvelopeSegment, 1, lanes).fill(extremes=extremes)
        self.end_s = math.inf  # of the open segment
        self._turns = itertools.cycle(_POINT_PERIODS)
        self.levels = np.full((2, settings.nodes, lanes), np.nan)  # the threshold and the rearm
        self._start_s, self._point_s = 0.0, settings.step_s  # of the open segment
        self._uncounted = np.zeros((2, settings.nodes, lanes))  # in the segments before it

    def open_segment(self, time_s: float) -> None:
        if self._points:
            self._uncounted, step_s = self.uncounted(), self._settings.step_s
            samples = max(round(next(self._turns) * self._settings.typical_period_s / step_s), 1)
            self.table.fill(samples_per_point=samples, points=0, samples_left=0)
            self._start_s, self._point_s = time_s, samples * step_s
            self.end_s = time_s + (self._points * samples - 0.5) * step_s

    def uncounted(self) -> Floats:
        """Return the graded and the lasting cycles that the levels in force have left out, as 2 × nodes × lanes."""
        settings, found = self._settings, self._uncounted.copy()
        if not (points := int(self.table["points"][0])):
            return found
        levels, width = np.broadcast_to(settings.lane_levels, found.shape), self._memory.shape[-1]
        for _, from_s, stop_s in settings.stages_s or [(0.0, self._start_s, math.inf)]:
            edges = (np.array([from_s, stop_s]) - self._start_s) / self._point_s
            first, last = np.clip(edges, 0, points).astype(int)
            if first >= last:
                continue
            for node, lane in itertools.product(settings.nodes_without_rule, range(found.shape[2])):
                low, high = self._memory[lane // width, first:last, node, :, lane % width].T.copy()
                rule, is_driven = Levels(*levels[:, node, lane]), node in settings.driven_nodes
                found[:, node, lane] += uncounted_cycles(low, high, rule, is_driven, edges[1] - edges[0])
        return found

    def look(self, spikes: Floats) -> None:
        """Choose levels from the open segment, for the nodes that have had no spike. `spikes` is nodes × lanes."""
        points, width = int(self.table["points"][0]), self._memory.shape[-1]
        wanted = (spikes == 0) & np.isnan(self.levels[0]) & np.isnan(self._settings.chosen_levels[0])
        for nodes in self._settings.level_groups:
            is_driven = [node in self._settings.driven_nodes for node in nodes]
            for lane in np.flatnonzero(wanted[nodes].any(axis=0)):
                extremes = self._memory[lane // width, :points, :, :, lane % width][:, nodes]
                found = choose_levels(extremes[..., 0], extremes[..., 1], wanted[nodes, lane], is_driven)
                self.levels[:, nodes, lane] = np.fmax(self.levels[:, nodes, lane], found)
