"""Networks of ten integrate-and-fire neurons with plastic all-to-all links: labrig's sweep against Brian2's C++.

python benchmarks/plasticity.py [--rounds N] [--networks N]

Both take steps of 0.02 tu. Times are the processor's, on one core, in interleaved rounds, as in sweep_speed.py.
labrig also controls its error, finds the time of each reset within its step, and takes all its measures.

  clock-driven   the same work: each link's two traces move on at every step, and each neuron sums its links
  event-driven   less work: Brian2 touches a link only at a spike, as linear traces allow. labrig has no such mode
"""

import argparse
import contextlib
import functools
import tempfile
from pathlib import Path

from sweep_speed import HERE, brian_python
from timing import BARE_RIG, interleaved, ratio, served, sweep_s

NEURONS, DURATION_TU = 10, 400
PLASTIC = f"""
layer = [{{ name = "all", size = {NEURONS}, model = "leaky" }}]
coupling = [{{ topology = "all", law = "plastic", k = 0.05 }}]

[model.leaky]
equations = '''
u' = (bias - u + K)/10
when u > 1: u = 0
'''
defaults = {{ bias = {{ min = 1.1, max = 1.5 }} }}
start = {{ u = {{ min = 0, max = 0.9 }} }}
period = 15

[law.plastic]
equations = '''
pre' = -pre/5
post' = -post/5
w' = 0
when u_j > 0.99: pre = pre + 1; w = max(w - 0.01*post, 0)
when u_i > 0.99: post = post + 1; w = min(w + 0.01*pre, 1)
K = k*w*pre
'''
start = {{ pre = 0, post = 0, w = 0.5 }}
"""


def against_brian(case, networks, rounds):
    ours = functools.partial(sweep_s, "plastic.toml", "bare.toml", networks, f"{DURATION_TU} tu")
    sizes = map(str, (networks, NEURONS, DURATION_TU))
    with served(brian_python(), HERE / "brian2_plastic.py", case, *sizes) as peer:
        figures = interleaved({"Brian2": peer, "labrig": ours}, rounds)
    (peer_s, _, peer_hz), (run_s, whole_s, rate_hz) = figures["Brian2"].T, figures["labrig"].T
    speeds = "".join(f"{ratio(peer_s, each):>14}" for each in (run_s, whole_s))
    print(
        f"{case:14}{peer_s.min():8.2f}{whole_s.min():8.2f}{speeds}{peer_hz[0]:10.1f}{rate_hz[0]:8.1f}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--networks", type=int, default=2048)
    given = parser.parse_args()
    print(
        f"The best of {given.rounds} rounds, and in brackets their median. The target is 1, for clock-driven."
    )
    print(f"{'':14}{'seconds':>16}{'times as fast as Brian2':>28}{'rate in Hz':>18}")
    print(f"{'':14}{'Brian2':>8}{'labrig':>8}{'run':>14}{'whole':>14}{'Brian2':>10}{'labrig':>8}")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("bare.toml").write_text(BARE_RIG)
        Path("plastic.toml").write_text(PLASTIC)
        for case in ("clock-driven", "event-driven"):
            against_brian(case, given.networks, given.rounds)
