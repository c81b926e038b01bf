"""Remake the pictures of papers.md and the README's graph: python docs/draw_figures.py FOLDER

The runs go to FOLDER. Those that are there already are used again, so empty it to measure anew.
"""

import sys
from functools import partial
from pathlib import Path

import labrig
from labrig.plots.page import save
from labrig.plots.request import Request
from labrig.plots.style import new_figure, styled

IMAGES = Path(__file__).parent / "images"
DPI = 110


def span(first, last, points):
    return {"from": first, "to": last, "points": points}


# Each picture is named after its ready experiment: the verb, the rigs, and the options of `labrig plot`.
# Where there is more than one of an experiment, a word follows, and the sweep may have options of its own.
PICTURES = {
    "ring-switching": (labrig.run, ["sim"], Request(kind="rate")),
    "delayed-ring": (labrig.run, ["ideal"], Request(kind="spacetime")),
    "hub": (labrig.sweep, ["sim", "ideal"], Request()),
    "memristive-pair": (labrig.sweep, ["sim", "ideal"], Request()),
    "memristive-pair-k": (labrig.sweep, ["sim"], Request(kind="curves")),
    "delayed-feedback": (labrig.sweep, ["ideal"], Request()),
    "phase-reset-chain": (labrig.sweep, ["ideal"], Request(kind="curves")),
    "forced-hub": (labrig.sweep, ["sim"], Request()),
    "levy-ring": (labrig.sweep, ["sim"], Request()),
    "ring-census": (labrig.sweep, ["sim-clean"], Request(kind="attractors")),
    "hub difference": (labrig.sweep, ["ideal"], Request(measure="rate_difference_hz", nodes="ring1,ring2")),
    "phase-reset-chain map": (
        partial(labrig.sweep, axes={"amplitude": [0, 0.1, 0.5, 3]}),
        ["ideal"],
        Request(kind="reset"),
    ),
    "phase-reset-chain threshold": (
        partial(
            labrig.sweep,
            axes={"d": [0.1, 0.2], "amplitude": span(0.5, 10, 20), "width": span(10, 50, 9)},
            trials=16,
        ),
        ["ideal"],
        Request(kind="threshold"),
    ),
    "remote-link threshold": (
        partial(labrig.sweep, knobs={"s1": 0}, axes={"s0": span(-0.13, 0, 53), "a": span(1.01, 1.2, 20)}),
        ["ideal"],
        Request(kind="threshold"),
    ),
}


def measured(verb, name, rig, folder):
    path = folder / f"{name}-{rig}.h5"
    if not path.exists():
        verb(name.split()[0], rig, out=path, **({"fast": True} if verb is labrig.run else {}))
    return labrig.load(path)


def draw_faithful(folder):
    """A stalling 20 kHz loop, plain and predicted, against the equations."""
    verb = partial(labrig.sweep, axes={"k": span(-0.1, -0.5, 17)}, trials=1)
    flaws = (
        '[sim]\nadc_noise_v = 0.0005\nscan_rate = "500 kHz"\nstalls = { every = "0.4 s", length = "0.7 ms" }'
    )
    figure = new_figure(2.6, 6.4)
    axes = figure.subplots()
    curves = [
        ("the equations", None, "k-"),
        ("20 kHz loop, plain", "false", "s"),
        ('20 kHz loop, compensate_latency = "model"', '"model"', "o"),
    ]
    for number, (label, mode, style) in enumerate(curves):
        rig = folder / f"loop{number}.toml"
        rig.write_text(f'backend = "sim"\nrate = "20 kHz"\ncompensate_latency = {mode}\n{flaws}', "utf-8")
        sweep = verb("pair", rig if mode else "ideal", out=folder / f"faithful{number}.h5")
        axes.plot(sweep.axes["k"], sweep.rate_hz.mean(axis=(1, 2)), style, label=label, markersize=4)
        sweep.path.unlink()
    axes.set(
        xlabel="coupling k", ylabel="spike rate (Hz)", title="Two generators on a simulated bench that stalls"
    )
    axes.legend()
    (path := IMAGES / "faithful.png").unlink(missing_ok=True)
    save(figure, path, DPI)


def draw_branch(folder):
    """Draw the example of branches.md, on the equations and on a simulated bench."""
    experiment, rig = folder / "detuned.toml", folder / "20-kHz.toml"
    experiment.write_text(
        (IMAGES.parent / "branches.md").read_text("utf-8").split("```")[1].removeprefix("toml")
    )
    flaws = "sim = { adc_noise_v = 0.0005, circuit_noise = 0.001 }"
    rig.write_text(f'backend = "sim"\nrate = "20 kHz"\ncompensate_latency = "model"\n{flaws}')
    paths = {each: folder / f"detuned-{Path(each).stem}.h5" for each in ("ideal", rig)}
    for each, path in paths.items():
        if not path.exists():
            labrig.follow(experiment, each, axis={"k": (0, 0.04)}, out=path)
    (IMAGES / "branch.png").unlink(missing_ok=True)
    save(Request().draw([*map(labrig.load, paths.values())])[0], IMAGES / "branch.png", DPI)


def main(folder):
    draw_branch(folder)
    with styled():
        draw_faithful(folder)
    for name, (verb, rigs, request) in PICTURES.items():
        given, path = (
            [measured(verb, name, rig, folder) for rig in rigs],
            IMAGES / f"{name.replace(' ', '-')}.png",
        )
        path.unlink(missing_ok=True)
        save(request.draw(given)[0], path, DPI)
        print(f"{path}: {path.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
