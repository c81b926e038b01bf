"""Reading other programs' files, at one size and at ten times that, against numpy.loadtxt on the plain table."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from nptdms import ChannelObject, TdmsWriter

from labrig.importing.edge_list import read_edges
from labrig.importing.traces import import_traces
from labrig.importing.waveform import read_waveform

ROWS, CHANNELS = 50_000, 5
NAMES = [f"CH{number + 1}" for number in range(CHANNELS)]


def table(rows):
    time_s = np.arange(rows) / 1e4
    return np.column_stack([time_s, 2 * np.sin(np.outer(time_s, 1000 + 100 * np.arange(CHANNELS)))])


def plain(path, rows):
    np.savetxt(path, table(rows), "%.4f", ",", header=",".join(["time (s)", *NAMES]), comments="")


def spreadsheet(path, rows):
    plain(path, rows)
    path.write_text(path.read_text().replace(",", ";").replace(".", ","), "utf-16", newline="\r\n")


def across(path, rows):
    np.savetxt(path, table(rows).T, "%.4f", ",")


def lvm(path, rows):
    header = "\t".join(["LabVIEW Measurement\n***End_of_Header***\nX_Value", *NAMES, "Comment"])
    np.savetxt(path, table(rows), "%.4f", "\t", header=header, comments="")


def tdms(path, rows):
    with TdmsWriter(path) as writer:
        for part in np.array_split(table(rows)[:, 1:], rows // 10_000):
            channels = zip(NAMES, part.T.copy(), strict=True)
            writer.write_segment([ChannelObject("bench", *each, {"wf_increment": 1e-4}) for each in channels])


def waveform(path, rows):
    np.savetxt(path, table(rows)[:, :2], "%.4f", ",", header="time (s),u", comments="")


def links(path, rows):
    nodes = np.random.default_rng(0).integers(1, 1000, (rows // 10, 2))
    np.savetxt(path, np.column_stack([nodes, np.sin(nodes[:, 0])]), "%g", ",")


def cost(read, path):
    """The best of three times, and the most memory allocated. Temporary files are not counted."""
    times_s = []
    for _ in range(3):
        began_s = time.process_time()
        read(path)
        times_s.append(time.process_time() - began_s)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times_s), peak


CASES = {
    "numpy.loadtxt": (plain, lambda path: np.loadtxt(path, delimiter=",", skiprows=1)),
    "CSV": (plain, import_traces),
    "UTF-16, decimal commas": (spreadsheet, import_traces),
    "rows as channels": (across, import_traces),
    "LVM": (lvm, import_traces),
    "TDMS": (tdms, import_traces),
    "waveform, 1 channel": (waveform, read_waveform),
    "links, a tenth as many": (links, read_edges),
}

if __name__ == "__main__":
    print(f"{10 * ROWS:,} samples of {CHANNELS} channels. Growth is from a tenth of that: 10 is linear.")
    peer_s = None
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, read) in CASES.items():
            costs = []
            for rows in (ROWS, 10 * ROWS):
                write(path := Path(folder, "data"), rows)
                costs.append(cost(read, path))
            (small_s, small_peak), (large_s, large_peak) = costs
            peer_s = peer_s or large_s
            print(
                f"{name:24} {large_s:5.2f} s, {large_s / peer_s:4.1f} times NumPy's, growth {large_s / small_s:4.1f};  "
                f"{large_peak / 1e6:5.1f} MB, growth {large_peak / small_peak:4.1f}"
            )
