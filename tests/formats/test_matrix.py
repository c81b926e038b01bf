import pytest

from labrig.errors import InputError
from labrig.formats.matrix import read_matrix


@pytest.mark.parametrize(
    "text",
    [
        "0,0.5\n-1,0",
        "0, 0.5,\n-1, 0,\n",
        "0;0,5\n−1;0",
        "  0   0,5\n -1\t0",
        '"0","0,5"\n"-1","0"',
        "sep=;\n0;0.5\n-1;0",
        "Ring of 2;;\n;;\n;0;0,5\n;;\n;-1;0",
        "Saved,2024\n0,,0.5\n-1,,0",
        "\tnode 1\tnode 2\nnode 1\t0\t0.5\nnode 2\t-1\t0",
        ",1,2\n1,0,0.5\n2,-1,0",
        ",0,1\n0,0,0.5\n1,-1,0",
        "to\\from,1,2\n1,0,0.5\n2,-1,0",
        "1,0,0.5\n2,-1,0",
        "1,2\n0,0.5\n-1,0",
        "a,0,0.5,checked\nb,-1,0",
    ],
)
def test_forms(save, text):
    assert read_matrix(save(text), 2).tolist() == [[0, 0.5], [-1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row of numbers"),
        ("0,1\n", "line 1: the matrix has 1 rows"),
        ("0,5\n1,0\n1,1", "line 3: the matrix has 3 rows"),
        ("0,1,2\n1,0,1\n2,1,0", "line 1: the row has 3 numbers"),
        ("0,0,5\n1,0", "line 1: the row has 3 numbers.*semicolons"),
        ("0,1\n1,", "line 2: column 2 has no number"),
        ("0,1\n1,nan", "line 2: column 2 has no number"),
        ("0,1\nl,0", 'line 2: "l" in column 1'),
        ("O,1\n1,0", 'line 1: "O" in column 1'),
        ("0;1.500\n0,5;0", "line 2: .*one decimal mark"),
        ('0,"1,500"\n1,0', "line 1: .*1.5 or 1500"),
        (",a,b\nb,0,1\na,2,0", "out of order"),
        ("b,a,node\n1,0,a\n0,2,b", "out of order"),
        ("u2,u1\n0,1\n2,0", "out of order"),
        (",2,1\n1,0,1\n2,2,0", "line"),
        (",1\n1,0", "line"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(save(text), 2)
