"""The same two traces under many heads, beside many other columns."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from labrig.errors import InputError
from labrig.importing.import_options import ImportOptions
from labrig.importing.traces import import_traces

N = np.arange(120)
TIME_S = N * 1e-4
U = (4 * np.sin(np.pi * np.outer(TIME_S, [200, 250]) + 1) ** 6 - 2).round(4)
COLUMNS = {
    **{"s": TIME_S, "ms": TIME_S * 1e3, "us": N * 100, "epoch": 1.7e9 + TIME_S},
    **{
        "n": N,
        "n1": N + 1,
        "left": 500 - N,
        "tick": 5000 + 8 * N,
        "byte": (N + 200) % 256,
        "cycle": N // 30,
        "ramp": N**2 / 7,
    },
    **{"a": U[:, 0], "b": U[:, 1], "A": U[:, 0] * 1e3, "B": U[:, 1] * 1e3},
}


def table(above, columns, separator=","):
    """`columns` names those of COLUMNS. Any other word stands in every row as it is."""
    rows = [[f"{COLUMNS[key][row]:.15g}" if key in COLUMNS else key for key in columns.split()] for row in N]
    if separator == ";":
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    return "\n".join([above, *map(separator.join, rows), ""])


def assert_right(traces, names=None):
    assert_allclose(traces.time_s - traces.time_s[0], TIME_S, atol=1e-9)
    assert_allclose(traces.values, U, atol=1e-6)
    assert traces.names == (names or traces.names)


@pytest.mark.parametrize(
    ("above", "columns", "separator"),
    [
        # time and counters
        ("Scan,Zeit_rel,CH1,CH2", "n1 s a b", ","),
        ("Time (s),Remaining,CH1,CH2", "s left a b", ","),
        ("CH1,CH2,elapsed", "a b s", ","),
        ("CH1,Frame,CH2,t (ms)", "a byte b ms", ","),
        ("Time (s),Tick,Cycle,CH1,CH2", "s tick cycle a b", ","),
        ("Time (s),CH1,warming (°C),CH2", "s a ramp b", ","),
        ("Timestamp,Elapsed (ms),CH1,CH2", "epoch ms a b", ","),
        ("Timestamp,Time (ms),CH1,CH2", "epoch ms a b", ","),
        ("Time (s),CH1,CH2,Timestamp", "s a b epoch", ","),
        ("Date,Clock,Offset [us],CH1,CH2", "2025-03-04 09:30:00 us a b", ","),
        ("x1,CH1,x2,CH2", "s a s b", ","),
        ("#,millis,CH1,CH2", "n ms a b", ","),
        ("TimeMs,CH1,CH2", "ms a b", ","),
        ("time_since_start_ms,CH1,CH2", "ms a b", ","),
        ("Time (in ms) - Plot 0,CH1,CH2", "ms a b", ","),
        ("time（ms）,CH1（mV）,CH2", "ms A b", ","),
        ("Time (ms),CH1 (mVpp),CH2 [mV rms]", "ms A B", ","),
        ("t/µs;CH1/mV;CH2/mV", "us A B", ";"),
        ("№;Время (мс);CH1 (мВ);CH2 (В)", "n1 ms A b", ";"),
        ("Time-ms,CH1:mV,CH2mV", "ms A B", ","),
        ("Time..ms.,CH1..mV.,mV CH2", "ms A B", ","),
        ("ms_elapsed,CH1_mV_,CH2", "ms A b", ","),
        # rows about the names
        ("Time,CH1,CH2\nin ms,unit: mV,in V", "ms A b", ","),
        ("All voltages are in mV\nTime (s),CH1,CH2", "s A B", ","),
        ("HResolution,1e-4,1e-4\nHUnit,s,s\nVUnit,mV,mV\nCH1,CH2", "A B", ","),
        ("Time,CH1,CH2\nms,mV,V\nCoupling,AC,DC\nProbe,10,10\nOffset,0.5,-0.25", "ms A b", ","),
        ("Range,5V,2V\n[ms],[V],[mV]\nTime,CH1,CH2\n---,---,---", "ms a B", ","),
        ("Time (ms),CH1 (mV),CH2 (mV)\n,10,10\nBEGIN DATA", "ms A B", ","),
        ("Time (ms),CH1,CH2\nUnits,mV,V\nLabel,ring,hub", "ms A b", ","),
        ("Time,10:22:33,PM\nx-axis,CH1,CH2\nsecond,Volt,Volt", "s a b", ","),
        ("Index,CH1,CH2,Time\n,mV,mV,ms", "n A B ms", ","),
        ("Source,CH1,CH2\nSecond,Volt,Volt", "s a b", ","),
        ("Horizontal Units,ms\nVertical Units,mV\nTIME,CH1,CH2", "ms A B", ","),
        ("Time in ms, voltages in mV\nt\tCH1\tCH2", "ms A B", "\t"),
        ("# time (ms), CH1 (mV), CH2 (V)\n# made by hand", "ms A b", " "),
        ("#time CH1 CH2\n#ms V mV", "ms a B", " "),
        ("% Model: ring\n% t (ms)   CH1 (V)   CH2 (V)", "ms a b", "  "),
        ('"Time [ms]" "CH1" "CH2"\n==== ==== ====', "ms a b", " "),
        # a step in words
        ("Sampling Rate (Hz);10000\nCH1;CH2", "a b", ";"),
        ("Sample rate,10000\nCH1,CH2\nDC,AC", "a b", ","),
        ("SampleRate,1.0E+4,Sa/s\nCH1,CH2", "a b", ","),
        ("Sampling frequency = 10 kS/s\nFrequency = 200 Hz\nCH1,CH2", "a b", ","),
        ("Rate: 0.01 MHz\nBaud rate: 9600\nCH1,CH2", "a b", ","),
        ("Sampled at 10 000 Hz\nCH1\tCH2", "a b", "\t"),
        ("Частота дискретизации, кГц;10\nCH1;CH2", "a b", ";"),
        ("Time step [ms]: 0,1\nCH1;CH2", "a b", ";"),
        ("Time step, ms: 0,1\nCH1;CH2", "a b", ";"),
        ("Sampling period:,100,us\nCH1,CH2", "a b", ","),
        ("XIncrement,1E-4,1E-4\nXUnits,s\nYUnits,mV,mV\nCH1,CH2", "A B", ","),
        ("Interval=\t0.1 ms\nCH1\tCH2", "a b", "\t"),
        ("# N = 120 dt = 100µs k = 0.5\n# CH1 CH2", "a b", " "),
        ("# fs=10000, channels=2\nCH1,CH2", "a b", ","),
        ('# {"sample_rate_hz": 1e4}\nCH1,CH2', "a b", ","),
        ("% Δt = 1e-4 s\nSample,CH1,CH2", "n1 a b", ","),
        ("Sample rate: 10 kHz\nx,CH1,CH2", "ms a b", ","),
        ("Sample rate: 1 GSa/s\ntime (s),CH1,CH2", "s a b", ","),
        ("dt: 0.1 ms\nCH1,CH2,warming", "a b ramp", ","),
    ],
)
def test_heads(save, above, columns, separator):
    assert_right(import_traces(save(table(above, columns, separator))), ["CH1", "CH2"])


@pytest.mark.parametrize(
    ("above", "columns"),
    [
        ("", "a b s"),
        ("", "n1 a s b"),
        ("", "s a s b"),
        ("0,1,2", "s a b"),
        (",0,1,2", "n s a b"),
        ("Model,Bench scope\nPoints,120", "s a b"),
        ("Sample Interval,1e-4", "a b"),
        ("ms,mV,V", "ms A b"),
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".DAT", ".asc", ".lvm", ""])
def test_no_names(save, above, columns, suffix):
    assert_right(import_traces(save(table(above, columns), f"traces{suffix}")))


@pytest.mark.parametrize(
    ("heads", "columns", "names"),
    [
        ("V(out)\tV(a,b)", "a b", None),
        ("V(s)\tv(MV)", "a b", None),
        ("u(t)\tu[2]", "a b", None),
        ("CH1 [ring]\tCH1 [hub]", "a b", None),
        ("CH1 (500mV)\tCH2 [mV/div]", "a b", None),
        ("t\tx", "a b", None),
        ("V(mV)\tU(mv)", "A B", ["V", "U"]),
        ("CH1 (ring) (mV)\tCH1 (hub, mV)", "A B", ["CH1 (ring)", "CH1 (hub)"]),
        ("V(out) [mV]\tU (mV) hub", "A B", ["V(out)", "U hub"]),
    ],
)
def test_brackets(save, heads, columns, names):
    traces = import_traces(save(table(f"time (s)\t{heads}", f"s {columns}", "\t")))
    assert_right(traces, names or heads.split("\t"))


@pytest.mark.parametrize(
    "above",
    [
        "Sample rate: 10,000 Hz",
        "dt = 0.01 tu",
        "dt (tu) = 0.01",
        "Frequency: 200 Hz",
        "Trigger interval: 1 ms",
        "dt = 1 ms\nSample rate: 10 kHz",
        "dt = 1/10000 s",
        "Sample time: 10:30:00",
        "Sample rate: 10 furlongs",
        "dt = 1 x 10^-4 s",
        "Rate: 10 mHz",
        "Step: 3",
        "Time interval: 1 - 10 s",
        "Acquisition period: 5 s",
    ],
)
def test_a_doubtful_step_is_not_used(save, above):
    with pytest.raises(InputError, match="--sample-rate"):
        import_traces(save(table(f"{above}\nCH1,CH2", "a b")))


@pytest.mark.parametrize(
    "mark", ["∞", "-Infinity", "+INF", "1.#INF00", "OVER", "OL", "#DIV/0!", "#N/A", "****", "9.9E37"]
)
def test_over_range(save, mark):
    lines = table("CH1,CH2,time (s)", "a b s").splitlines()
    lines[50] = mark + lines[50][lines[50].index(",") :]
    traces = import_traces(save("\n".join(lines)))
    assert_allclose(traces.time_s, np.delete(TIME_S, 49))
    assert "1 of 120" in traces.warnings[0]


@pytest.mark.parametrize(
    ("above", "columns", "row"),
    [
        ("t (s),a,b", "s a b", "0,0,0"),
        ("", "s a b", "0,0,0"),
        ("dt = 0.1 ms\na,b", "a b", "0.0,-0.0"),
        ("n,t (s),a,b", "n s a b", "{0},0,0,0"),
        ("t (ms),a,b", "ms a b", "{0},0,0"),
    ],
)
@pytest.mark.parametrize("count", [1, 1000])
def test_a_tail_of_zeros(save, above, columns, row, count):
    tail = "\n".join(row.format(len(N) + index) for index in range(count))
    traces = import_traces(save(table(above, columns) + tail))
    assert_right(traces)
    assert ("last row" if count == 1 else f"last {count} rows") in traces.warnings[0]


@pytest.mark.parametrize(
    "signal",
    [
        N % 40 / 10 - 2,
        1 - np.exp(-N / 5),
        N >= 60,
        N % 30 == 0,
        np.zeros(120),
        2 - N / 50,
        (N % 40 - 20) * 50,
    ],
    ids=["sawtooth", "comes to rest", "switched", "pulses", "silent", "falls", "codes"],
)
def test_signals_that_are_no_time(save, signal):
    text = "".join(f"{value:.9g},{value:.9g}\n" for value in signal.astype(float))
    traces = import_traces(save("a,b\n" + text), ImportOptions(1e4))
    assert_allclose(traces.values.T, [signal, signal], rtol=1e-6)


def test_a_counter_shows_lost_rows(save):
    lines = table("dt = 0.1 ms\nindex,a,b", "n a b").splitlines()
    traces = import_traces(save("\n".join(lines[:52] + lines[60:])))
    assert_allclose(traces.time_s, np.delete(TIME_S, range(50, 58)))


@pytest.mark.parametrize("above", ["", "time,a,b", "x-axis,a,b"])
def test_two_recordings_in_one_file(save, above):
    with pytest.raises(InputError, match="line 122: time must increase"):
        import_traces(save(table(above, "s a b") + table("", "s a b").lstrip()))


@pytest.mark.parametrize(
    ("above", "columns", "separator", "titles"),
    [
        ("", "s a b", " ", ""),
        ("", "n a b s", ",", "Run 7\n"),
        ("Time;CH1;CH2\nms;mV;V", "ms A b", ";", ""),
        ("CH1\tCH2", "a b", "\t", "# dt = 0.1 ms\n"),
        (",0,1,2", "n s a b", ",", ""),
        ("1,2,3", "s a b", ",", ""),
    ],
)
def test_rows_are_channels(save, above, columns, separator, titles):
    rows = [line.split(separator) for line in table(above, columns, separator).splitlines() if line]
    traces = import_traces(save(titles + "\n".join(map(separator.join, zip(*rows, strict=True)))))
    assert_right(traces)
    assert traces.transposed


@pytest.mark.parametrize("header", [True, False])
def test_many_channels_beside_a_time_are_not_rows(save, header):
    values = np.random.default_rng(0).normal(size=(20, 60))
    lines = [",".join(map(str, [row / 100, *values[row]])) for row in range(20)]
    traces = import_traces(save("\n".join((["t (s)" + ",u" * 60] if header else []) + lines)))
    assert_allclose(traces.values, values, rtol=1e-6)


def test_settings_beside_the_data(save):
    settings = ["Memory,120", "Step:,0.1 ms", "Vertical unit,mV", "Source,left", "Source,right"]
    lines = table("", "A B").split()
    lines = [f"{line},,{settings[row] if row < 5 else ','}" for row, line in enumerate(lines)]
    assert_right(import_traces(save("\n".join(lines))), ["left", "right"])


def test_null_bytes_within_a_row_cost_that_row(save):
    lines = table("t (s),a,b", "s a b").splitlines()
    lines[50] = lines[50][:9] + "\0" * 512 + lines[50][-3:]
    traces = import_traces(save("\n".join(lines) + "\n" + "\0" * 4096))
    assert_allclose(traces.values, np.delete(U, 49, axis=0), atol=1e-6)
    assert "line 51" in traces.warnings[0]


@pytest.mark.parametrize(
    ("above", "columns", "overrules"),
    [
        ("t,a,b", "ms a b", ImportOptions(time_unit="ms")),
        ("time (s),a,b", "us a b", ImportOptions(time_unit="µs")),
        ("time (ticks),a,b", "us a b", ImportOptions(time_unit="us")),
        ("dt = 0.1\na,b", "a b", ImportOptions(time_unit="ms")),
        ("", "ramp a b s", ImportOptions(time_column="4")),
        ("time,Sample,a,b", "epoch us a b", ImportOptions(time_column="sample", time_unit="us")),
        ("time (s),a,Clock (ms),b", "ramp a ms b", ImportOptions(time_column="Clock (ms)")),
        ("time (s),a,b", "ramp a b", ImportOptions(1e4)),
        ("time,b", "a b", ImportOptions(1e4, channels="time,b")),
        ("time,b", "a b", ImportOptions(1e4, time_column="none")),
    ],
)
def test_overrules(save, above, columns, overrules):
    assert_right(import_traces(save(table(above, columns)), overrules))


def test_a_rising_column_can_be_asked_for(save):
    path = save(table("t (s),a,sweep", "s a ramp"))
    assert 'column 3 ("sweep") only rise' in import_traces(path).warnings[0]
    assert import_traces(path, ImportOptions(channels="a, Sweep")).names == ["a", "sweep"]


@pytest.mark.parametrize("columns", ["s a ramp", "s a n"])
def test_a_ramp_in_volts_is_no_generator_either(save, columns):
    traces = import_traces(save(table("t (s),a,sweep (V)", columns)))
    assert traces.names == ["a"]
    assert 'column 3 ("sweep") only rise' in traces.warnings[0]


@pytest.mark.parametrize(
    ("heads", "stamp", "separator"),
    [
        ("Time", "%Y-%m-%d %H:%M:%S.%f", ","),
        ("timestamp", "%Y-%m-%dT%H:%M:%S.%f+03:00", ","),
        ("Date/Time", '"%m/%d/%Y %I:%M:%S.%f %p"', ","),
        ("Дата;Время", "%d.%m.%Y;%H:%M:%S,%f", ";"),
        ("when", "%d %b %Y %H:%M:%S.%f", "\t"),
        ("Date Time", "%Y/%m/%d %H:%M:%S.%f", " "),
        ("Time (hh:mm:ss)", "%H:%M:%S.%f", ","),
    ],
)
@pytest.mark.parametrize("start", ["2025-03-04T12:59:59.995", "2025-12-31T23:59:59.995"])
def test_times_of_day(save, heads, stamp, separator, start):
    times = (datetime.fromisoformat(start) + timedelta(seconds=time_s) for time_s in TIME_S)
    stamps = [heads, *(time.strftime(stamp) for time in times)]
    rows = zip(stamps, table(f"CH1{separator}CH2", "a b", separator).splitlines(), strict=True)
    traces = import_traces(save("\n".join(map(separator.join, rows))))
    assert_right(traces, ["CH1", "CH2"])
    assert "times of day" in traces.time_source


@pytest.mark.parametrize(("above", "line"), [("t (s),a,b\n", 2), ("", 1)])
def test_a_first_row_with_a_word_is_not_dropped_in_silence(save, above, line):
    traces = import_traces(save(table(f"{above}start,0.5,1", "s a b")))
    assert_right(traces)
    assert f"Line {line} has a word" in traces.warnings[0]


def test_a_blank_line_among_rows_with_no_time_is_named(save):
    assert "Line 4 is blank" in import_traces(save("u\n1\n3\n\n2\n1"), ImportOptions(1)).warnings[0]


def test_missing_values_in_the_first_rows_keep_their_time(save):
    traces = import_traces(save("a,b\nNaN,NaN\n,0.5\n1,2\n2,1"), ImportOptions(1))
    assert (traces.names, traces.time_s.tolist()) == (["a", "b"], [2, 3])


def test_the_orientation_can_be_overruled(save):
    narrow, wide = (
        save("1,3,2\n6,4,5", "narrow.csv"),
        save(f"{'1,' * 20}\n{'2,' * 20}\n{'1,' * 20}", "wide.csv"),
    )
    assert import_traces(narrow, ImportOptions(1, orientation="rows")).values.tolist() == [
        [1, 6],
        [3, 4],
        [2, 5],
    ]
    assert import_traces(wide, ImportOptions(1, orientation="columns")).values.shape == (3, 20)
    with pytest.raises(InputError, match='column 3: "x" in row 2'):
        import_traces(save("1,3,2,1\n6,4,x,1"), ImportOptions(1, orientation="rows"))


def test_more_rows_of_channels_than_the_first_look_takes_in(save):
    text = ("1,2," * 250 + "\n") * 450
    assert import_traces(save(text), ImportOptions(1)).values.shape == (500, 450)
