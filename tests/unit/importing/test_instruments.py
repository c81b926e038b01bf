"""What instruments, terminals and simulators write around their numbers, each kind in several spellings."""

from pathlib import Path

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose

import labrig
from labrig.importing.traces import import_traces

INPUTS = Path(__file__).parent / "inputs"
TIME_S = np.arange(600) * 0.005
U = (1.6 * np.sin(2 * np.pi * 2 * TIME_S[:, None] + [1, 2.5])).round(2)


@pytest.mark.parametrize(
    ("name", "sample_rate_hz", "rates_hz"),
    [
        ("peak-detect-columns.csv", 1e4, {"CH1": 100, "CH2": 100}),
        ("worded-settings-beside-data.csv", 1e4, {"CH1": 100, "CH2": 100}),
        ("clock-channels.lvm", 100, {"Voltage": 1}),
        ("paged-spice-print.txt", 1e4, {"v(a)": 100, "v(b)": 100}),
        ("serial-monitor.txt", 200, {"column 2": 2, "column 3": 2}),
    ],
)
def test_the_rates_of_a_file(name, sample_rate_hz, rates_hz):
    recording = labrig.load(INPUTS / name)
    assert (recording.samples, recording.sample_rate_hz) == (1000, pytest.approx(sample_rate_hz))
    assert dict(zip(recording.names, recording.summary.rate_hz, strict=True)) == pytest.approx(
        rates_hz, rel=1e-3
    )


def test_the_other_readings_of_the_files():
    assert labrig.load(INPUTS / "peak-detect-columns.csv").summary.regime == "antiphase"
    assert labrig.load(INPUTS / "worded-settings-beside-data.csv").unit == "V"
    assert "X_Value" in labrig.load(INPUTS / "clock-channels.lvm").read_as
    counts = labrig.load(INPUTS / "counts-not-volts.csv")
    assert "CH1 [no unit]" in counts.read_as
    assert any("converter's counts" in text for text in counts.summary.warnings)
    with pytest.raises(labrig.InputError, match=r'"Hz", so it holds a spectrum'):
        labrig.load(INPUTS / "spectrum-not-trace.csv")


