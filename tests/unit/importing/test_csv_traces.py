import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from labrig.errors import InputError
from labrig.importing.import_options import ImportOptions
from labrig.importing.traces import import_traces


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("time (s),u\n0,0.5\n0.002,-1\n0.004,2", "u"),
        ("Опыт 3;\n\nВремя, мс;U, мВ\n0;500,0\n2;−1000\n;\n4;2000", "U"),
        ("T [µs]\tu_mV\n0\t500\n2000\t-1000\n4000\t2000", "u"),
        ("t (ms),u\n-,-\n0,0.5\n2,-1\n4,2", "u"),
        ("t (ms)  v (V)\n0  0.5\n2  -1\n4  2", "v"),
        ("# made by NumPy\n# time_ms u\n0 0.5\n2 -1\n4 2", "u"),
        ("X,CH1,\r\nSecond,Volt,\r\n0,0.5,\r\n2e-3,-1,\r\n4e-3,2,\r\n", "CH1"),
        ("X,CH1,Start,Increment,\nSequence,Volt,0e0,2e-3\n0,0.5,\n1,-1,\n2,2,", "CH1"),
        ("x-axis,1\nsecond,Volt\n0,0.5\n2e-3,-1\n4e-3,2", "1"),
        ("Model,X\nSample Interval,2e-3\nTIME,CH1\n0,0.5\n2e-3,-1\n4e-3,2", "CH1"),
        ("Record Length,3,,0,0.5,\nSample Interval,2e-3,,2e-3,-1,\n,,,4e-3,2,", "column 5"),
        (",time (ms),u,note\n0,0,0.5,start\n1,2,-1,\n2,4,2,end", "u"),
        ("0,0.5\n0.002,-1\n0.004,2", "column 2"),
    ],
)
def test_forms(save, text, name):
    traces = import_traces(save(text))
    assert traces.names == [name]
    assert_allclose(traces.time_s, [0, 0.002, 0.004])
    assert traces.values.tolist() == [[0.5], [-1], [2]]


@pytest.mark.parametrize(
    "text", ["u\n0.5\n1.5", "u\n0,5\n1,5", "U, В\n0,5\n1,5", "n,u\n1,0.5\n2,1.5", "0.5\n1.5"]
)
def test_without_time_the_rate_is_needed(save, text):
    with pytest.raises(InputError, match="--sample-rate"):
        import_traces(save(text))
    traces = import_traces(save(text), ImportOptions(100))
    assert (traces.time_s.tolist(), traces.values.tolist()) == ([0, 0.01], [[0.5], [1.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("t,u\n", "no rows"),
        ("t\n0\n1", "no channel"),
        ("t,u\n0,1\n1,2\n\n0.5,3", "line 5: time must increase"),
        ("t,u\n0,1\n1,2\n1,2\n2,3", "line 4: time must increase"),
        ("t,u\n0,1\n1,2\n2,oops\n3,1", 'line 4: "oops"'),
        ("t,u\nO,1.5\n1,2\n2,3\n3,1", 'line 2: "O"'),
        ("t,u\n0,1\n,2\n2,3\n3,1", "line 3: the row has no time"),
        ("t,u\n0,0,1,5\n0,1,2,5", "line 2: 4 cells"),
        ("0,5\n1,5", "decimal marks"),
        ("time (tu),u\n0,1\n1,2", "column 1 .*unit of time"),
        ("t (s),u,t (s),w\n0,1,0,1\n1,1,2,1", "line 3: the time columns differ"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        import_traces(save(text))


def test_missing_values_are_reported(save):
    traces = import_traces(save("t (s),u,empty,rare\n0,1,,5\n1,,,\n2,3,,\n3,4"))
    assert (traces.names, traces.time_s.tolist()) == (["u"], [0, 2, 3])
    assert all(part in " ".join(traces.warnings) for part in ('"empty"', '"rare"', "1 of 4 samples"))


def test_a_negative_start_in_the_header(save):
    traces = import_traces(save("X,CH1,Start,Increment\nSequence,Volt,-3e-7,1e-7\n0,1\n1,2"))
    assert_allclose(traces.time_s, [-3e-7, -2e-7])


def timed(save, time_s, style):
    return import_traces(save("time (s),u\n" + "".join(f"{t:{style}},1\n" for t in time_s)))


@pytest.mark.parametrize("style", [".3f", ".5f", ".3e", ".3g"])
def test_rounded_time_is_rebuilt(save, style):
    time_s = np.arange(9000) / 30e3
    traces = timed(save, time_s, style)
    assert_allclose(traces.time_s, time_s, atol=1e-5)
    assert "too few digits" in traces.warnings[0]


@pytest.mark.parametrize("step_s", [1e-3, 2e-5])
def test_one_lost_sample_is_no_rounding(save, step_s):
    time_s = np.delete(np.arange(2000), 1000) * step_s
    traces = timed(save, time_s, ".5f")
    assert_allclose(traces.time_s, time_s)
    assert "gaps" in traces.warnings[0]


def test_a_given_rate_that_contradicts_the_file_is_reported(save):
    traces = import_traces(save("t (s),u\n0,1\n1,1"), ImportOptions(10))
    assert traces.time_s.tolist() == [0, 0.1]
    assert "differs" in traces.warnings[0]


def test_memory_is_less_than_the_data(save):
    path = save("t (ms)" + ",u" * 50 + "\n" + "".join(f"{n}{',1' * 50}\n" for n in range(50_000)))
    tracemalloc.start()
    try:
        traces = import_traces(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < traces.values.nbytes / 2
    assert len(set(traces.names)) == 50
