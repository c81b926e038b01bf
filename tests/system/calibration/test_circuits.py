"""The main job on circuits that labrig did not write: calibrate one, and couple a pair.

The rates are ngspice's own, for a pair that is coupled continuously by k (u_other - u_own) in volts, kicked once,
and measured from 0.1 to 0.2 s. At k = -0.35 the diodes' intervals alternate, so that rate is over an even number.
"""

import h5py
import pytest
from calibration.helpers import command, pair_rate_hz, rate_hz, read, write

import labrig
from labrig.config.sources import locate

pytestmark = pytest.mark.slow

RATES_HZ = {
    "multipliers": {-0.08: 86.1, -0.15: 149.0, -0.2: 154.6, -0.25: 153.5, -0.5: 218.4},
    "diodes": {-0.15: 66.5, -0.2: 88.3, -0.25: 90.8, -0.35: 95.9, -0.5: 94.1},
    "negative-resistor": {-0.05: 363.0, -0.08: 398.5, -0.1: 414.8, -0.15: 444.6},
}


@pytest.mark.parametrize("circuit", RATES_HZ)
def test_calibrated_pairs_and_their_twins_fire_as_the_circuit_does_under_continuous_coupling(circuit):
    write("bench.toml", read(locate("spice", "rig")) | {"spice": {"netlist": circuit}})
    done = command("calibrate", "--rig", "bench.toml", "--nodes", "1", "--out", "found.toml", "--json")
    [channel] = done.json["channels"]
    assert channel["status"] == "ok"
    assert ("lag_s" in channel["values"]) == (circuit == "negative-resistor")
    rates, found, twin = RATES_HZ[circuit], read("found.toml"), read("found-twin.toml") | {"backend": "ideal"}
    assert (found["rate"], found["compensate_latency"]) == ("20 kHz", "model")
    of_twins = {k: pair_rate_hz(twin, k) for k in rates}
    in_the_loop = {k: pair_rate_hz(found, k) for k in (max(rates), min(rates))}
    assert of_twins == pytest.approx(rates, rel=0.005)
    assert in_the_loop == pytest.approx({k: rates[k] for k in in_the_loop}, rel=0.01)


def test_the_calibrated_desktop_rig_runs_its_ring_as_if_it_were_coupled_continuously():
    bench = read(locate("sim-desktop", "rig"))
    del bench["sim"]["stalls"]
    assert command("calibrate", "--rig", write("bench.toml", bench), "--out", "found.toml").code == 0
    # The rig's own equations are its continuous self, once the mismatch is drawn into them.
    drawn = labrig.run("ring5", "bench.toml", duration="10 tu", out="drawn.h5", fast=True)
    with h5py.File(drawn.path) as file:
        built = {key: file["generators"][key][:].tolist() for key in ("eps", "a")}
    ring = read(locate("ring5", "experiment"))
    itself = {key: ring[key] for key in ("duration", "settle", "params", "coupling")}
    start = {"x": [-1.05, 1.0, -1.5, 0.5, -1.0]}
    itself |= {
        "model": bench["model"],
        "layer": [{"name": "ring", "size": 5, "model": "bent", "start": start, **built}],
    }
    continuous_hz = rate_hz(write("itself.toml", itself), "ideal", k=-0.25)
    assert rate_hz("ring5", "bench.toml", k=-0.25) != pytest.approx(continuous_hz, rel=0.02)
    assert rate_hz("ring5", "found.toml", k=-0.25) == pytest.approx(continuous_hz, rel=0.005)
