"""Experiment and rig files, as people get them wrong and as their editors save them."""

import json
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import experiment, in_process, sim

import labrig
from labrig.config.experiment import parse_experiment
from labrig.config.sources import parse_rig, read_experiment, read_rig, ready_files
from labrig.config.units import Time, parse_hertz
from labrig.control.prepare import prepare

pytestmark = pytest.mark.usefixtures("folder")
RING = ready_files("experiment")["ring5"].read_text("utf-8")


def saved(text, encoding="utf-8"):
    Path("e.toml").write_bytes(text.encode(encoding))
    return "e.toml"


def test_all_faults_come_together_with_status_2(monkeypatch, capsys):
    text = RING.replace("topology", "topolgy").replace('"fhn"', '"fnh"').replace('k = "k"', 'k = "kk"')
    result = in_process(monkeypatch, capsys, "sweep", saved(text), "--rig", sim(bit=3), "--json")
    assert result.returncode == 2
    for part in (
        '"topology"?',
        '"fhn"?',
        'Did you mean "k"?',
        "e.toml: coupling 1, k:",
        'sim, bit: unknown key. Did you mean "bits"?',
    ):
        assert part in result.stderr
    assert json.loads(result.stdout)["status"] == "refused"
    assert not list(Path().glob("*.h5"))


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("utf-8-sig", "Кольцо"),
        ("utf-16", "Кольцо"),
        ("cp1251", "Кольцо из пяти"),
        ("cp1252", "Fünf Générateurs"),
    ],
)
def test_encodings_line_ends_and_letter_case(encoding, title):
    text = RING.replace("A ring of five with repulsive coupling", title).replace("\n", "\r\n")
    text = text.replace("topology", "Topology").replace('"ring"\r\nk', '"RING"\r\nk').replace('"2 s"', '"2s"')
    assert read_experiment(saved(text, encoding)).as_written() == {
        **read_experiment("ring5").as_written(),
        "title": title,
    }


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("k = -0.05\n", "k = −0.05\n", "pasted dash"),
        ("eps = 0.1", "eps = 0,1", "decimal comma"),
        ("eps = 0.1", "eps = [0,1, 0,1, 0,1]", "decimal commas"),
        ('"2 s"', "2 s", "needs quotes"),
        ('"fhn"', "“fhn”", "curly"),
    ],
)
def test_what_toml_forbids_is_named_with_its_line(old, new, cause):
    line = RING[: RING.rindex(old)].count("\n") + 1
    with pytest.raises(labrig.InputError, match=f"e.toml: line {line}: .*{cause}"):
        read_experiment(saved(new.join(RING.rsplit(old, 1))))


@pytest.mark.parametrize(
    ("offset", "cause"),
    [(-0.5, "standard deviation.*list"), ("x", "such as 0.05"), ([0.1, "x"], "such as -0.05")],
)
def test_a_bad_offset_is_one_fault_under_its_key(offset, cause):
    with pytest.raises(labrig.InputError, match=rf"\A[^\n]*toml: sim, adc_offset_v: [^\n]*{cause}[^\n]*\Z"):
        prepare("ring5", sim(adc_offset_v=offset))


def test_units_as_people_type_them():
    assert [parse_hertz(text) for text in ("20kHz", "20 KHZ", "0,02 MHz", "20 кГц")] == [20e3] * 4
    assert Time.parse("1,5 µs") == Time.parse("1.5us")
    assert prepare(knobs={"K": "−0,1"}).experiment.params == {"k": -0.1}
    with pytest.raises(ValueError, match="thousands"):
        parse_hertz("20,000 Hz")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nodes": 10**9}, "size"),
        ({"nodes": 5000, "coupling": [{"topology": "all", "k": 1}]}, "links are past the limit"),
        ({"coupling": [{"topology": "ring", "k": 1, "delay": "1 h"}]}, "stored samples"),
        ({"params": {"k": 1}, "sweep": {"trials": 10**6, "axes": {"k": [1, 2, 3]}}}, "past the limit"),
        ({"settle": 20}, "leaves nothing"),
        ({"generator": {"eps": {"mean": 0.01, "sd": 1}}, "nodes": 50}, "not above 0"),
        ({"generator": {"a": [1, 2, 3]}}, "3 values for 2 nodes"),
        ({"generator": {"gamma": 1}}, "no such parameter"),
        ({"stimulus": [{"kind": "sine", "amplitude": 1}]}, "needs the key omega"),
        ({"coupling": [{"topology": "links", "k": 1, "links": [[0, 1]]}]}, "no node 0"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(labrig.InputError, match=message):
        prepare(experiment(**keys))


def test_an_oversized_file_is_refused_unread():
    with Path("e.toml").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(labrig.InputError, match=r"e\.toml.*limit"):
        read_experiment("e.toml")


@pytest.mark.parametrize("name", ready_files("experiment"))
def test_an_experiment_as_recorded_reads_back_the_same(name):
    written = read_experiment(name).as_written()
    assert parse_experiment(json.loads(json.dumps(written)), name).as_written() == written


_SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["k", "ring", "1 ms", "", "−1"])
)
_VALUES = st.recursive(
    _SCALARS | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["mean", "sd", "from", "k", "u"]), inner)
    ),
    max_leaves=5,
).filter(lambda value: "None" not in repr(value))  # TOML has none


def _places(table):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield table, key
        if isinstance(value, dict | list):
            yield from _places(value)


@settings(
    derandomize=True,
    deadline=None,
    max_examples=200,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
@given(st.data(), _VALUES)
def test_any_value_anywhere_is_read_or_refused_in_words(data, value):
    read, parse, name = data.draw(
        st.sampled_from(
            [(read_experiment, parse_experiment, "memristive-pair"), (read_rig, parse_rig, "sim")]
        )
    )
    table = read(name).as_written()
    owner, key = data.draw(st.sampled_from([*_places(table)]))
    owner[key] = value
    try:
        parsed = parse(table, "file")
    except labrig.InputError as error:
        assert all(fault.startswith("file: ") for fault in error.faults)
    else:
        assert parse(parsed.as_written(), "file").as_written() == parsed.as_written()


@settings(derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
@given(
    st.floats(1e-6, 1e6),
    st.sampled_from(["us", "ms", "s", "min", "h", "tu"]),
    st.sampled_from(["", " ", "\u00a0"]),
)
def test_a_time_reads_back(amount, unit, space):
    assert Time.parse(f"{amount!r}{space}{unit}") == Time(amount, unit)


def test_new_and_list(monkeypatch, capsys):
    assert in_process(monkeypatch, capsys, "new", "mine").returncode == 0
    text = Path("mine.toml").read_text("utf-8")
    assert prepare("mine").nodes == 5
    assert in_process(monkeypatch, capsys, "new", "mine", "--from", "hub").returncode == 2
    assert Path("mine.toml").read_text("utf-8") == text
    listed = in_process(monkeypatch, capsys, "list").stdout
    assert all(name in listed for name in (*ready_files("experiment"), *ready_files("rig")))
