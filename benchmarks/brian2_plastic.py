"""The peer for plasticity.py, run in an environment of its own. Each line that it reads starts a run.

python brian2_plastic.py CASE NETWORKS NEURONS DURATION_TU
"""

import json
import os
import sys
import tempfile

import brian2 as b
import numpy as np

NEURON = "du/dt = (bias - u + K) / (10*ms) : 1\nbias : 1 (constant)\n"
TRACES = "dbefore/dt = -before / (5*ms) : 1 ({0})\ndafter/dt = -after / (5*ms) : 1 ({0})\nw : 1\n"
ON_PRE = "before += 1; w = clip(w - 0.01*after, 0, 1)"
ON_POST = "after += 1; w = clip(w + 0.01*before, 0, 1)"
CASES = {  # the neuron's input, the link's equations, and what a spike of its source does
    "clock-driven": ("K : 1", TRACES.format("clock-driven") + "K_post = 0.05*w*before : 1 (summed)", ON_PRE),
    "event-driven": ("dK/dt = -K / (5*ms) : 1", TRACES.format("event-driven"), ON_PRE + "; K_post += 0.05*w"),
}

(current, link, on_pre), networks, size = CASES[sys.argv[1]], int(sys.argv[2]), int(sys.argv[3])
duration_tu = float(sys.argv[4])
with tempfile.TemporaryDirectory() as folder:
    b.set_device("cpp_standalone", build_on_run=False)
    b.defaultclock.dt = 0.02 * b.ms
    neurons = b.NeuronGroup(networks * size, NEURON + current, threshold="u > 1", reset="u = 0", method="rk4")
    neurons.bias, neurons.u = "1.1 + 0.4*rand()", "0.9*rand()"
    links = b.Synapses(neurons, neurons, link, on_pre=on_pre, on_post=ON_POST, method="exact")
    sources, targets = np.nonzero(1 - np.eye(size))
    firsts = size * np.arange(networks)[:, None]
    links.connect(i=(firsts + sources).ravel(), j=(firsts + targets).ravel())
    links.w = 0.5
    spikes = b.SpikeMonitor(neurons, record=False)
    b.run(duration_tu * b.ms)
    b.device.build(directory=folder, run=False)
    for _ in sys.stdin:
        began_s = sum(os.times()[2:4])
        b.device.run(with_output=False)
        seconds = sum(os.times()[2:4]) - began_s
        print(json.dumps([seconds, seconds, 1e3 * float(np.mean(spikes.count[:])) / duration_tu]), flush=True)
