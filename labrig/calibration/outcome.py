"""What a calibration comes to: its report, and its three files."""

import math
from collections.abc import Sequence
from pathlib import Path

from ..config.sources import rig_name
from ..errors import InputError
from ..storage.destination import refuse_existing
from ..storage.export import write_text
from .calibration import Calibration
from .figure import write_figure
from .identify import UNKNOWABLE
from .rig_files import calibrated_rig, twin_rig

Table = tuple[Sequence[str], list[list[object]]]  # its header, and its rows
_COLUMNS = {
    "volts_per_unit": ("input (V/unit)", 1),
    "offset_v": ("offset (V)", 1),
    "ao_volts_per_unit": ("output (V/unit)", 1),
    "latency_ticks": ("latency (ticks)", 1),
    "time_unit_s": ("time unit (ms)", 1e3),
}


def twin_path(rig: Path) -> Path:
    return rig.with_name(f"{rig.name.removesuffix('.toml')}-twin.toml")


def new_paths(rig: Path) -> dict[str, Path]:
    """Check them before the probe, so that no measurement is lost to a name."""
    if not rig.name or not rig.absolute().parent.is_dir():
        raise InputError(f"--out: {rig} is not a file in a folder that exists. Choose another name.")
    paths = {
        "rig": rig,
        "twin": twin_path(rig),
        "figure": rig.with_name(f"{rig.name.removesuffix('.toml')}.png"),
    }
    for each in paths.values():
        refuse_existing(each)
    return paths


def write_files(calibration: Calibration, paths: dict[str, Path]) -> dict[str, Path]:
    """Returns those that were written: with a faulty channel, only the figure."""
    if calibration.good:
        rig = calibration.probe.plan.rig
        write_text(paths["rig"], rig.relocated(calibrated_rig(calibration), paths["rig"].parent))
        write_text(paths["twin"], twin_rig(calibration))
    write_figure(calibration, paths["figure"])
    return paths if calibration.good else {"figure": paths["figure"]}


def _with_sd(value: float, sd: float) -> str:
    decimals = min(max(-math.floor(math.log10(sd or 1e-6)), 0), 6)
    return f"{value:.{decimals}f} ± {sd:.{decimals}f}"


def heading(calibration: Calibration) -> str:
    rig, name = calibration.probe.plan.rig, rig_name(calibration.probe.plan.rig_source)
    return f"{calibration.model} generators on {name} ({'SIMULATED' if rig.simulated else 'real cards'})"


def describe_calibration(calibration: Calibration) -> list[str | Table]:
    numbered = list(enumerate(calibration.channels, 1))
    statuses: list[list[object]] = [
        [
            number,
            each.status,
            f"{100 * each.fit.misfit:.2g}" if each.fit else "-",
            f"{1e3 * each.noise.input_v:.2g}" if each.noise else "-",
        ]
        for number, each in numbered
    ]
    parts: list[str | Table] = [(["channel", "status", "misfit (%)", "input noise (mV)"], statuses)]
    if not (good := [(number, each.values) for number, each in numbered if each.values]):
        return parts
    wires = [*_COLUMNS][:-1]
    for keys in (wires, [key for key in good[0][1] if key not in wires]):
        columns = {key: _COLUMNS.get(key, (key, 1)) for key in keys}
        rows: list[list[object]] = [
            [
                number,
                *(_with_sd(by * values[key].value, by * values[key].sd) for key, (_, by) in columns.items()),
            ]
            for number, values in good
        ]
        parts += ["", (["channel", *(title for title, _ in columns.values())], rows)]
    return [*parts, "", "± is one standard uncertainty.", *UNKNOWABLE[calibration.model], *calibration.advice]
