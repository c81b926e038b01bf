"""Bad equations get the file, the line, the cause and the remedy. Doubtful ones get a warning."""

from pathlib import Path

import pytest
from support import in_process

from labrig import InputError
from labrig.control.prepare import prepare
from labrig.guard.cautions import cautions

pytestmark = pytest.mark.usefixtures("folder")
FILE = '''\
[model.cell]
equations = """
leak = u/tau
{line}
"""
{values}
[law.link]
equations = """
{law}
"""
{law_values}
[params]
{params}
[[layer]]
name = "all"
size = 3
model = "cell"
{layer}
[[coupling]]
law = "link"
{coupling}
'''
USUAL = {
    "line": "u' = K - leak",
    "values": "defaults = { tau = 2 }\nstart = { u = 0 }",
    "law": "K = k*(u_j - u_i)",
    "coupling": 'topology = "ring"\nk = 0.1',
    **dict.fromkeys(("law_values", "params", "layer"), ""),
}


def written(**parts):
    Path("mine.toml").write_text(FILE.format(**USUAL | parts), "utf-8")
    return "mine.toml"


def refusal(**parts):
    with pytest.raises(InputError) as raised:
        prepare(written(**parts))
    assert all(fault.startswith("mine.toml: ") for fault in raised.value.faults)
    return str(raised.value)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("u' = K - laek", 'Did you mean "leak"?'),
        ("u' = K - U", 'Did you mean "u"?'),
        ("u' = gain*K", "defaults = { gain = … }"),
        ("u' = e^u", "exp(x)"),
        ("u' = K + randn()", "[[stimulus]]"),
        ("u' = K + random()", "only after the colon of a when line"),
        ("u' = asinh(u)", "define it on a line of its own: asinh(x) = …"),
        ("u' = Exp(u)", 'Did you mean "exp"?'),
        ("u' = mean(u)", "X = mean(…) in [shared]"),
        ("u' = leak(2*u)", "leak(x) = … If you mean a product, write leak*(…)"),
        ("u' = tau(u)", "tau(x) = …"),
        ("u' = K - u*t > 5", "Put it in brackets"),
        ("u' = 1 if u > 0 else 2", "if(condition, a, b)"),
        ("u' = u > 0 ? 1 : 2", "if(condition, a, b)"),
        ("u' = if(u > 0, 1)", "if takes three arguments"),
        ("u' = u % 2", "mod(x, y)"),
        ("u' = -u/(10*ms)", "There are no units here"),
        ("du/dt = -u : volt (unless refractory)", "refractory = wait > 0"),
        ("f(x) = f(x - 1)\nu' = f(u)", "cannot call itself"),
        ("f(x) = g(x)\ng(x) = f(x)\nu' = 1", "f needs g needs f"),
        ("f(x) = x + y\nu' = 1", 'there is no "y"'),
        ("f(x, x) = x\nu' = 1", "have one name"),
        ("u' = f(u, 1)\nf(x) = x", "f takes one argument, and has 2"),
        ("u' = f\nf(x, y) = x", "f(x, y)"),
        ("when u > 1 u = 0\nu' = 1", "needs a colon"),
        ("when u > 1:\nu' = 1", "needs a colon, and after that what happens"),
        ("when u: u = 0\nu' = 1", "not a condition"),
        ("when u == 1: u = 0\nu' = 1", "Write >= or <="),
        ("when u = 1: u = 0\nu' = 1", "when u > 30"),
        ("when 2 > 1: u = 0\nu' = 1", "never changes"),
        ("when random() > u: u = 0\nu' = 1", "only after the colon"),
        ("when u > 1: tau = 0\nu' = 1", "add the line tau' = 0"),
        ("when u > 1: leak = 0\nu' = 1", "only a state"),
        ("when u > 1: u = 0, w = 1\nu' = 1", "a semicolon"),
        ("when u > 1: u = random(2)\nu' = 1", "takes no argument"),
        ("if u > 1: u = 0\nu' = 1", "when u > 30: u = c"),
        ("u += 1", "only by an event"),
        ("global 0 u-1 {u=0}", "needs 1 or -1"),
        ("par a=2*pi", "a plain number"),
        ("wiener w", "[[stimulus]]"),
        ("u(t+1) = u", "no maps"),
        ("u' = sin u", "sin(x)"),
        ("u' = max(u)", "max takes two arguments, and has 1."),
        ("u' = exp(0,5)", "a point for decimals"),
        ("u' = 2u", "write 2*u"),
        ("u' = 1 000*u", "no spaces"),
        ("u' = u(t - tau)", "the coupling's key delay"),
        ("u' = (K - u", 'Add the ")"'),
        ("u' = K - u)", "Match the brackets."),
        ("u' = K -", 'it ends after "-"'),
        ("u' = 10^400*u", "overflows"),
        ("u' = 1e308*u*1e308", "overflows"),
        ("u' = u/(1 - 1)", "divides by zero"),
        ("u' = sqrt(-1)", "not a real number"),
        ("u'' = -u", "two lines"),
        ("u + tau*u' = K", "Move the other terms to the right."),
        ("0*u' = K", "is 0"),
        ("u' K", "it has no ="),
        ("leak = 1", "defined twice"),
        ("K = 1", "has a meaning already"),
        ("tau = 1", "also a parameter"),
        ("x = 2*y\ny = x\nu' = x", "x needs y needs x"),
        ("u' = __import__('os').getcwd()", 'no function "__import__"'),
        ("u' = u.real", "Use only numbers, names, brackets"),
        ("u' = [u][0]", "round brackets"),
        ("u' = -\\nu*u", "\\nu is LaTeX"),
        ("u' = \\alpha*u", "\\alpha is LaTeX"),
        pytest.param("u' = " + "(" * 51 + "u" + ")" * 51, "limit of 50 levels", id="deep"),
        pytest.param("u' = " + "u + " * 1000 + "u", "limit of 2,000", id="long"),
    ],
)
def test_a_bad_line_is_named_with_its_mend(line, said):
    message = refusal(line=line)
    assert said in message
    assert "line 4" in message
    assert line.split("\n")[0][:100] in message


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ({"values": "defaults = { tau = 2 }"}, "start: it has no value for u."),
        ({"values": "defaults = { tau = 2 }\nstart = { u = 0, w = 1 }"}, "start, w: there is no such state"),
        ({"values": "defaults = { tau = 0 }\nstart = { u = 0 }"}, "with this value of tau"),
        ({"line": "u' = u/(1 - cos(u))"}, "at the start, u' is infinite or not a number"),
        ({"line": "u' = u/sin(u)"}, "That is at u = 0. Move the start a little. If it is x/(exp(x) - 1)"),
        ({"line": "u' = if(u > 0, min(u, log(-tau)), 0)"}, "with this value of tau"),
        ({"line": "u' = step*(u - 1)", "params": "step = 1"}, "cannot be a parameter or a knob here"),
        ({"line": "u' = 1\n" + "when u > 1: u = 0\n" * 33}, "33 events are past the limit of 32"),
        ({"law": "K = k\nwhen u_j > 0: u_i += 1"}, "A law acts through K"),
        ({"law": "K = k*v_pre"}, "from j (pre) to i (post)"),
        ({"line": "u = K"}, "cannot follow K or S at once"),
        ({"line": "#" * 20_001}, "limit of 20,000 letters"),
        ({"line": "\n".join(f"u{'x' * n}' = 1" for n in range(33))}, "33 states are past the limit of 32"),
        ({"layer": "tua = 3"}, 'Did you mean "tau"?'),
        ({"layer": "eps = 3"}, "cell has no such parameter, only tau"),
        ({"law": "I = k*u_j"}, "Add a line K = …"),
        ({"law": "K = k*w_j"}, "a law sees only u_i, v_i, u_j and v_j"),
        ({"law": "K = k*v_j"}, "the model of node 1 does not have"),
        (
            {"law": "K = speed*u_j", "law_values": "defaults = { speed = 2 }"},
            '"speed" cannot name a parameter',
        ),
        ({"coupling": 'topology = "ring"\nk = "2*q"'}, 'no knob in [params] named "q"'),
        ({"coupling": 'topology = "ring"\nk = "1/q"', "params": "q = 0"}, "infinite or not a number"),
        ({"coupling": 'topology = "ring"\nk = 1\ndelay = "q - 2"', "params": "q = 1"}, "-1 is too low"),
        ({"coupling": 'topology = "all"\nk = 1\ndelay = { mean = 0, sd = 1 }'}, "Narrow its spread."),
        ({"coupling": 'topology = "ring"\nk = 1\nneighbours = 2'}, "at most 1 on a side"),
        ({"coupling": 'topology = "multiplex"\nk = 1\nlayers = ["all", "all"]'}, "two different layers"),
    ],
)
def test_parts_that_do_not_fit_together(parts, said):
    assert said in refusal(**parts)


