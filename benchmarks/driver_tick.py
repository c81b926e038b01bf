"""Host time of one tick of 11 inputs and 11 outputs: labrig's, and a Python loop's over nidaqmx's streams.

Both call the tests' stand-in for NI-DAQmx, with its generators off and no waiting. These are not loop rates:
on a card, the time of the driver, the bus and the conversions comes on top of each.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, TerminalConfiguration
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from labrig.compiled import Entry, Struct, Table, call_c
from labrig.config.plan import Plan
from labrig.config.sources import read_experiment, read_rig
from labrig.drivers import NidaqmxBackend
from labrig.network.build import build_network

CHANNELS = 11
ROUNDS = 15
TARGET = 50


class DriverTicks(Struct):
    read: int
    write: int
    rig: int
    count: int


@Entry
def run_ticks(ticks: DriverTicks) -> int:
    for done in range(ticks.count):
        if call_c(ticks.read, (ticks.rig,)) != 1 or call_c(ticks.write, (ticks.rig,)) != 0:
            return done
    return ticks.count


def labrig_tick_s(plan: Plan, count: int = 200_000) -> float:
    """Wait, read, count the edges, write, and feed the watchdog."""
    backend = NidaqmxBackend(plan)
    try:
        backend.open()
        port = backend.connect(build_network(plan, 0))
        ticks = Table(DriverTicks).fill(
            read=port.read.address(), write=port.write.address(), rig=port.context.address(), count=count
        )
        run_ticks.address()
        backend.start()
        began_s = time.perf_counter()
        done = run_ticks(ticks)
        took_s = time.perf_counter() - began_s
    finally:
        backend.close()
    if done != count:
        sys.exit(f"Tick {done} was late or failed.")
    return took_s / count


def python_tick_s(count: int = 3_000) -> float:
    """Only read and write, as the package has no clock wait."""
    mode, volts = AcquisitionType.HW_TIMED_SINGLE_POINT, np.zeros(CHANNELS)
    with nidaqmx.Task() as inputs, nidaqmx.Task() as outputs:
        for pin in range(CHANNELS):
            inputs.ai_channels.add_ai_voltage_chan(f"PXI1Slot2/ai{pin}", "", TerminalConfiguration.RSE)
            outputs.ao_channels.add_ao_voltage_chan(f"PXI1Slot3/ao{pin}")
        inputs.timing.cfg_samp_clk_timing(50e3, sample_mode=mode)
        outputs.timing.cfg_samp_clk_timing(50e3, "/PXI1Slot2/ai/SampleClock", sample_mode=mode)
        reader = AnalogMultiChannelReader(inputs.in_stream)
        writer = AnalogMultiChannelWriter(outputs.out_stream, auto_start=False)
        outputs.start()
        inputs.start()
        began_s = time.perf_counter()
        for _ in range(count):
            reader.read_one_sample(volts)
            writer.write_one_sample(volts)
        return (time.perf_counter() - began_s) / count


def measure(rig: str) -> int:
    plan = Plan(read_experiment("hub"), read_rig(rig))
    ours_s, python_s = np.median([(labrig_tick_s(plan), python_tick_s()) for _ in range(ROUNDS)], axis=0)
    print(f"Host time a tick on the stand-in, {CHANNELS} in and out, median of {ROUNDS} rounds")
    print(f"  labrig's driver           {1e6 * ours_s:7.3f} µs")
    print(f"  Python, nidaqmx streams   {1e6 * python_s:7.3f} µs")
    print(f"  ratio                     {python_s / ours_s:7.1f}    (target: {TARGET} or more)")
    return int(python_s / ours_s < TARGET)


def main() -> int:
    """The stand-in must be on the library path before Python starts, so the measuring is a second process."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests/system"))
    from hardware import standin

    if reason := standin.why_unbuildable():
        sys.exit(f"Cannot measure: {reason}.")
    with tempfile.TemporaryDirectory() as folder:
        bench = standin.StandIn(standin.build(folder), folder).wire(CHANNELS)
        bench.state.generator_count, bench.state.top_speed = 0, math.inf
        command = [sys.executable, __file__, str(bench.rig())]
        return subprocess.run(command, env=os.environ | bench.environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(measure(sys.argv[1]) if sys.argv[1:] else main())
