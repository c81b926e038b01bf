"""What the .mat file of a sweep holds."""

from typing import Any

from .result import Sweep


def mat_variables(sweep: Sweep) -> dict[str, Any]:
    """Return the variables of the file: every measure, the axes and the layers."""
    about = ("title", "status", "simulated", "warnings")
    return {
        **{name: sweep[name] for name in sweep.measures},
        "final": {name.partition("/")[2]: sweep[name] for name in sweep._finals},
        "done": sweep.done,
        "knobs": [*sweep.axes],
        "knob_values": [*sweep.axes.values()],
        "layer": [name for name, nodes in sweep.layers.items() for _ in nodes],
        "layer_names": [*sweep.layers],
        "trouble_names": sweep._labels["trouble"],
        "about": {"file": sweep.path.name} | {name: getattr(sweep, name) for name in about},
    }
