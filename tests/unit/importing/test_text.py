import pytest

from labrig.errors import InputError
from labrig.text import parse_number, plain, read_text

LIMIT = 1 << 22


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(save, encoding, line_end):
    text = 'title = "Кольцо из пяти"\nduration = "5 µs"\n'
    assert read_text(save((text.replace("\n", line_end) + "\x1a").encode(encoding)), LIMIT) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(text, "cp1252") for text in ("5 µs", "20 °C", "é", "café", "Größe", "créée à 3 × 3", "a – b")]
    + [(text, "cp1251") for text in ("t (с)", "U, В", "мс", "ring Кольцо1", "№,u")],
)
def test_code_pages(save, text, encoding):
    assert read_text(save(text.encode(encoding)), LIMIT) == text


def test_code_page_shows_only_late_in_the_file(save):
    text = "0,1\n" * 300_000 + "конец"
    assert read_text(save(text.encode("cp1251")), LIMIT) == text


def test_what_is_no_text_file(save, tmp_path):
    for path, cause in [
        (tmp_path / "absent", "no such file"),
        (tmp_path, "folder"),
        (save(b"PK\x03\x04\x00\x00\x08\x00\x00", "a.xlsx"), "not a text file"),
        (save("x" * 101), "too large"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_text(path, 100)


def test_plain():
    assert plain("a\x1b[2J\nб\u202e µ") == "a?[2J б? µ"


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("−0,15", -0.15),
        ("–1e–3", -1e-3),
        ("\u00a05 ", 5),
        ("20\u202f000", 2e4),
        ("0,125", 0.125),
        (".5", 0.5),
    ],
)
def test_typed_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1e999", "1_0", "1,2,3", "1 2", "1,234.5", "50,000", "--1"]
)
def test_not_numbers(text):
    with pytest.raises(ValueError, match=r"not a number|ambiguous"):
        parse_number(text)
