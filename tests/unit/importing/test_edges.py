import pytest

from labrig.errors import InputError
from labrig.importing.edge_list import read_edges


@pytest.mark.parametrize(
    "text",
    [
        "1,2,0.5\n3,1,-2",
        "1 2 0,5\r\n3 1 −2\r\n",
        "source,target,weight\n1,2,0.5\n3,1,-2",
        "Ring of 3;;\n;;\nWeight;To;From\n0,5;2;1\n;;\n-2;1;3",
        "sep=;\n1;2;0,5\n3;1;-2",
        "Saved,2024\n1,2,0.5\n3,1,-2",
        "# target source weight\n2 1 0.5\n# a remark\n1 3 -2",
        "# made by NumPy\n1.0e+00 2.0e+00 5.0e-01\n3.0e+00 1.0e+00 -2.0e+00",
        ",source,target,weight\n0,1,2,0.5\n1,3,1,-2",
        "Source,Target,Type,Id,Weight\n1,2,Directed,7,0.5\n3,1,Directed,8,-2",
        "FromNode\tto_node\tcoupling strength\n1\t2\t0.5\n3\t1\t-2",
        "откуда;куда;вес\n1;2;0,5\n3;1;-2".encode("cp1251"),
        ';"1";"2";"0,5"\n;"3";"1";"-2"'.encode("utf-16"),
    ],
)
def test_forms(save, text):
    edges = read_edges(save(text))
    assert (edges.source.tolist(), edges.target.tolist()) == ([1, 3], [2, 1])
    assert (edges.weight.tolist(), edges.delay_tu) == ([0.5, -2], None)


@pytest.mark.parametrize("text", ["1,2,1,0.5", "delay (tu),from,to\n0.5,1,2", "from,to,lag\n-,-,tu\n1,2,0.5"])
def test_a_delay_and_the_default_weight(save, text):
    edges = read_edges(save(text))
    assert (edges.weight.tolist(), edges.delay_tu.tolist()) == ([1], [0.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no link"),
        ("source,target\n", "no link"),
        ("1,2\n2,0", "line 2: .*add 1"),
        ("1,2\n2,4", "line 2: .*only 3 nodes"),
        ("1,2\n2,1.5", "line 2: the target is 1.5"),
        ("l,2\n2,1", 'line 1: "l"'),
        ("1,2,0.5\n2,1", "line 2: the link has no weight"),
        ("1,2,1,-1", "line 1: the delay is -1"),
        ("1\n2", "line 1: numbers stand in 1"),
        ("i,j,w\n1,2,1", "line 1: .*Head the columns"),
        ("from,to,length\n1,2,1", 'line 1: .*"length"'),
        ("from,to,w,k\n1,2,1,1", "line 1: two columns"),
        ("from,to,weight\n1,2,0,5", "line 2: .*semicolons"),
        ("from,to\nhub,ring\n1,2", 'line 2: "hub"'),
        ("from,to,delay (ms)\n1,2,1", "line 1: .*model time"),
        ("from,to,DelayMs\n1,2,1", "line 1: .*model time"),
        ("from,to,delay\n,,µs\n1,2,1", "line 2: .*model time"),
        ("1,2,1,3 ms\n2,1,1,3 ms", "line 1: .*model time"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_edges(save(text), 3)
