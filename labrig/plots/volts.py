"""A recording whose u is read as the volts that stood at the rig's inputs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.plot_series import Envelope
from ..analysis.sample_meter import Spikes
from ..errors import InputError
from ..recording.base import Recording
from ..recording.reader import RunRecording


class _InVolts(RunRecording):
    """Only u is scaled. The spikes and the measures remain those of the recording in model units."""

    unit = "V"

    def __init__(self, recording: RunRecording) -> None:
        vars(self).update(vars(recording), summary=recording.summary, _settings=recording._settings)
        plan, self._recording = recording._plan, recording
        self._scales, self._offsets_v = np.full((2, plan.nodes), np.nan)
        for index, node in enumerate(plan.wired):
            channel = plan.rig.channel_of(index)
            self._scales[node], self._offsets_v[node] = channel.ai_scale, channel.ai_offset_v

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        values = self._recording.read(name, rows)
        return values * self._scales + self._offsets_v if name == "u" else values

    def envelope(self, name: str, start_s: float, stop_s: float, bins: int) -> Envelope:
        time_s, *ends = self._recording.envelope(name, start_s, stop_s, bins)
        low, high = np.sort(np.array(ends) * self._scales + self._offsets_v, axis=0) if name == "u" else ends
        return time_s, low, high

    def _spikes_between(self, start_s: float, stop_s: float) -> Spikes:
        return self._recording._spikes_between(start_s, stop_s)


def in_volts(recording: Recording, nodes: list[int]) -> Recording:
    if not isinstance(recording, RunRecording):
        if recording.unit != "V":
            raise InputError(
                f"--volts: {recording.path} does not say that it holds volts. Name the unit with --ylabel."
            )
        return recording
    if recording._plan.rig.continuous:
        raise InputError(
            f"--volts: {recording.path} is from the ideal rig, which has no voltages. Leave it out."
        )
    if computed := [node + 1 for node in nodes if recording._plan.is_software[node]]:
        raise InputError(
            f"--volts: node {computed[0]} is computed and has no voltage. Choose others with --nodes."
        )
    return _InVolts(recording)
