"""A knob's own range, and a rig that will not go on clipping."""

import pytest
from support import experiment, sim

import labrig

RING = [{"topology": "ring", "k": "k"}]


def ranged(label, name="k", **keys):
    return experiment(5, "50 tu", params={"k": -0.1}, knob={name: label}, coupling=RING, **keys)


def test_nothing_turns_a_knob_past_its_range(folder):
    path = ranged({"min": -0.3, "max": 0, "unit": "1/tu", "description": "within the ring"}, "K")
    words = r"k \(its range is in \[knob.k\]\): 5 is too high. Give at most 0"
    with pytest.raises(labrig.InputError, match=words):
        labrig.run(path, knobs={"k": 5})
    with pytest.raises(labrig.InputError, match=words):
        labrig.sweep(path, axes={"k": [-0.1, 5]})
    with labrig.start(path, endless=True, out="kept.h5") as run:
        run.set(k=-0.3)
        with pytest.raises(labrig.InputError, match=words):
            run.set(k=5)
        assert run.knobs == {"k": -0.3}
    with pytest.raises(labrig.InputError, match=words):
        labrig.run("kept.h5", knobs={"k": 5})


@pytest.mark.parametrize(
    ("label", "name", "words"),
    [
        ({"min": 0}, "k", "params, k .*too low"),
        ({"min": 0, "max": -1}, "k", "knob, k: min .* Swap them"),
        ({"units": "V"}, "k", 'Did you mean "unit"'),
        ({}, "k2", 'knob, k2: there is no knob in .params. named "k2"'),
    ],
)
def test_a_wrong_range_is_explained(folder, label, name, words):
    with pytest.raises(labrig.InputError, match=words):
        labrig.run(ranged(label, name))


@pytest.mark.parametrize(("period", "stops"), [(15, True), (25, False)])
def test_only_lasting_clipping_ends_a_run(folder, period, stops):
    pulses = [{"kind": "pulse", "amplitude": 3, "width": 0.1, "start": 10, "period": period}]
    path, rig = (
        experiment(1, "200 tu", stimulus=pulses),
        sim({"output_limit_v": 2, "stop_after_clipping": "50 ms"}),
    )
    if stops:
        with pytest.raises(labrig.RunError, match=r"kept clipping for 50 ms.* at 0\.07 s"):
            labrig.run(path, rig, fast=True, out="a.h5")
        assert labrig.load("a.h5").status == "failed"
    else:
        assert labrig.run(path, rig, fast=True).summary.trouble_ticks["clipped"] == 8 * 5
