"""However a table is saved, it gives its numbers; whatever a file holds, it gives no traceback."""

from contextlib import suppress

import numpy as np
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from labrig.errors import InputError
from labrig.importing.edge_list import read_edges
from labrig.importing.import_options import ImportOptions
from labrig.importing.matrix import read_matrix
from labrig.importing.traces import import_traces
from labrig.importing.waveform import read_waveform
from labrig.text import parse_number

seeded = settings(derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck))
numbers = st.integers(-9999, 9999).map(lambda n: n / 100) | st.integers(0, 3)
matrices = st.integers(2, 5).flatmap(
    lambda n: st.lists(st.lists(numbers, min_size=n, max_size=n), min_size=n, max_size=n)
)
PIECES = [
    *'0123,;\t ."-\n\n\n#',
    "0.5",
    "1,5",
    "t",
    "u",
    "time (ms)",
    "V",
    "nan",
    "1e308",
    "sep=",
    "X_Value\t",
]
PIECES += [
    "Delta_X\t",
    "X0\t",
    "Samples\t",
    "# ",
    "0,1\n",
    "1\t2\n",
    "dt = ",
    "fs:",
    "Units",
    "from,to",
    "\0",
    "1e-320",
]


@st.composite
def saved(draw, rows):
    separator, decimal = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]))
    minus, quote = draw(st.sampled_from("-−")), draw(st.sampled_from(["", '"']))
    margin = draw(st.sampled_from(["", separator]))
    lines = [
        margin
        + separator.join(quote + str(cell).replace(".", decimal).replace("-", minus) + quote for cell in row)
        for row in rows
    ]
    lines.insert(draw(st.integers(0, len(lines))), separator * 2)
    title = draw(st.sampled_from([[], ["Опыт"], ["Run 7 of the ring" + separator]]))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(title + lines)
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])))


@seeded
@given(matrices, st.sampled_from([None, "", "u"]), st.data())
def test_matrix(save, matrix, prefix, data):
    rows = matrix
    if prefix is not None:
        labels = [f"{prefix}{n + 1}" for n in range(len(matrix))]
        rows = [["node", *labels], *([label, *row] for label, row in zip(labels, matrix, strict=True))]
    elif len(matrix) < 5 and all(cell in range(len(matrix) + 1) for row in matrix for cell in row[:2]):
        assume(not np.diagonal(matrix).any())  # or it may as well be a list of links
    assert read_matrix(save(data.draw(saved(rows))), len(matrix)).tolist() == matrix


@seeded
@given(matrices, st.data())
def test_trace(save, values, data):
    names = [f"u{n}" for n in range(len(values))]
    rows = [["time (ms)", *names], *([n / 2, *row] for n, row in enumerate(values))]
    traces = import_traces(save(data.draw(saved(rows))))
    assert (traces.names, traces.warnings) == (names, [])
    np.testing.assert_array_equal(traces.values, np.float32(values))
    np.testing.assert_allclose(traces.time_s, np.arange(len(values)) * 5e-4)


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_typed_number(number):
    assert parse_number(repr(number).replace("-", "−")) == number


@settings(seeded, max_examples=500)
@given(st.binary() | st.lists(st.sampled_from(PIECES), min_size=3, max_size=40).map("".join))
def test_anything_is_read_soundly_or_refused(save, content):
    with suppress(InputError):
        assert read_matrix(save(content), 2).shape == (2, 2)
    with suppress(InputError):
        assert read_edges(save(content)).source.min() >= 1
    with suppress(InputError):
        assert np.isfinite(read_waveform(save(content)).values).all()
    for name, overrules in [
        ("a.csv", ImportOptions()),
        ("a.lvm", ImportOptions()),
        ("a", ImportOptions(1, orientation="rows")),
    ]:
        with suppress(InputError):
            traces = import_traces(save(content, name), overrules)
            assert np.isfinite(traces.values).all()
            assert (traces.time_s[1:] > traces.time_s[:-1]).all()
