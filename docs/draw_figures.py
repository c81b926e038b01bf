"""Remake the pictures of papers.md: python docs/draw_figures.py FOLDER

The runs go to FOLDER. Those that are there already are used again, so empty it to measure anew.
"""

import sys
from pathlib import Path

import labrig
from labrig.plots.page import save, styled
from labrig.plots.request import Request

IMAGES = Path(__file__).parent / "images"
DPI = 110

# Each picture is named after its ready experiment: the verb, the rigs, and the options of `labrig plot`.
PICTURES = {
    "ring-switching": (labrig.run, ["sim"], Request(kind="rate")),
    "delayed-ring": (labrig.run, ["sim"], Request(kind="spacetime")),
    "hub": (labrig.sweep, ["sim", "ideal"], Request()),
    "memristive-pair": (labrig.sweep, ["sim", "ideal"], Request()),
    "memristive-pair-k": (labrig.sweep, ["sim"], Request(kind="curves")),
    "delayed-feedback": (labrig.sweep, ["ideal"], Request()),
    "phase-reset-chain": (labrig.sweep, ["ideal"], Request(kind="curves")),
    "forced-hub": (labrig.sweep, ["sim"], Request()),
    "levy-ring": (labrig.sweep, ["sim"], Request()),
    "ring-census": (labrig.sweep, ["sim-clean"], Request()),
}


def measured(verb, name, rig, folder):
    path = folder / f"{name}-{rig}.h5"
    if not path.exists():
        verb(name, rig, out=path, **({"fast": True} if verb is labrig.run else {}))
    return labrig.load(path)


def main(folder):
    for name, (verb, rigs, request) in PICTURES.items():
        given, path = [measured(verb, name, rig, folder) for rig in rigs], IMAGES / f"{name}.png"
        path.unlink(missing_ok=True)
        with styled():
            save(request.draw(given)[0], path, DPI)
        print(f"{path}: {path.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
