"""The coupling modes as plain numbers, which compiled code can compare."""

from ..config.rig import CouplingMode

CONTINUOUS = int(CouplingMode.CONTINUOUS)
EXTRAPOLATED = int(CouplingMode.EXTRAPOLATED)
PREDICTED = int(CouplingMode.PREDICTED)
