import importlib.util
import re
from pathlib import Path

import numpy as np
import pytest

import labrig
from labrig.control.prepare import read_plan
from labrig.guard.cautions import cautions
from labrig.network.stability import THIN, margin
from labrig.realtime.flags import NAMES


def ticks(result, trouble):
    return result["trouble_ticks"][..., [*NAMES.values()].index(trouble)]


def advised_rate(text):
    return re.search(r"A rate of ([\d.]+ [kM]?Hz) would do", text)[1]


def advised_cap(text):
    return float(re.search(r"max_gain of ([\d.]+) keeps", text)[1])


def test_the_false_dip_is_called_unstable_and_the_true_one_is_not(sweep, pair, rig):
    result = sweep(pair(), rig(), z0=[-2, -1])
    assert result["verdict"][0, 0].startswith("unstable")
    assert (result["verdict"][1, 0], result.R[1, 0]) == ("inexact coupling", pytest.approx(0.317, abs=0.01))
    assert "unstable" in result.warnings[0]


def test_a_recording_says_when_it_began_and_the_cap_that_it_names_cures_it(sweep, pair, rig):
    summary = labrig.load(labrig.run(pair(), rig(), knobs={"z0": -2}, fast=True).path).summary
    assert summary.verdict.startswith("unstable")
    onsets_s = summary.trouble_onset_s
    assert 1 < onsets_s["overgain"] < onsets_s["oscillating"] < 11
    warnings = " ".join(summary.as_dict()["warnings"])
    assert f"oscillated by itself, first at {onsets_s['oscillating']:.6g} s" in warnings
    assert "A rate of" not in warnings  # the gain would outgrow it
    cured = sweep("memristive-pair", rig(), knobs={"max_gain": advised_cap(warnings)}, z0=[-2])
    assert (cured["verdict"][0, 0], cured.R[0, 0]) == ("sound", pytest.approx(1, abs=0.001))


@pytest.mark.parametrize(
    ("latency", "compensated"), [(0, False), (1, False), (1, True), (3, False), (5, True)]
)
def test_the_advised_rate_cures_a_fixed_gain(sweep, pair, rig, latency, compensated):
    experiment = pair(k="k")
    before = sweep(experiment, rig(latency, compensated), k=[3.5])
    assert ticks(before, "oscillating").min() > 100
    rate = advised_rate(before.warnings[0] if "unstable" in before.warnings[0] else before.warnings[1])
    after = sweep(experiment, rig(latency, compensated, rate), k=[3.5])
    assert (after["verdict"][0, 0], after.R[0, 0]) == ("sound", pytest.approx(1, abs=0.001))


@pytest.mark.parametrize(("latency", "compensated"), [(1, False), (2, True)])
def test_the_advised_cap_holds_for_a_memristor_that_grows_to_its_cap(sweep, pair, rig, latency, compensated):
    def run(cap, rate):
        memristor = {"a": 200.0, "b": 1e4, "z0": 1.0, "max_gain": cap}
        return sweep(pair(memristor=memristor), rig(latency, compensated, rate), k=[0.01])

    before = run(3.0, "50 kHz")
    assert ticks(before, "oscillating").min() > 100
    assert run(advised_cap(" ".join(before.warnings)), "50 kHz")["verdict"][0, 0] == "sound"


@pytest.mark.parametrize(("k", "words"), [(1.0, ""), (1.15, "margin is thin"), (1.3, "is unstable")])
def test_the_pair_is_warned_of_before_the_run_at_the_limit_that_theory_gives(pair, rig, k, words):
    plan = read_plan(pair(k="k"), rig(), {"k": k})
    assert margin(plan)[0] == pytest.approx(1.25 / k, rel=1e-3)  # 2 k tick / eps < 1
    assert [words in text for text in cautions(plan)] == [True] * bool(words)
    assert not cautions(read_plan(pair(k="k"), "ideal", {"k": 100}))


def test_a_latency_that_compensation_cannot_carry_is_warned_of_before_the_run(rig):
    text = " ".join(cautions(read_plan("ring5", rig(10, True), {"k": 0.25})))
    assert "is unstable" in text
    assert "A rate of" in text


def test_a_ring_too_large_for_eigenvalues_gets_the_same_margin(write, rig):
    def ring(size):
        layers, couplings = [{"name": "ring", "size": size}], [{"topology": "ring", "k": 0.5}]
        return margin(read_plan(write({"layer": layers, "coupling": couplings}), rig()))

    assert ring(1000) == pytest.approx(ring(10))


