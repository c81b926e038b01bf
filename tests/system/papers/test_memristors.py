"""Navrotskaya and others 2024. Expected values are from an independent integration."""

import numpy as np
import pytest
from pytest import approx

UNCAPPED = {"coupling.0.memristor.max_gain": None}
EARLY = {"duration": "1500 tu", "settle": 1000}
FIXED_GAIN = {**UNCAPPED, "coupling.0.memristor.b": 0}
DIP = 0.9


def test_the_pair_has_one_dip_in_z0(run):
    inside, outside = [-1.26, -1, -0.72, -0.7], [-2, -1.46, -0.52, 0.1, 0.5, 1, 2]
    result = run("memristive-pair", changes=UNCAPPED, z0=inside + outside)
    assert (result("R")[: len(inside)] < DIP).all()
    assert (result("R")[len(inside) :] > 0.999).all()
    for z0, R, D in [(-0.7, 0.240, 6.54), (-1, 0.305, 5.97)]:
        assert result("R", z0=z0) == approx(R, abs=0.005)
        assert result("D", z0=z0) == approx(D, abs=0.05)
    assert result("R", z0=-2) > 0.9999
    assert result("D", z0=-2) == approx(0.00081, abs=0.00003)


@pytest.mark.slow
def test_the_dip_moves_with_k_and_ends_above_0_007(run):
    ks = [0.001, 0.00175, 0.0025, 0.004, 0.007]
    R = run("memristive-pair-k", changes=UNCAPPED, z0=[-1.5, -1, -0.5], k=ks)("R")[..., 0]
    assert [np.array(ks)[row < DIP].tolist() for row in R] == [[0.00175], [0.0025], [0.004]]
    assert (R[:, -1] > 0.999).all()


@pytest.mark.slow
def test_one_shared_memristor_has_no_dip_there(run):
    shared = {**UNCAPPED, "coupling.0.memristor.per_direction": False}
    assert run("memristive-pair", changes=shared, z0=-0.7)("R") > 0.999


@pytest.mark.slow
def test_a_fixed_gain_synchronises_as_it_grows(run):
    R = run("memristive-pair", changes=FIXED_GAIN, k=[0.005, 0.1, 2])("R")[:, 0]
    assert R[0] == approx(0.52, abs=0.02)
    assert R[1] == approx(0.990, abs=0.002)
    assert R[2] > 0.9999


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dips", "in_phase"),
    [
        ("memristive-ring6", {0.002: (0.28, 0.01)}, [0.003, 0.005]),
        ("memristive-ring10", {0.001: (0.20, 0.01), 0.0015: (0.295, 0.015)}, [0.002, 0.005]),
    ],
)
def test_rings_dip_and_then_synchronise(run, name, dips, in_phase):
    result = run(name, changes=UNCAPPED, k=[*dips, *in_phase])
    assert (result("R")[len(dips) :] > 0.999).all()
    for k, (R, tolerance) in dips.items():
        assert result("R", k=k) == approx(R, abs=tolerance)


def test_the_capped_pair_in_the_sampled_loop(run):
    result = run("memristive-pair", "sim-clean", z0=[-0.7, -1, -2, 1])
    assert result("R")[:2, 0] == approx([0.252, 0.317], abs=0.01)
    assert (result("R")[2:] > 0.9999).all()
    assert result("verdict")[:, 0].tolist() == ["inexact coupling"] * 2 + ["sound"] * 2


def test_without_the_cap_the_loop_fakes_a_dip_and_says_so(run):
    result = run("memristive-pair", "sim-clean", UNCAPPED, z0=[-0.7, -1, -2, 1])
    assert result("R")[:2, 0] == approx([0.252, 0.317], abs=0.01)
    assert (result("R")[2:] < 0.95).all()
    assert ["unstable" in verdict for verdict in result("verdict")[:, 0]] == [False, False, True, True]


def test_an_early_average_needs_no_cap(run):
    R = run("memristive-pair", {"adc_noise_v": 0.001}, UNCAPPED | EARLY, z0=[-0.7, -1, -2])("R")[:, 0]
    assert R[:2] == approx([0.252, 0.317], abs=0.01)
    assert R[2] > 0.999


def test_the_sampled_loop_cannot_carry_a_fixed_gain_of_2(run):
    result = run("memristive-pair", "sim-clean", FIXED_GAIN | EARLY, k=[0.1, 1, 2])
    assert result("R", k=0.1) == approx(0.984, abs=0.002)
    assert result("R", k=1) > 0.9999
    assert "unstable" in result("verdict", k=2)[0]


@pytest.mark.parametrize(("offset_v", "Rs"), [(0.005, [0.283, 0.348]), (-0.005, [0.226, 0.292])])
def test_an_input_offset_moves_the_dip(run, offset_v, Rs):
    R = run("memristive-pair", {"adc_offset_v": [offset_v]}, z0=[-0.7, -1, -2])("R")[:, 0]
    assert R[:2] == approx(Rs, abs=0.01)
    assert R[2] > 0.9999


def test_the_capped_ring_in_the_sampled_loop(run):
    R = run("memristive-ring6", "sim-clean", k=[0.002, 0.003, 0.005])("R")[:, 0]
    assert R[0] == approx(0.289, abs=0.01)
    assert (R[1:] > 0.999).all()


@pytest.mark.slow
def test_the_dip_in_z0_at_other_couplings(run):
    z0s = [-4, -3.75, -3.5, -0.65, -0.4, -0.15]
    R = run("memristive-pair", changes=UNCAPPED, k=[0.0005, 0.005], z0=z0s)("R")[..., 0]
    assert [np.array(z0s)[row < DIP].tolist() for row in R] == [[-3.75], [-0.4]]


@pytest.mark.slow
def test_a_start_further_apart_widens_the_dip_and_d_mirrors_r(run):
    apart = UNCAPPED | {"generator.start": {"u": [0.2, 2], "v": [0.1, 1]}}
    result = run("memristive-pair", changes=apart, k=0.005, z0=[-1.25, -0.875, -0.5, 0, 0.375])
    assert (result("R")[:, 0] < DIP).tolist() == [False, True, True, True, False]
    assert np.corrcoef(result("R")[:, 0], result("D")[:, 0])[0, 1] == approx(-1, abs=0.005)
