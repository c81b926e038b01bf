"""The ready experiments with events, shared variables and random graphs, against the independent reference."""

import numpy as np
import pytest
from reference.papers import expected

import labrig


def test_the_controller_desynchronises_the_network_and_all_nodes_go_on_firing(run):
    """The controlled state is chaotic. The tolerances are the reference's own spread, when k is moved by 1e-6."""
    result, reference = run("adaptive-control", mu=[0, 0.0003]), expected("adaptive_control")
    np.testing.assert_allclose(result("R")[:, 0], reference["R"], atol=0.015)
    np.testing.assert_allclose(result("g_mean")[:, 0], reference["g"], rtol=0.08)
    np.testing.assert_allclose(result("power_mean")[:, 0], reference["power"], atol=0.02)
    np.testing.assert_allclose(result.rates()[:, 0], reference["rate"], rtol=0.008)
    assert result("R")[0] > 0.9 and result("R")[1] < 0.1


@pytest.mark.parametrize(("rig", "tolerance"), [("ideal", 0.001), ("sim-clean", 0.01)])
def test_the_stdp_window(run, rig, tolerance):
    """A sampled loop sees a spike up to a tick late, which is 0.4 % of the traces' time constant."""
    reference = expected("stdp_window")
    change = run("stdp-window", rig, lag=reference["lag"])("w_final")[:, 0] - 0.5
    np.testing.assert_allclose(change, np.subtract(reference["w"], 0.5), rtol=tolerance)


def test_the_generator_drives_the_neurons(folder):
    recording, reference = labrig.run("driven-neurons", "ideal", fast=True), expected("driven_neurons")
    np.testing.assert_allclose(np.divide(recording.summary.rate_hz, 1000), reference["rate"], rtol=0.001)
    np.testing.assert_allclose(
        [1000 * each[-1] for each in recording.spikes()], reference["last spike"], atol=0.02
    )


def test_synchrony_rises_with_the_rewiring(run):
    reference = expected("small_world")
    result = run("small-world", p=reference["p"], graph=[1, 2, 3])
    np.testing.assert_allclose(result("R")[..., 0], reference["R"], atol=0.01)
    np.testing.assert_allclose(result.rates()[:, :, 0].mean(axis=-1), reference["rate"], rtol=0.003)
