"""A segment of each node's voltage, averaged into cells of equal length for its spectrum."""

import numpy as np

from ...compiled import Rows, Slot, Table, compiled
from ...realtime.network import Node
from ..arrays import Floats, ratio
from ..settings import Settings
from .welch import Spectra

LONGEST_SEGMENT = 4096  # cells
_SHORTEST_SEGMENT = 512
_MOST_VALUES = 2**19  # in the cells of one lane
_QUICK_LENGTH = 256  # The Fourier transform of a multiple of this is quick.
_TAPER = 0.25  # most runs are one segment, and all of it should count


@compiled
def add_to_cell(cells: Rows[Slot], nodes: Rows[Node], cell: int) -> None:
    """Add a sample to a cell, which holds each node's sum and then the number of samples."""
    first = cell * (len(nodes) + 1)
    if 0 <= first < len(cells):
        for node in range(len(nodes)):
            cells[first + node].value += nodes[node].u
        cells[first + len(nodes)].value += 1.0


def segment_cells(settings: Settings) -> int:
    """Return the number of cells in a segment, which is 0 if no spectra are wanted."""
    if not settings.spectrum_step_s:
        return 0
    return (
        min(max(_MOST_VALUES // settings.nodes, _SHORTEST_SEGMENT), LONGEST_SEGMENT)
        // _QUICK_LENGTH
        * _QUICK_LENGTH
    )


class Cells:
    """The open segment's cells, and the spectra of the segments before it."""

    def __init__(self, settings: Settings, lanes: int) -> None:
        self.step_s = settings.step_s * max(round(settings.spectrum_step_s / settings.step_s), 1)
        self.count, self._shape = segment_cells(settings), (settings.nodes, lanes)
        self.table = Table(Slot, self.count * (settings.nodes + 1), lanes)
        self._closed: Spectra | None = None

    def _so_far(self) -> Spectra | None:
        nodes, lanes = self._shape
        cells = self.table["value"].reshape(self.count, nodes + 1, lanes)
        if not len(filled := np.flatnonzero(cells[:, -1, 0])):
            return self._closed
        cells = cells[: filled[-1] + 1]
        means = ratio(cells[:, :-1], cells[:, -1:]).reshape(len(cells), -1)
        latest = Spectra.of(means, self.step_s, self.count, _TAPER)
        return self._closed + latest if self._closed else latest

    def close_segment(self) -> None:
        self._closed = self._so_far()
        self.table["value"] = 0.0

    def peak_and_correlation_time(self, variance: Floats) -> tuple[Floats, Floats]:
        """Return the frequency of the peak and the correlation time. They and `variance` are nodes × lanes."""
        if not (spectra := self._so_far()):
            return np.full(self._shape, np.nan), np.full(self._shape, np.nan)
        peak_hz, time_s = spectra.peak_hz(variance.ravel()), spectra.correlation_time_s(variance.ravel())
        return peak_hz.reshape(self._shape), time_s.reshape(self._shape)
