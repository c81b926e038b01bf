"""A turned knob rebuilds only the tables that it reaches. That must give what building everything anew gives."""

import ctypes
from dataclasses import replace

import pytest
from equations.inline import engine_for
from support import experiment, sim

from labrig.control.prepare import prepare
from labrig.loop.messages import Change, Turn

pytestmark = pytest.mark.usefixtures("folder")
KNOBS = {"k": 0.05, "delay": 1, "tau": 2, "b": 1, "a": 1, "eps": 0.1, "I": 3, "A": 0.1, "both": 0.9}


def with_a_knob_everywhere():
    return experiment(
        params=KNOBS,
        generator={"eps": "eps", "a": {"mean": "a", "sd": 0.01}},
        model={"leaky": {"equations": "u' = I - u + K", "start": {"u": 0}}},
        law={"lagging": {"equations": "s' = (u_j - s)/tau\nK = k*s", "start": {"s": 0}}},
        layer=[
            {"name": "wired", "size": 2},
            {"name": "other", "size": 1, "a": "both"},
            {"name": "neuron", "size": 1, "model": "leaky", "software": True},
        ],
        coupling=[
            {"topology": "ring", "k": "k", "delay": "delay", "law": "lagging"},
            {"topology": "chain", "k": "k*both", "memristor": {"b": "b", "max_gain": 1}},
        ],
        stimulus=[{"kind": "sine", "amplitude": "A", "omega": 1}],
    )


@pytest.mark.parametrize("rig", ["ideal", "sim", "predicting"])
def test_a_turn_leaves_nothing_for_a_whole_rebuild_to_change(rig):
    plan = prepare(
        with_a_knob_everywhere(), sim({"compensate_latency": "model"}) if rig == "predicting" else rig
    )
    engine, _ = engine_for(plan)
    for name, value in KNOBS.items():
        plan = plan.turned({name: 1.01 * value})
        writes = engine._retune(Change(turn=Turn({name: 1.01 * value}, {})))[0].tolist()
        for address, word in writes:
            ctypes.c_int64.from_address(address).value = word
        *left, _schedule = engine._retune(Change(replace(plan)))[0].tolist()
        assert (bool(writes), left) == (True, []), name
