"""LVM and TDMS."""

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose

from labrig.errors import InputError
from labrig.importing.import_options import ImportOptions
from labrig.importing.traces import import_traces


def segment(rows, names="a|b", second="00", x0="0|0", step="0.25|0.25", samples="2|2"):
    return (
        f"|\nChannels|2\nSamples|{samples}\nDate|2024/03/01|2024/03/01\nTime|10:00:{second}|10:00:{second}\n"
        f"Y_Unit_Label|Volts|mV\nX_Dimension|Time|Time\nX0|{x0}\nDelta_X|{step}\n***End_of_Header***\n"
        f"X_Value|{names}|Comment\n{rows}\n"
    )


def lvm(*segments, x_columns="No", separator="\t", decimal="."):
    header = (
        f"LabVIEW Measurement|\nWriter_Version|2\nDecimal_Separator|.\nX_Columns|{x_columns}\n"
        "***Start_Special***\n1|2|3\n***End_Special***\n***End_of_Header***\n"
    )
    return (header + "".join(segments)).replace(".", decimal).replace("|", separator)


ROWS = "|1.5|500|a note\n|2.5|250"


@pytest.mark.parametrize(("separator", "decimal"), ["\t.", "\t,", ",.", ";,"])
@pytest.mark.parametrize("name", ["a.LVM", "a.txt"])
def test_lvm(save, separator, decimal, name):
    traces = import_traces(save(lvm(segment(ROWS), separator=separator, decimal=decimal), name))
    assert (traces.names, traces.units, traces.warnings) == (["a", "b"], ["V", "V"], [])
    assert (traces.time_s.tolist(), traces.values.tolist()) == ([0, 0.25], [[1.5, 0.5], [2.5, 0.25]])


@pytest.mark.parametrize(
    ("later", "start_s"), [({"x0": "0.5|0.5"}, 0.5), ({"second": "00.501"}, 0.5), ({"second": "07"}, 7)]
)
def test_segments_keep_their_place_in_time(save, later, start_s):
    traces = import_traces(save(lvm(segment(ROWS), segment(ROWS, **later)), "a.lvm"))
    assert traces.time_s.tolist() == [0, 0.25, start_s, start_s + 0.25]
    assert bool(traces.warnings) == (start_s == 7)


def test_a_time_column_for_each_channel(save):
    text = lvm(segment("0|1|0|2\n0.25|3|0.25|4", "a|X_Value|b"), x_columns="Multi")
    assert import_traces(save(text, "a.lvm")).values.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(InputError, match="time columns differ"):
        import_traces(save(text.replace("0.25\t4", "0.5\t4"), "a.lvm"))


@pytest.mark.parametrize(
    ("part", "names", "warning"),
    [
        (segment("|1|\n|2|", samples="2|0", step="0.25|1"), ["a"], 'no data: "b"'),
        (segment(ROWS, step="0.5|0.25"), ["b"], "sample rate differs"),
        (segment(ROWS, x0="0|3"), ["a"], "start or sample rate"),
        (segment(ROWS, step="0.000167|0.000167"), ["a", "b"], "off by 0.3 %"),
    ],
)
def test_lvm_warnings(save, part, names, warning):
    traces = import_traces(save(lvm(part), "a.lvm"))
    assert traces.names == names
    assert warning in traces.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lvm(segment("")), "no data"),
        (lvm(segment(ROWS), segment(ROWS)), "time must increase"),
        (lvm(segment(ROWS), segment(ROWS, "b|a", "07")), "other channels"),
        (lvm(segment(ROWS, step="1|1")), "--sample-rate"),
        (lvm(segment(ROWS + "\nx|1|2\n|1|2")), 'line 22: "x"'),
        (lvm(segment(ROWS)).replace("Time\tTime", "Frequency\tFrequency"), "Frequency"),
    ],
)
def test_lvm_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        import_traces(save(text, "a.lvm"))


def tdms(tmp_path, *channels):
    """Two segments of (name, values, properties). A name may begin with its group's."""
    path = tmp_path / "a.tdms"
    with TdmsWriter(path) as writer:
        for half in (0, 1):
            writer.write_segment(
                [
                    ChannelObject(
                        *["group", *name.split(":")][-2:],
                        np.array_split(np.array(values), 2)[half],
                        properties,
                    )
                    for name, values, properties in channels
                ]
            )
    return path


RAMP = [1.0, 2.0, 3.0, 4.0]
TIMED = {"wf_increment": 0.5, "wf_start_offset": 2.0, "wf_start_time": np.datetime64("2024-03-01T10:00:00")}


