"""The figure of an experiment's steps: each knob's course, and the stages."""

from pathlib import Path

from matplotlib.figure import Figure

from ..config.plan import Plan
from ..config.protocol import COUPLED, stages_s
from ..errors import InputError
from ..network.knob_courses import knob_courses
from ..storage.export import write_csv
from .style import FAINT, PALETTE, new_figure, words
from .view import time_unit

_MOST_KNOBS = 8
_MOST_STAGES = 200


def export_csv(plan: Plan, path: Path) -> None:
    time_s, knobs = knob_courses(plan)
    write_csv(path, ["time (s)", *knobs], zip(time_s, *knobs.values(), strict=True))


def draw(plan: Plan, notes: list[str], span_s: tuple[float, float] | None = None) -> Figure:
    if not plan.steps:
        raise InputError("--kind steps: this experiment has no steps. Choose another kind.")
    time_s, knobs = knob_courses(plan)
    names, (start_s, stop_s) = [*knobs][:_MOST_KNOBS], span_s or (0.0, time_s[-1])
    unit, unit_s = time_unit(stop_s)
    figure = new_figure(0.6 + 0.9 * max(len(names), 1))
    panels = figure.subplots(max(len(names), 1), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(panels, names, strict=False):
        axes.plot(time_s / unit_s, knobs[name], color=PALETTE[0], linewidth=1.2)
        knob_unit = "" if name == COUPLED else plan.unit_of(name)
        axes.set_ylabel(
            "coupling" if name == COUPLED else words(name, 14) + f" ({knob_unit})" * bool(knob_unit)
        )
        if name == COUPLED:
            axes.set_yticks([0, 1], ["off", "on"])
    stages = stages_s(plan)
    for number, (first_s, _, last_s) in enumerate(stages if len(stages) <= _MOST_STAGES else (), 1):
        first_s, last_s = max(first_s, start_s), min(last_s, stop_s)
        for axes in panels if number % 2 and first_s < last_s else ():
            axes.axvspan(first_s / unit_s, last_s / unit_s, color="0.93", linewidth=0, zorder=0)
        if last_s - first_s > 0.02 * (stop_s - start_s):
            above = panels[0].get_xaxis_transform()
            middle = (first_s + last_s) / 2 / unit_s
            panels[0].text(middle, 1.03, str(number), transform=above, ha="center", size="small", color=FAINT)
    panels[-1].set(xlim=(start_s / unit_s, stop_s / unit_s), xlabel=f"time ({unit})")
    figure.align_ylabels()
    notes.append("The steps as the experiment has them, with no turn by hand. Numbered bands are the stages.")
    if len(names) < len(knobs):
        notes.append(f"The first {len(names)} of {len(knobs)} knobs.")
    return figure
