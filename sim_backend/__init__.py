"""Simulated generators: behind simulated converters (`sim`), or as bare equations (`ideal`)."""

from .ideal import IdealBackend
from .sim import SimBackend

__all__ = ["IdealBackend", "SimBackend"]
