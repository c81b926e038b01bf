"""Navrotskaya and others 2024."""

import numpy as np
import pytest
from pytest import approx
from reference.papers import expected

UNCAPPED = {"coupling.0.memristor.max_gain": None}
EARLY = {"duration": "1500 tu", "settle": 1000}
FIXED_GAIN = {**UNCAPPED, "coupling.0.memristor.b": 0}
DIP = 0.9  # R is below this in a dip


@pytest.fixture
def compared(run):
    """Run the grid of k × z0 that the reference has under `case`, and compare R wherever `stable` says."""

    def compared(case, changes, rig="ideal", name="memristive-pair", stable=np.s_[:]):
        reference = expected("memristors" if rig == "ideal" else "memristors_in_a_loop", case)
        result = run(name, rig, changes, k=reference["k"], z0=reference["z0"])
        R, reference_R = result("R").ravel(), np.ravel(reference["R"])
        assert R[stable] == approx(reference_R[stable], abs=0.01)
        in_phase = reference_R[stable] > DIP  # There R is steady, and its distance from 1 is what counts.
        assert 1 - R[stable][in_phase] == approx(1 - reference_R[stable][in_phase], rel=0.1, abs=1e-5)
        return result

    return compared


def test_the_pair_has_one_dip_in_z0(compared):
    result = compared("against z0", UNCAPPED)
    assert np.diff(result("R").ravel() < DIP).sum() == 2
    assert result("D").ravel() == approx(expected("memristors", "against z0", "D")[0], rel=0.02)


def test_the_dip_moves_with_k_and_ends_above_0_007(compared):
    dips = compared("against k", UNCAPPED)("R")[..., 0] < DIP
    assert dips.any(axis=0).all()
    assert (np.diff(dips.argmax(axis=0)) > 0).all()
    assert not dips[-1].any()


def test_the_dip_in_z0_at_other_couplings(compared):
    assert (compared("other couplings", UNCAPPED)("R") < DIP).any(axis=1).all()


def test_a_start_further_apart_widens_the_dip_and_d_mirrors_r(compared):
    result = compared("started apart", UNCAPPED | {"generator.start": {"u": [0.2, 2], "v": [0.1, 1]}})
    assert np.corrcoef(result("R").ravel(), result("D").ravel())[0, 1] == approx(-1, abs=0.005)


def test_one_shared_memristor_has_no_dip_there(compared):
    assert compared("one memristor", UNCAPPED | {"coupling.0.memristor.per_direction": False})("R") > DIP


def test_a_fixed_gain_synchronises_as_it_grows(compared):
    assert (np.diff(compared("fixed gain", FIXED_GAIN)("R").ravel()) > 0).all()


@pytest.mark.parametrize("name", ["memristive-ring6", "memristive-ring10"])
def test_rings_dip_and_then_synchronise(compared, name):
    R = compared(name, UNCAPPED, name=name)("R").ravel()
    assert R[0] < DIP < R[-1]


def test_the_ring_of_ten_synchronises_at_some_z0(compared):
    assert (compared("ring of 10 against z0", UNCAPPED, name="memristive-ring10")("R") > DIP).all()


def test_the_capped_pair_in_the_sampled_loop(compared):
    result = compared("capped", {}, "sim-clean")
    assert result("verdict").ravel().tolist() == ["inexact coupling"] * 2 + ["sound"] * 2


def test_without_the_cap_the_loop_fakes_a_dip_and_says_so(compared):
    result = compared("uncapped", UNCAPPED, "sim-clean", stable=np.s_[:2])
    assert max(*result("R").ravel()[2:], *expected("memristors_in_a_loop", "uncapped", "R")[0][2:]) < 0.95
    assert ["unstable" in verdict for verdict in result("verdict").ravel()] == [False, False, True, True]


def test_an_early_average_needs_no_cap(compared):
    assert compared("early", UNCAPPED | EARLY, {"adc_noise_v": 0.001})("R", z0=-2) > DIP


def test_the_sampled_loop_cannot_carry_a_fixed_gain_of_2(compared):
    result = compared("fixed gain", FIXED_GAIN | EARLY, "sim-clean", stable=np.s_[:2])
    assert "unstable" in result("verdict", k=2).item()
    assert expected("memristors_in_a_loop", "fixed gain", "R")[2][0] < DIP


@pytest.mark.parametrize("offset_v", [0.005, -0.005])
def test_an_input_offset_moves_the_dip(compared, offset_v):
    R = compared(f"offset {offset_v}", {}, {"adc_offset_v": [offset_v]})("R", z0=-1)
    assert abs(R - expected("memristors_in_a_loop", "capped", "R")[0][1]) > 0.02


def test_the_capped_ring_in_the_sampled_loop(compared):
    R = compared("capped ring", {}, "sim-clean", "memristive-ring6")("R").ravel()
    assert R[0] < DIP < R[1]
