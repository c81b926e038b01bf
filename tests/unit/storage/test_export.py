import numpy as np
import pytest

from labrig.errors import InputError
from labrig.importing.traces import import_traces
from labrig.storage.export import write_csv


def test_cells(tmp_path):
    path = tmp_path / "a.csv"
    rows = [[np.float32(0.1), -2, None, np.nan], ["-2+3", " @x", "a;=1", "a,\n=b"]]
    write_csv(path, ["=A1", "кольцо", "c", "d"], rows)
    assert path.read_bytes().decode() == "\ufeff'=A1,кольцо,c,d\r\n0.1,-2,,\r\n'-2+3,' @x,a;'=1,\"a, =b\"\r\n"


def test_never_overwrites(save):
    path = save("precious")
    with pytest.raises(InputError, match="exists"):
        write_csv(path, ["a"], [])
    assert path.read_text() == "precious"


def test_a_failure_leaves_no_half_table(tmp_path):
    with pytest.raises(ZeroDivisionError):
        write_csv(tmp_path / "a.csv", ["a"], ([1 / n] for n in (1, 0)))
    assert not list(tmp_path.iterdir())


def test_import_reads_the_export_exactly(tmp_path):
    values = np.random.default_rng(1).normal(size=(30_000, 2)).astype(np.float32)
    time_s = np.arange(len(values)) / 48e3
    write_csv(tmp_path / "a.csv", ["time (s)", "u1", "K1"], zip(time_s, *values.T, strict=True))
    traces = import_traces(tmp_path / "a.csv")
    assert (traces.names, traces.warnings) == (["u1", "K1"], [])
    np.testing.assert_array_equal(traces.values, values)
    np.testing.assert_array_equal(traces.time_s, time_s)
