"""Whether a rate is held depends on the machine, so the stand-in's virtual clock tests that."""

import numpy as np
import pytest
from calibration.helpers import command, sim_rig

from labrig.calibration.rate_check import quantiles_s
from labrig.loop.realtime import BINS_PER_OCTAVE, HISTOGRAM_BINS, SHORTEST_BIN_S

QUICK = ("--duration", "20ms", "--no-search")


def test_the_loop_back_finds_the_simulated_flaws_whatever_the_scales():
    channels = {"channel": [{"volts_per_unit": 2.0, "ai_offset_v": 0.5, "ao_polarity": -1}] * 3}
    sim_rig("rig.toml", (), channels, latency_ticks=30, adc_noise_v=0.002, adc_offset_v=[0.01, 0, -0.05])
    done = command("check", "--rig", "rig.toml", "--loopback", "--json", *QUICK)
    report = done.json
    [trial] = report["trials"]
    assert (done.code, report["simulated"], trial["ticks"]) == (0, True, 1000)
    assert 0 < trial["work_s"]["median"] <= trial["work_s"]["99 %"] <= trial["work_s"]["longest"]
    found = {key: [each[key] for each in report["channels"]] for key in report["channels"][0]}
    assert found["latency_ticks"] == [30] * 3
    assert found["gain"] == pytest.approx([1] * 3, abs=5e-4)
    assert found["offset_v"] == pytest.approx([0.01, 0, -0.05], abs=2e-4)
    assert found["noise_v"] == pytest.approx([0.002] * 3, rel=0.05)
    assert [text[:9] for text in report["warnings"] if "plain wire" in text] == ["channel 3"]


def test_the_report_says_that_it_is_simulated_and_states_its_criterion():
    done = command("check", *QUICK)
    assert done.code == 0
    assert all(words in done.out for words in ("SIMULATED", "nothing of any card", "at most 1 %", "99.9 %"))


def test_quantiles_come_within_a_bin_of_the_times():
    times_s = np.random.default_rng(1).lognormal(-11, 1, 100_000)
    bins = (np.log2(times_s / SHORTEST_BIN_S) * BINS_PER_OCTAVE).astype(int)
    found = quantiles_s(np.bincount(bins, minlength=HISTOGRAM_BINS))
    assert [*found.values()] == pytest.approx(np.quantile(times_s, [0.5, 0.99, 0.999, 1]), rel=0.03)


@pytest.mark.parametrize("options", ["--duration 1us", "--duration -1s", "--nodes 9999", "--rig ideal"])
def test_bad_input_is_refused(options):
    done = command("check", *options.split())
    assert (done.code, done.out) == (2, "")
    assert options.split()[options.startswith("--rig")] in done.err