def test_the_command_line_says_it_without_a_traceback(monkeypatch, capsys):
    done = in_process(monkeypatch, capsys, "run", written(line="u' = [bold]2u"))
    assert done.returncode == 2
    assert "u' = [bold]2u" in " ".join(done.stderr.split())
    assert [path.name for path in Path().iterdir()] == ["mine.toml"]


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ({"line": "u' = -leak"}, "cell has no K in its equations"),
        ({"law": "K = u_j - u_i"}, "link has no k in its equations"),
        ({"params": "tau = 3"}, 'Write tau = "tau"'),
        ({"params": "K = 3"}, "In the model cell, K is the fast input, and not the knob K"),
        ({"params": "k = 3"}, "In the law link, k is the strength of the coupling, and not the knob k"),
        ({"params": "u_i = 3"}, "u_i is a node's voltage, and not the knob"),
        ({"params": "u = 3"}, "u is a state, and not the knob"),
        ({"params": "leak = 3"}, "leak is a definition, and not the knob"),
        ({"params": "f = 3", "line": "f(x) = x\nu' = K - f(leak)"}, "f is a function, and not the knob"),
        ({"params": "t = 3", "line": "u' = K - leak + sin(t)"}, "t is the time, and not the knob"),
        ({"params": "pi = 3", "line": "u' = K - leak + pi"}, "pi is 3.14159…, and not the knob"),
        ({"params": "sign = 1", "line": "u' = K - sign*leak + sign(t)"}, "sign(…) is the built-in function"),
        ({"line": "par tau=3\nu' = K - leak"}, "tau is 2, as in defaults, and not 3"),
        (
            {"law": "K' = k - K", "law_values": "start = { K = 0 }"},
            "K is also added to the node's fast input",
        ),
        ({"law": "K = k*step(u_j)"}, "cannot judge the loop's stability under the law link: it jumps"),
        ({"law": "K = 100*k*tanh(20*(u_j - u_i))"}, "at its steepest"),
        ({"line": "u' = K*(1 + u^2) - leak"}, "cannot judge the loop's stability with the model cell"),
        ({"law": "K = 400*k*(u_j - u_i)"}, "The loop is unstable"),
        ({"coupling": 'topology = "links"\nk = 0.1\nfile = "edges.csv"'}, "edges.csv acts both ways"),
    ],
)
def test_what_is_doubtful_gets_one_warning(parts, said):
    Path("edges.csv").write_text("source,target\n1,2\n")
    [warning] = cautions(prepare(written(**parts)))
    assert said in warning


@pytest.mark.parametrize("directed", ["true", "false"])
def test_what_is_plain_gets_none(directed):
    Path("edges.csv").write_text("source,target\n1,2\n")
    coupling = f'topology = "links"\nk = 0.1\nfile = "edges.csv"\ndirected = {directed}'
    assert cautions(prepare(written(coupling=coupling, params="tau = 3", layer='tau = "tau"'))) == []
