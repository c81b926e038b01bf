"""The peer for sweep_speed.py, run in an environment of its own. Each line that it reads starts a run."""

import json
import sys
import tempfile

import brian2 as b
import numpy as np

rings, duration_tu = int(sys.argv[1]), float(sys.argv[2])
with tempfile.TemporaryDirectory() as folder:
    b.set_device("cpp_standalone", build_on_run=False)
    b.defaultclock.dt = 0.02 * b.ms
    # Linked variables are Brian's quickest way to a fixed pair of neighbours: quicker than Synapses.
    nodes = b.NeuronGroup(
        5 * rings,
        """
        du/dt = (u - u*u*u/3 - v + K) / (0.1*ms) : 1
        dv/dt = (u + 1.05) / ms : 1
        K : 1
        left : 1 (linked)
        right : 1 (linked)
        """,
        threshold="u > 0",
        refractory="u > -1",
        method="rk4",
    )
    index = np.arange(5 * rings).reshape(rings, 5)
    nodes.left = b.linked_var(nodes, "u", index=np.roll(index, 1, axis=1).ravel())
    nodes.right = b.linked_var(nodes, "u", index=np.roll(index, -1, axis=1).ravel())
    nodes.run_regularly("K = -0.1 * (left + right - 2*u)", when="start")
    nodes.u, nodes.v = "-1.05 + 0.001*randn()", "-0.62 + 0.001*randn()"
    spikes = b.SpikeMonitor(nodes, record=False)
    b.run(duration_tu * b.ms)
    b.device.build(directory=folder, run=False)
    for _ in sys.stdin:
        b.device.run(with_output=False)
        rate_hz = 1e3 * float(np.mean(spikes.count[:])) / duration_tu
        print(json.dumps({"seconds": b.device._last_run_time, "rate_hz": rate_hz}), flush=True)
