"""A tick looks closely at its inputs only when their summed squares are large. That must hide nothing."""

import numpy as np
import pytest
from support import experiment

from labrig.compiled import Entry
from labrig.control.prepare import read_plan
from labrig.network.build import build_network
from labrig.realtime.flags import NON_FINITE, RAILED
from labrig.realtime.network import Network
from labrig.realtime.tick.respond import respond

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.parametrize("lanes", [1, 20])]
RAILS_V = np.array([10.0, 0.2, 4.99])


@Entry
def one_tick(network: Network) -> int:
    respond(network, 1)
    return 0


def uncoupled(lanes, rig="sim"):
    plan = read_plan(experiment(3, record={"slow": True}, sweep={"trials": lanes}), rig)
    return build_network(plan.for_members(range(lanes)), 0)


def troubles(network, **volts):
    """Of the last lane, which alone gets these volts."""
    only_last = np.arange(network.lanes) == network.lanes - 1
    network["pins"].fill(**{name: np.where(only_last, np.c_[each], 0.0) for name, each in volts.items()})
    one_tick(network)
    assert not network["flags"][0, :-1].any()
    return network["flags"][0, -1]


def test_an_input_is_railed_from_its_own_rail_on(lanes):
    network, rng = uncoupled(lanes), np.random.default_rng(0)
    network["inputs"]["rail_v"] = np.tile(RAILS_V, 2)
    levels = np.array([0 * RAILS_V, 0.001 * RAILS_V, np.nextafter(RAILS_V, 0), RAILS_V, 2 * RAILS_V])
    for picks in np.ndindex(5, 5, 5):
        volts = levels[picks, range(3)] * rng.choice([-1, 1], 3)
        assert troubles(network, input_v=volts) == RAILED * (max(picks) >= 3), volts


@pytest.mark.parametrize("rig", ["sim", "ideal"])
@pytest.mark.parametrize("pin", ["input_v", "slow_input_v"])
def test_a_non_finite_input_shows_though_no_link_carries_it(lanes, rig, pin):
    network = uncoupled(lanes, rig)
    for node in range(3):
        for value in (np.nan, np.inf, -np.inf):
            assert troubles(network, **{pin: np.where(np.arange(3) == node, value, 0.0)}) == NON_FINITE
    assert troubles(network, **{pin: [1.0, -2.0, 0.0]}) == 0
