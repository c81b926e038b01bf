"""What a calibration comes to: its report, and its files."""

import math
from pathlib import Path

from ..config.sources import rig_name
from ..errors import InputError
from ..storage.destination import refuse_existing
from ..storage.export import write_text
from .calibration import Calibration
from .check_tables import Table
from .figure import write_figure
from .finding import ChannelFinding
from .rig_files import calibrated_rig, twin_rig
from .target import WIRING_KEYS

_COLUMNS = {
    "volts_per_unit": ("input (V/unit)", 1),
    "offset_v": ("offset (V)", 1),
    "ao_volts_per_unit": ("output (V/unit)", 1),
    "latency_ticks": ("latency (ticks)", 1),
    "time_unit_s": ("time unit (ms)", 1e3),
    "lag_s": ("lag (µs)", 1e6),
}
_MOST_COLUMNS = 4  # Of values. More would not fit into a terminal.


def twin_path(rig: Path) -> Path:
    return rig.with_name(f"{rig.name.removesuffix('.toml')}-twin.toml")


def new_paths(rig: Path) -> dict[str, Path]:
    """Return the paths of all files. They are checked before the probe, so that no name costs a measurement."""
    if not rig.name or not rig.absolute().parent.is_dir():
        raise InputError(f"--out: {rig} is not a file in a folder that exists. Choose another name.")
    paths = {
        "rig": rig,
        "twin": twin_path(rig),
        "figure": rig.with_name(f"{rig.name.removesuffix('.toml')}.png"),
        "probe": rig.with_name(f"{rig.name.removesuffix('.toml')}-probe.h5"),
    }
    for each in paths.values():
        refuse_existing(each)
    return paths


def write_files(calibration: Calibration, paths: dict[str, Path]) -> dict[str, Path]:
    """Write the rig, the twin and the figure, and return their paths. With a faulty channel it is only the figure."""
    if calibration.good:
        rig = calibration.probe.plan.rig
        write_text(paths["rig"], rig.relocated(calibrated_rig(calibration), paths["rig"].parent))
        write_text(paths["twin"], twin_rig(calibration))
    write_figure(calibration, paths["figure"])
    return {kind: paths[kind] for kind in (("rig", "twin", "figure") if calibration.good else ("figure",))}


def _with_sd(value: float, sd: float) -> str:
    decimals = min(max(-math.floor(math.log10(sd or 1e-6)), 0), 6)
    return f"{value:.{decimals}f} ± {sd:.{decimals}f}"


def heading(calibration: Calibration) -> str:
    rig, name = calibration.probe.plan.rig, rig_name(calibration.probe.plan.rig_source)
    return (
        f"{calibration.target.name} generators on {name} ({'SIMULATED' if rig.simulated else 'real cards'})"
    )


def _status_row(number: int, finding: ChannelFinding) -> list[object]:
    fit = finding.fit
    return [
        number,
        finding.status,
        f"{100 * fit.misfit:.2g}" if fit else "-",
        f"{1e3 * finding.noise.input_v:.2g}" if finding.noise else "-",
        "{:.3g} to {:.3g}".format(*fit.probed) if fit and finding.good else "-",
        "learned" if fit and finding.good and fit.curve else "-",
    ]


def _cell(finding: ChannelFinding, key: str) -> str:
    factor = _COLUMNS.get(key, (key, 1))[1]
    if key in finding.values:
        return _with_sd(*(factor * part for part in finding.values[key]))
    return (
        f"{factor * finding.fit.assumed[key]:g} (assumed)"
        if finding.fit and key in finding.fit.assumed
        else "-"
    )


def describe_calibration(calibration: Calibration) -> list[str | Table]:
    numbered = list(enumerate(calibration.channels, 1))
    header = ["channel", "status", "misfit (%)", "input noise (mV)", "probed u", "curve"]
    parts: list[str | Table] = [(header, [_status_row(*each) for each in numbered])]
    if not (measured := [(number, each) for number, each in numbered if each.values]):
        return parts
    own = [
        key
        for key in dict.fromkeys(key for _, each in measured for key in each.values)
        if key not in WIRING_KEYS
    ]
    own.insert(0, "time_unit_s")
    wires = [key for key in WIRING_KEYS if key not in own]
    for keys in (wires, *(own[first : first + _MOST_COLUMNS] for first in range(0, len(own), _MOST_COLUMNS))):
        rows: list[list[object]] = [
            [number, *(_cell(each, key) for key in keys)] for number, each in measured
        ]
        parts += ["", (["channel", *(_COLUMNS.get(key, (key, 1))[0] for key in keys)], rows)]
    return [*parts, "", "± is one standard uncertainty.", *calibration.notes]
