"""The traces themselves, as one image over the screen's plot."""

import itertools

import numpy as np
from PySide6.QtCore import QRectF

from labrig.analysis.arrays import Floats
from labrig.analysis.plot_series import Envelope
from labrig.analysis.settings import BREAK_STEPS

from ..kit.beam import paint_traces
from ..kit.plotting import ImageLayer
from ..session.feed import Picture, TraceFeed
from .trace_lanes import Lane

_PEN = 1.1  # the height of the pen, in pixels


def bin_times(time_s: Floats, picture: Picture) -> tuple[Floats, float]:
    """Return the middle of each bin of an envelope, and the longest time between two bins that is no gap."""
    step_s = max(float(np.median(np.diff(time_s[:200]))) if len(time_s) > 1 else 0, 0.0)
    return time_s + max(step_s - 1 / picture.samples.sample_rate_hz, 0) / 2, BREAK_STEPS * step_s


class Phosphor(ImageLayer):
    def draw(
        self,
        feed: TraceFeed,
        picture: Picture,
        envelopes: dict[str, Envelope],
        lanes: list[Lane],
        density: float,
    ) -> None:
        span_s, (bottom, top) = picture.stop_s - picture.start_s, self._view.viewRange()[1]
        pixels = self.blank(QRectF(picture.start_s - picture.origin_s, bottom, span_s, top - bottom), density)
        height, width = pixels.shape
        rows, columns_per_s = height / (top - bottom), width / span_s
        for signal, group in itertools.groupby(lanes, lambda lane: lane.signal):
            traces = [(lane, node) for lane in group for node in lane.nodes]
            nodes, (time_s, low, high) = [node for _, node in traces], envelopes[signal]
            middles_s, break_s = bin_times(time_s, picture)
            places = [
                (
                    rows * (top - lane.y_of(offset)),
                    rows * (lane.middle - lane.y_of(scale)),
                    rows * (top - lane.top),
                    rows * (top - lane.bottom),
                )
                for (lane, _), scale, offset in zip(traces, *feed.scale_of(signal, nodes), strict=True)
            ]
            lows = low[:, nodes]
            paint_traces(
                pixels,
                (middles_s - picture.start_s) * columns_per_s,
                lows,
                lows if high is low else high[:, nodes],
                places,
                [feed.colours[node].rgb() for node in nodes],
                max(break_s, feed.longest_step_s) * columns_per_s,
                _PEN * density,
            )
