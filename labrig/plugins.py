"""Backends and the scope are found through entry points, so that the core imports none of them."""

import functools
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

from .errors import RunError

if TYPE_CHECKING:
    from .loop.backend import Backend


@functools.cache
def _points(group: str) -> dict[str, Any]:
    points = {point.name: point for point in entry_points(group=group)}
    if not points:
        raise RunError(
            'labrig is not installed in this Python. In its folder, run "python start.py" or "pip install .".'
        )
    return points


def backend_names() -> list[str]:
    return sorted(_points("labrig.backends"))


def backend_class(name: str) -> type["Backend"]:
    backend: type[Backend] = _points("labrig.backends")[name].load()
    return backend


def scope_opener() -> Any:
    return _points("labrig.windows")["scope"].load()
