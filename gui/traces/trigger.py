"""An oscilloscope's trigger, which chooses the span of a run to show."""

import math
from dataclasses import dataclass

import numpy as np

from labrig.analysis.arrays import Floats
from labrig.analysis.rising_edges import LEAD, rising_edges

from ..session.feed import Picture, RingFeed
from ..session.ring_samples import RingSamples

OFF, AUTO, NORMAL, SINGLE = MODES = ("Off", "Auto", "Normal", "Single")
EVENT_SOURCES = {"pulse": ("pulse",), "step": ("step", "knob", "coupling")}
_RUN_UP = 4000  # each search looks back over so many samples, to know the signal's swing
_PATIENCE_S = 0.5  # after this long with no edge, Auto runs free


@dataclass
class ScopeTrigger:
    mode: str = AUTO
    signal: str = "u"  # or one of EVENT_SOURCES
    node: int = 0
    level_v: float = 0.0
    rising: bool = True
    state: str = ""
    _searched_s: float = 0.0
    _scanned_s: float = 0.0  # for the experiment's own pulses
    _fired_s: float = -math.inf

    def arm(self, time_s: float) -> None:
        """Start a new search, in which only edges after this time count."""
        self._searched_s, self._scanned_s, self._fired_s = time_s, time_s, -math.inf

    def _crossings(self, feed: RingFeed, samples: RingSamples, until_s: float) -> Floats:
        new = samples.rows_between(self._searched_s, until_s)
        rows, sign = slice(max(new.start - _RUN_UP, 0), new.stop + 1), 1 if self.rising else -1
        scale, offset = feed.scale_of(self.signal, [self.node])
        volts = samples.read_column(self.signal, self.node, rows) * scale + offset
        edges = rising_edges(samples.read("time", rows), sign * volts, sign * self.level_v)
        edges = edges[(edges > self._searched_s) & (edges <= until_s)]
        self._searched_s = max(self._searched_s, until_s)
        return edges

    def _events(self, feed: RingFeed, samples: RingSamples, until_s: float) -> Floats:
        """Return the times of the new events.

        An event is logged a little after its tick, so the search goes on from the last one that was found.
        """
        since_s, kinds = max(self._searched_s, samples.span_s[0]), EVENT_SOURCES[self.signal]
        events = feed.timeline.between(since_s, until_s)
        edges = np.array([each.time_s for each in events if each.kind in kinds and each.time_s > since_s])
        self._searched_s = edges.max(initial=self._searched_s)
        if self.signal == "pulse" and until_s > self._scanned_s:
            edges = np.union1d(edges, samples.pulses(self._scanned_s, until_s))
            self._scanned_s = until_s
        return edges

    def picture(self, feed: RingFeed, span_s: float) -> Picture | None:
        """Return the next picture, or None while the last one is to stay."""
        samples = feed.recent()
        if not samples.samples:
            return None
        now_s = samples.span_s[1]
        until_s = now_s - (1 - LEAD) * span_s  # a later edge cannot fill the screen yet
        if self.mode != OFF:
            find = self._events if self.signal in EVENT_SOURCES else self._crossings
            edges = find(feed, samples, until_s)
            if len(edges):
                edge_s = float(edges[0 if self.mode == SINGLE else -1])
                self.state, self._fired_s = "triggered", now_s
                return Picture(samples, edge_s - LEAD * span_s, edge_s + (1 - LEAD) * span_s, edge_s)
            if now_s - self._fired_s < _PATIENCE_S:
                return None
            if self.mode != AUTO:
                self.state = "waiting"
                return None
        else:
            self.arm(now_s)
        self.state = "" if self.mode != AUTO else "filling" if until_s < self._searched_s else "no edge"
        return Picture(samples, now_s - span_s, now_s, now_s)