def test_tdms(tmp_path):
    path = tdms(
        tmp_path,
        ("slow", RAMP, TIMED | {"wf_increment": 2.0}),
        ("a", RAMP, TIMED),
        ("b", [1000, 2000, 3000, 4000], TIMED | {"unit_string": "mV"}),
        ("late", RAMP, TIMED | {"wf_start_time": np.datetime64("2024-03-01T10:00:01")}),
        ("notes", ["x", "y"], {}),
    )
    traces = import_traces(path)
    assert (traces.names, traces.units, traces.time_s.tolist()) == (["a", "b"], ["", "V"], [2, 2.5, 3, 3.5])
    assert traces.values.T.tolist() == [RAMP, RAMP]
    assert all(name in " ".join(traces.warnings) for name in ('"slow"', '"late"', '"notes"'))


@pytest.mark.parametrize(
    "time", [[0, 5, 10, 15], np.datetime64("2024-03-01", "us") + np.arange(4) * np.timedelta64(5, "ms")]
)
def test_tdms_time_channel(tmp_path, time):
    traces = import_traces(tdms(tmp_path, ("Time (ms)", time, {}), ("a", RAMP, {})))
    assert_allclose(traces.time_s, [0, 0.005, 0.01, 0.015], atol=1e-6)


def test_tdms_without_time(tmp_path):
    path = tdms(tmp_path, ("a", RAMP, {"wf_increment": 1.0}))
    with pytest.raises(InputError, match="--sample-rate"):
        import_traces(path)
    assert import_traces(path, ImportOptions(2)).time_s.tolist() == [0, 0.5, 1, 1.5]


def test_damaged_tdms(tmp_path, save):
    whole = tdms(tmp_path, ("a", RAMP, TIMED)).read_bytes()
    traces = import_traces(save(whole[:-4], "cut.tdms"))
    assert traces.values[:, 0].tolist() == RAMP[:3]
    assert "incomplete" in traces.warnings[0]
    with pytest.raises(InputError, match="not a TDMS file"):
        import_traces(save("text " * 20, "text.tdms"))


COUNT, WAVE = np.arange(40.0), np.sin(np.arange(40.0))


@pytest.mark.parametrize(
    "channels",
    [
        [("axis:x", COUNT / 2e3, {}), ("a", WAVE, {})],
        [("a", WAVE, {}), ("clock:t", COUNT / 2, {"unit_string": "ms", "wf_increment": 1.0})],
        [("scan", COUNT, {}), ("elapsed_us", COUNT * 500, {}), ("a", WAVE, {})],
        [("time", COUNT / 2e3, {}), ("a", WAVE, {}), ("slow:time", COUNT[:9], {}), ("slow:b", WAVE[:9], {})],
        [("a [mV]", WAVE * 1e3, {"wf_increment": 500.0, "wf_xunit_string": "µs"})],
        [("a_mV", WAVE * 1e3, {"wf_increment": 0.5, "wf_xname": "Time (ms)"})],
        [("a", WAVE, {"wf_increment": 5e-4, "wf_xname": "Time"}), ("Sample", COUNT, {"wf_increment": 5e-4})],
        [("a", WAVE, {"wf_increment": 5e-4}), ("fft", WAVE, {"wf_increment": 1e-5, "wf_xunit_string": "Hz"})],
        [("a", WAVE, {"wf_increment": 1.0, "Sample Rate (kHz)": 2.0})],
    ],
)
def test_tdms_time_and_units(tmp_path, channels):
    traces = import_traces(tdms(tmp_path, *channels))
    assert traces.names == ["a"]
    assert_allclose(traces.time_s, COUNT / 2e3)
    assert_allclose(traces.values[:, 0], WAVE, atol=1e-6)


def test_a_tdms_step_of_one_millisecond_is_set(tmp_path):
    path = tdms(tmp_path, ("a", WAVE, {"wf_increment": 1.0, "wf_xunit_string": "ms"}))
    assert_allclose(import_traces(path).time_s, COUNT / 1e3)


@pytest.mark.parametrize(("x_columns", "rows"), [("No", ROWS), ("One", "0|1.5|500\n0.25|2.5|250")])
def test_lvm_time_in_milliseconds(save, x_columns, rows):
    parts = (
        segment(rows, second=second).replace("X0|", "X_Unit_Label|ms|ms\nX0|") for second in ("00", "07")
    )
    traces = import_traces(save(lvm(*parts, x_columns=x_columns), "a.lvm"))
    assert_allclose(traces.time_s, [0, 0.00025, 7, 7.00025])


def test_lvm_with_its_time_in_a_channel(save):
    rows = "\n".join(f"{count}|{count / 2e3}|{value}" for count, value in zip(COUNT, WAVE, strict=True))
    text = lvm(segment(rows, "Untitled|u", step="1|1").replace("Volts|mV", "|"), x_columns="One")
    traces = import_traces(save(text, "a.lvm"))
    assert (traces.names, traces.time_s.tolist()) == (["u"], (COUNT / 2e3).tolist())


def test_an_lvm_row_with_only_a_comment_is_no_sample(save):
    traces = import_traces(save(lvm(segment("0|1|2\n|||a note\n0.25|3|4"), x_columns="One"), "a.lvm"))
    assert (traces.time_s.tolist(), traces.warnings) == ([0, 0.25], [])
