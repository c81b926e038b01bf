"""The `nidaqmx` rig: real generators behind NI cards."""

from .backend import NidaqmxBackend

__all__ = ["NidaqmxBackend"]