def test_a_knob_that_takes_the_loop_past_its_limit_is_warned_of_at_its_tick(pair, rig):
    with labrig.start(pair(k="k"), rig(), knobs={"k": 0.5}, endless=True) as run:
        assert not run.events
        tick = run.set(k=2.0)
        [warning] = [each for each in run.events if each.kind == "warning"]
    assert warning.tick == tick
    assert "unstable" in warning.text
    assert "unstable" in labrig.load(run.path).summary.verdict


@pytest.mark.parametrize(
    ("flaws", "verdict", "trouble"),
    [
        ({"limit_v": 0.2}, "clipped", "clipped"),
        ({"limit_v": 2.0, "range_v": 2.0}, "input at the rail", "railed"),
        ({"missed_ticks": 0.05}, "missed ticks", "missed"),
    ],
)
def test_each_trouble_has_its_verdict_and_its_onset(sweep, rig, flaws, verdict, trouble):
    result = sweep("ring5", rig(**flaws), duration="600 tu", k=[-0.1])
    assert result["verdict"][0, 0] == verdict
    onsets_s = dict(zip(NAMES.values(), result["trouble_onset_s"][0, 0], strict=True))
    assert [name for name, onset_s in onsets_s.items() if 0 <= onset_s < 0.6] == [trouble]


@pytest.mark.slow
def test_random_networks_oscillate_only_past_a_warning():
    path = Path(__file__).parents[3] / "benchmarks" / "stability_error.py"
    spec = importlib.util.spec_from_file_location(path.stem, path)
    spec.loader.exec_module(benchmark := importlib.util.module_from_spec(spec))
    ratios = np.array(
        [
            [benchmark.simulated_over_estimated(kind, seed) for seed in range(2)]
            for kind in [*benchmark.KINDS][:3]
        ]
    )
    assert ratios.min() > 1 / THIN
    assert np.median(ratios) < 1.5


@pytest.mark.parametrize("backend", ["ideal", "sim"])
def test_a_grid_that_lets_spikes_slip_through_is_doubtful_and_the_advice_mends_it(write, sweep, backend):
    lone = write({"duration": "200 tu", "generator": {"a": 0.7}, "layer": [{"name": "one", "size": 1}]})
    coarse = sweep(lone, write({"backend": backend, "rate": "400 Hz"}))
    assert coarse["verdict"][0] == "coarse tick"
    advised = coarse.warnings[0].split("A rate of ")[1].split(" would")[0]
    corrected, fine = (sweep(lone, write({"backend": backend, "rate": rate})) for rate in (advised, "50 kHz"))
    assert not corrected.warnings
    assert corrected.rate_hz == pytest.approx(fine.rate_hz, rel=0.002)
    assert coarse.rate_hz < 0.8 * fine.rate_hz


def test_a_long_latency_is_doubtful(sweep, rig):
    assert sweep("ring5", rig(20), duration="600 tu", k=[-0.05, 0])["verdict"][:, 0].tolist() == [
        "long latency",
        "sound",
    ]


def test_a_knob_that_nothing_uses_cannot_be_set_or_swept(write, sweep):
    idle = write({"params": {"eps": 0.1}, "layer": [{"name": "one", "size": 1}]})
    for turn in ({"knobs": {"eps": 0.05}}, {"eps": [0.05, 0.1]}):
        with pytest.raises(labrig.InputError, match="eps: nothing in the experiment uses"):
            sweep(idle, "sim", **turn)


def test_voltages_that_swing_but_miss_the_spike_levels_are_warned_of(write):
    misscaled = write({"backend": "sim", "channel": [{"volts_per_unit": 3.0}] * 5})
    summary = labrig.run("ring5", misscaled, duration="1 s", fast=True, seed=np.int64(2)).summary
    assert summary.regime == "rest"
    assert summary.verdict == "unfit converters, uncounted spikes"


def test_channel_scales_that_the_simulated_generators_lack_are_warned_of(write):
    def warnings(**sim):
        rig = write({"backend": "sim", "channel": [{}] * 4 + [{"ai_polarity": -1}], "sim": sim})
        return " ".join(labrig.sweep("ring5", rig, duration="0.6 s", axes={}, trials=2).warnings)

    assert "do not fit channel 5" in warnings()
    assert not warnings(generator=[{}] * 4 + [{"volts_per_unit": -1, "ao_volts_per_unit": 1}])


@pytest.mark.parametrize(
    ("sim", "warning"),
    [
        ({"dac_offset_v": [0.01]}, "dac_offset_v lists 1 of 5 channels"),
        ({"bits": 2}, "step of 5 V is too coarse"),
    ],
)
def test_doubtful_converters_are_warned_of(write, sim, warning):
    rig = write({"backend": "sim", "sim": sim})
    assert warning in " ".join(labrig.sweep("ring5", rig, duration="0.6 s", axes={}, trials=2).warnings)
