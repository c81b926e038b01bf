import pytest

from labrig.errors import InputError
from labrig.importing.waveform import read_waveform


@pytest.mark.parametrize(
    ("text", "times", "unit"),
    [
        ("0.1\n0.2\n0.4", None, None),
        ("u\r\n0,1\r\n0,2\r\n0,4\r\n", None, None),
        ("0.1\r\r\n0.2\r\r\n0.4\r\r\n", None, None),
        ("u\n\n0.1\n# the peak\n0.2\n0.4\n\n", None, None),
        ("# dt = 0.5 tu\n0.1\n0.2\n0.4", [0, 0.5, 1], "tu"),
        ("0,1\n0,2\n0,4", None, None),
        (",t,u\n0,0,0.1\n1,1,0.2\n2,3,0.4", [0, 1, 3], None),
        ("n,u\n1,0.1\n2,0.2\n3,0.4", None, None),
        ("0,0.1\n1,0.2\n3,0.4", [0, 1, 3], None),
        ("t (tu),u\n0,0.1\n1,0.2\n3,0.4", [0, 1, 3], "tu"),
        ("Ramp;\nВремя, мс;U, мВ\n0;100\n1;200\n3;400".encode("cp1251"), [0, 0.001, 0.003], "s"),
        ("u\ttime (s)\n0.1\t0\n0.2\t1\n0.4\t3".encode("utf-16"), [0, 1, 3], "s"),
    ],
)
def test_forms(save, text, times, unit):
    waveform = read_waveform(save(text))
    assert waveform.values.tolist() == [0.1, 0.2, 0.4]
    assert (None if waveform.times is None else waveform.times.tolist(), waveform.time_unit) == (times, unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("t,a,b\n0,1,2\n1,2,1", "one of values"),
        ("t,u\n0,1\n1,\n2,1", "line 3: a number is missing"),
        ("t,u\n,0.5\n1,1\n2,1", "line 2: a number is missing"),
        ("0.5\n1\n\n2\n1", "line 3: it is blank"),
        ('dt = 1 ms\nu\n0.5\n""\n2\n1', "line 4: it is blank"),
        ("t,u\nzero,0.5\n1,1\n2,1", "line 2: a word"),
        ("NaN\n0.5\n1", "line 1: a number is missing"),
        ("0.5\n(1.25)\n2\n1", 'line 2: "\\(1.25'),
        ("t,u\n0 ms,0.5\n1 ms,1", 'line 2: "0 ms"'),
        ("time,u\n10:00:00,0.5\n10:00:01,1", "is the time"),
        ("time (s)\n0\n1", "is the time"),
        ("t,u\n0,1\n2,2\n1,1", "line 4: time must increase"),
        ("time (weeks),u\n0,1\n1,2", "no unit of time"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_waveform(save(text))