def rows(form):
    """One line for each sample. `form` may use the index n, the time t, the clock h:m:s, and the voltages a and b."""
    return [
        form.format(n=n, t=t, ms=5 * n, h=10, m=int(59 + t) // 60, s=(59 + t) % 60, a=a, b=b)
        for n, (t, (a, b)) in enumerate(zip(TIME_S, U, strict=True))
    ]


def read(tmp_path, *parts):
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    (tmp_path / "a.txt").write_text("\n".join(lines) + "\n", "utf-8")
    return import_traces(tmp_path / "a.txt")


def assert_right(traces, names=None):
    assert_allclose(traces.time_s - traces.time_s[0], TIME_S, atol=1e-9)
    assert_allclose(traces.values, U, atol=1e-6)
    assert traces.names == (names or traces.names)


CLOCK = "{h}:{m:02}:{s:06.3f}"


@pytest.mark.parametrize(
    ("above", "form", "names"),
    [
        ([], CLOCK + " -> {a}\t{b}", None),
        ([], CLOCK + " -> {a} {b}", None),
        ([], CLOCK + " > {a}, {b}", None),
        ([], CLOCK + ": {a};{b}", None),
        ([], CLOCK + " {a},{b}", None),
        ([], CLOCK + "\t{a},{b}", None),
        ([], CLOCK + " | {a},{b}", None),
        ([], CLOCK + " - {a},{b}", None),
        ([], f"[{CLOCK}] {{a}},{{b}}", None),
        ([], f"[2026-03-04 {CLOCK}]{{a}} {{b}}", None),
        ([], "[{t:9.3f}] {a},{b}", None),
        ([], "{t:.3f} => {a},{b}", None),
        (["A0,A1"], CLOCK + " -> {a},{b}", ["A0", "A1"]),
        (["10:00:58.100 -> Ready", "10:00:58.200 -> A0,A1"], CLOCK + " -> {a},{b}", ["A0", "A1"]),
        (["10:00:58.100 -> Starting the ADC at 9600 baud"], CLOCK + " -> {a},{b}", None),
        ([], CLOCK + " -> left:{a},right:{b}", ["left", "right"]),
        ([], CLOCK + " -> U1 = {a} U2 = {b}", ["U1", "U2"]),
        ([], "time_ms:{ms}\tA0:{a}\tA1:{b}", ["A0", "A1"]),
    ],
)
def test_logs(tmp_path, above, form, names):
    assert_right(read(tmp_path, above, rows(form)), names)


def test_a_decimal_comma_after_a_time_of_day_stays_one(tmp_path):
    assert_right(read(tmp_path, [line.replace(".", ",") for line in rows(CLOCK + " {a} {b}")]))


@pytest.mark.parametrize(
    "line", ["10:01:00.500 -> right:0.1,left:0.2", "10:01:00.500 -> left:0.1x,right:0.2"]
)
def test_a_faulty_line_of_a_log_is_refused(tmp_path, line):
    lines = rows(CLOCK + " -> left:{a},right:{b}")
    with pytest.raises(labrig.InputError, match="line 301"):
        read(tmp_path, lines[:300], line, lines[301:])


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("\f{page}\n-----\nIndex   time     v(a)     v(b)\n-----", "{n}\t{t:e}\t{a:e}\t{b:e}\t"),
        ("\f* my circuit    Page {page}\n\n  TIME    v(a)    v(b)\n", "  {t:.3E}  {a:.3E}  {b:.3E}"),
        ("time,v(a),v(b)\ns,V,V", "{t:.3f},{a},{b}"),
        ("+------+------+\n| time | v(a) | v(b) |\n+======+======+", "| {t:.3f} | {a} | {b} |"),
    ],
)
def test_pages(tmp_path, header, form):
    lines, header = rows(form), header.replace("\f{page}", "\fTransient Analysis")
    pages = ([header.format(page=at // 55), *lines[at : at + 55]] for at in range(0, len(lines), 55))
    assert_right(read(tmp_path, *pages), ["v(a)", "v(b)"])


def test_words_after_the_last_page(tmp_path):
    footer = "Total analysis time (seconds) = 0.002\n\nStack = 0 bytes."
    traces = read(tmp_path, "Index   time (s)    a    b", rows("{n}\t{t:e}\t{a}\t{b}\t"), footer)
    assert_right(traces, ["a", "b"])
    assert traces.warnings == ["The words from line 602 to the end are passed over."]


def test_pages_with_other_columns_are_refused(tmp_path):
    lines = rows("{t:.3f} {a}")
    with pytest.raises(labrig.InputError, match="line 302"):
        read(tmp_path, "time v(a)", lines[:300], "time v(b)", lines[300:])


def test_a_repeated_header_among_rows_without_time_is_warned_of(tmp_path):
    lines = rows("{a},{b}")
    traces = read(tmp_path, "Sample rate: 200 Hz", "a,b", lines[:300], "a,b", lines[300:])
    assert_right(traces)
    assert "repeated at line 303" in traces.warnings[0]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Hour,Minute,Second,Time (s),a,b", "{h},{m},{s:.3f},{t:.3f},{a},{b}"),
        ("Time (s),Year,Month,Day,a,b", "{t:.3f},2026,3,4,{a},{b}"),
        ("Time (s),a,Seconds,b,clock (min)", "{t:.3f},{a},{s:.3f},{b},{m}"),
        ("Time (s),a,Minute (min),b,Second (s)", "{t:.3f},{a},{m},{b},{s:.3f}"),
        ("t (s),a,a Peak Detect,b,b Peak Detect", "{t:.3f},{a},{b},{b},{a}"),
        ("t (s),a_pk (V),a (V),b_envelope (V),b (V)", "{t:.3f},{b},{a},{a},{b}"),
        ("t (s),a,a min,a max,b,b (Min),b (Max)", "{t:.3f},{a},{b},{b},{b},{a},{a}"),
    ],
)
def test_columns_that_are_no_generators(tmp_path, header, form):
    assert_right(read(tmp_path, header, rows(form)), ["a", "b"])


def test_one_of_a_minimum_and_a_maximum_is_kept_and_either_can_be_named(tmp_path):
    traces = read(tmp_path, "t (s),C1 Max,C1 Min,C2 Max,C2 Min", rows("{t:.3f},{a},{b},{b},{a}"))
    assert_right(traces, ["C1 Max", "C2 Max"])
    named = labrig.load(INPUTS / "peak-detect-columns.csv", channels="CH2 Peak Detect")
    assert named.names == ["CH2 Peak Detect"]


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("timed", [True, False])
def test_settings_beside_the_header_and_the_data(tmp_path, side, timed):
    settings = ["Model,DS-1", "Probe,CH1:10X CH2:1X", "Sample Interval,CH1:5 ms CH2:5 ms", "Mode,Sample"]
    table = ["Time,a,b", "s,V,V", *rows("{t:.3f},{a},{b}")] if timed else ["a,b", "V,V", *rows("{a},{b}")]
    pairs = zip(settings + [","] * (len(table) - len(settings)), table, strict=True)
    traces = read(tmp_path, [",,".join(pair if side == "left" else pair[::-1]) for pair in pairs])
    assert_right(traces, ["a", "b"])
    assert (traces.units, traces.warnings) == (["V", "V"], [])


@pytest.mark.parametrize(
    "header",
    [
        "Frequency (Hz),a,b",
        "f [kHz],a,b",
        "Freq.,a,b",
        "Sample rate: 10 kHz\nfrequency,a,b",
        "X Unit: MHz\nX,a,b",
        "Horizontal Units,Hz\nTIME,a,b",
        "X,a,b\nHz,dBV,dBV",
        "Sample Interval,12.5 Hz",
    ],
)
def test_a_spectrum_is_refused(tmp_path, header):
    with pytest.raises(labrig.InputError, match="holds a spectrum"):
        read(tmp_path, header, rows("{t:.3f},{a},{b}"))


def test_a_spectrum_in_tdms_is_refused(tmp_path):
    with TdmsWriter(tmp_path / "a.tdms") as file:
        file.write_segment(
            [ChannelObject("g", "a", U[:, 0], {"wf_increment": 12.5, "wf_xunit_string": "Hz"})]
        )
    with pytest.raises(labrig.InputError, match="holds a spectrum"):
        import_traces(tmp_path / "a.tdms")


def test_a_swept_frequency_beside_the_time_is_no_spectrum(tmp_path):
    assert_right(read(tmp_path, "Frequency (Hz),time,a,b", rows("{ms}.5,{t:.3f},{a},{b}")))


@pytest.mark.parametrize(
    ("header", "unit", "is_warned_of"),
    [
        ("Volts/div: 200 mV\nt (s),CH1 (V)", "", True),
        ("CH1 Scale,0.5 V/div\nt (s),CH1 (V)", "", True),
        ("Vertical Scale,CH1:1.00\nVertical Units,CH1:V\nt (s),CH1", "", True),
        ("t (s),CH1 (V)", "V", True),
        ("Vertical Scale,20\nt (s),CH1 (V)", "V", False),
        ("Vertical Scale,20 mV\nt (s),CH1 (mV)", "V", False),
    ],
)
def test_counts_that_are_labelled_as_volts(tmp_path, header, unit, is_warned_of):
    traces = read(
        tmp_path, header, [f"{t:.3f},{128 + 30 * a:.0f}" for t, a in zip(TIME_S, U[:, 0], strict=True)]
    )
    assert (traces.units, any("counts" in text for text in traces.warnings)) == ([unit], is_warned_of)
