"""Wires that are cut, swapped or dead must never give a sound result, and right ones no alarm."""

import pytest
from support import experiment, until

import labrig

FIRING = {"a": 0.9, "u": [1.0, -1.0], "v": 0.0}


def cut_inputs(generators):
    for each in generators:
        each.ai = -1


def cut_outputs(generators):
    for each in generators:
        each.ao = -1


def swap_outputs(generators):
    generators[0].ao, generators[1].ao = generators[1].ao, generators[0].ao


def swap_inputs(generators):
    generators[0].ai, generators[1].ai = generators[1].ai, generators[0].ai


def reverse_an_output(generators):
    generators[1].input_gain = -1


def codes(bench, name, rig=None, **options):
    bench.state.top_speed = 50
    summary = labrig.run(
        name, bench.rig(**{"rate": "20 kHz", **(rig or {})}), **{"duration": "0.6 s", **options}
    ).summary
    return [each["code"] for each in summary.doubts]


@pytest.mark.parametrize("fault", [cut_inputs, cut_outputs, swap_outputs, swap_inputs, reverse_an_output])
def test_a_typed_law_with_wrong_wires(bench, fault):
    fault(bench.wire(2, **FIRING).generators)
    assert "dead channel" in codes(bench, "synaptic-pair")


@pytest.mark.parametrize("fault", [cut_inputs, cut_outputs])
@pytest.mark.parametrize("rig", [{}, {"compensate_latency": "model"}])
def test_a_ring_that_rests_only_because_nothing_is_connected(bench, fault, rig):
    fault(bench.wire(5).generators)
    assert "dead channel" in codes(bench, "ring5", rig)


@pytest.mark.parametrize(
    ("name", "nodes", "hidden", "knobs"),
    [
        ("synaptic-pair", 2, FIRING | {"bent": True, "eps": [0.08, 0.13], "noise_v": 0.005}, {}),
        ("ring5", 5, {"bent": True}, {"k": -0.2}),
        ("ring5", 5, {}, {"k": 0.3}),
        ("ring5", 5, {"a": 1.3}, {"k": -0.1}),  # these generators truly rest, though the file's would not
    ],
)
def test_right_wires_raise_no_alarm_even_if_the_generators_are_not_the_files(
    bench, name, nodes, hidden, knobs
):
    bench.wire(nodes, **hidden)
    assert "dead channel" not in codes(bench, name, knobs=knobs)


def test_a_ring_that_is_brought_to_rest_by_hand_raises_no_alarm(bench):
    bench.wire(5).state.top_speed = 5
    with labrig.start("ring5", bench.rig(rate="20 kHz"), endless=True) as run:
        for change in (lambda: run.set(k=0.0), lambda: (run.couple(False), run.set(k=-0.2))):
            change()
            until(lambda since_s=run.time_s: run.time_s > since_s + 1.5)
    assert "dead channel" not in run.summary().verdict + labrig.load(run.path).summary.verdict


def test_a_wire_that_comes_off_in_mid_run_is_named_also_when_the_file_is_measured_again(bench):
    bench.wire(2, **FIRING).state.top_speed = 5
    with labrig.start("synaptic-pair", bench.rig(rate="20 kHz"), endless=True) as run:
        until(lambda: run.time_s > 1)
        assert "dead channel" not in run.summary().verdict
        bench.generators[1].ao = -1
        # How soon that shows depends on the phases at which the wire came off.
        until(lambda: "dead channel" in run.summary().verdict)
    for summary in (run.summary(), labrig.load(run.path, threshold=0.1).summary):
        [text] = [each["text"] for each in summary.doubts if each["code"] == "dead channel"]
        assert text.startswith("Node 2:")


@pytest.mark.parametrize("cut", [None, "slow_ai", "slow_ao"])
def test_the_slow_wires_count_too(bench, cut):
    for node, a in enumerate((0.7, 0.9)):
        pins = {"ai": f"PXI1Slot2/ai{node}", "ao": f"PXI1Slot3/ao{node}"}
        generator = bench.add_generator(
            **pins, slow_ai=f"PXI1Slot2/ai{node + 2}", slow_ao=f"PXI1Slot3/ao{node + 2}", a=a
        )
    if cut:
        setattr(generator, cut, -1)
    law = {"slow": {"equations": "S = k*(v_j - v_i)"}}
    file = experiment(
        coupling=[{"topology": "ring", "law": "slow", "k": -0.2}], law=law, generator={"a": 0.8}
    )
    scales = {"slow_ai_volts_per_unit": 1, "slow_ao_volts_per_unit": 1}
    bench.state.top_speed = 50
    summary = labrig.run(file, bench.rig(scales, rate="20 kHz"), duration="0.3 s").summary
    assert ("dead channel" in summary.verdict) == bool(cut)


def test_each_trial_of_a_sweep_is_watched(bench):
    cut_outputs(bench.wire(2, **FIRING).generators)
    bench.state.top_speed = 50
    sweep = labrig.sweep("synaptic-pair", bench.rig(), duration="0.6 s", axes={"k": [0, 0.3]}, rest="10 ms")
    assert sweep["verdict"][:, 0].tolist() == ["sound", "dead channel"]
    assert "A wire is cut" in sweep["doubts"][1, 0][0]["text"]
