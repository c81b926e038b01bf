"""Couple analog FitzHugh-Nagumo generators in a real-time software loop.

The names in `__all__` are the public interface. The sub-packages are not.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from .errors import InputError, LabrigError, RunError

# After a plain install, the checkout's own folder hides the mapped sub-packages without this.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = [
    "Branch",
    "InputError",
    "LabrigError",
    "Recording",
    "Run",
    "RunError",
    "Summary",
    "Sweep",
    "follow",
    "load",
    "plot",
    "run",
    "start",
    "sweep",
]

if TYPE_CHECKING:
    from .verbs import Branch, Recording, Run, Summary, Sweep, follow, load, plot, run, start, sweep


def __getattr__(name: str) -> Any:
    """On first use, so that the loop's process and `labrig --help` import only what they need."""
    if name not in __all__:
        raise AttributeError(f"labrig has no {name!r}. It has: {', '.join(__all__)}.")
    return getattr(importlib.import_module(".verbs", __name__), name)


def __dir__() -> list[str]:
    return __all__
