import pytest
from support import experiment

from labrig.control.prepare import read_plan
from labrig.errors import InputError
from labrig.importing.matrix import read_matrix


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
        "101,0,0.5\n102,-1,0",
        "7,8\n0,0.5\n-1,0",
        "id,10,20\n10,0,0.5\n20,-1,0",
        ",pre,post\npre,0,0.5\npost,-1,0",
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
        (",20,10\n20,0,1\n10,2,0", "out of order"),
        ("10,0,1\n30,2,0", "column 1 holds labels"),
        ("i;j;w\n1;2;0,5\n2;1;1", "list of links"),
        ("Weight,To,From\n0.5,1,2\n1,2,1", "line 1: this is a list of links"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(save(text), 2)


@pytest.mark.parametrize("text", ["0 1 0.5\n1 2 1", "2 1 1 0.5\n1 3 1 0.5\n3 2 1 0.5"])
def test_lists_of_links_that_have_nearly_a_matrix_s_shape(save, text):
    with pytest.raises(InputError, match="list of links"):
        read_matrix(save(text), 3)


@pytest.mark.parametrize(
    "matrix", [[[0, 1, 1], [1, 0, 1], [2, 1, 0]], [[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[1] * 3] * 3]
)
def test_whole_numbers_alone_make_no_list_of_links(save, matrix):
    assert read_matrix(save("\n".join(" ".join(map(str, row)) for row in matrix)), 3).tolist() == matrix


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    "text",
    [
        "1,2\n2,1",
        "1,1\n1,2",
        "1,2,3\n2,1,2\n3,2,1",
        "3,3,1\n1,2,1\n2,1,1",
        "n1,n2,n3\n1,2,1\n2,3,1\n3,1,1",
        "1,2,0.5\n2,3,0.25\n3,1,2",
        "0,1,0.5\n1,2,1\n2,0,2",
    ],
)
def test_a_matrix_that_could_be_a_list_runs_with_a_warning(save, text):
    matrix = [[*map(float, line.split(","))] for line in text.split() if "n" not in line]
    coupling = {"topology": "matrix", "file": str(save(text, "weights.csv")), "k": 0.1}
    plan = read_plan(experiment(len(matrix), coupling=[coupling]))
    assert plan.couplings[0].weights == matrix
    assert "weights.csv runs as a matrix, but also looks like a list of links" in plan.cautions[0]


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    ("text", "matrix", "warns"),
    [
        ("1 2 1 0.5\n2 3 1 0.5\n3 1 1 0.5", [[2, 1, 0.5], [3, 1, 0.5], [1, 1, 0.5]], True),
        ("1,2,0.5\n2,1,1", [[2, 0.5], [1, 1]], True),
        ("1 1 0 0\n2 0 1 0\n3 0 0 1", [[1, 0, 0], [0, 1, 0], [0, 0, 1]], False),
        (",1,2\n1,2,0.5\n2,1,1", [[2, 0.5], [1, 1]], False),
    ],
)
def test_a_matrix_with_numbered_rows_runs_as_in_the_first_release(save, text, matrix, warns):
    coupling = {"topology": "matrix", "file": str(save(text, "weights.csv")), "k": 0.1}
    plan = read_plan(experiment(len(matrix), coupling=[coupling]))
    assert plan.couplings[0].weights == matrix
    assert any("also looks like a list of links" in each for each in plan.cautions) == warns
