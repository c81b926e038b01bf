"""What events, functions, [shared] and the spellings of other programs mean, once they are read."""

import math
from pathlib import Path

import numpy as np
import pytest
from equations.inline import frames_of
from support import toml

from labrig import InputError
from labrig.compiled.expressions import evaluate, names_in
from labrig.config.equations import read_equations, shared_symbol
from labrig.config.experiment import parse_experiment
from labrig.config.shared import read_shared
from labrig.control.prepare import prepare
from labrig.guard.cautions import cautions
from labrig.guard.name_clashes import clash_notices

INPUTS = Path(__file__).parents[2] / "system" / "simulation" / "inputs"
LAYERS = (("left side", 2), ("b", 1))


def experiment_with(model=None, shared=None, **keys):
    data = {"layer": [{"name": "all", "size": 3, **({"model": "mine"} if model else {})}], **keys}
    data |= {"model": {"mine": model}} if model else {}
    return parse_experiment(data | ({"shared": shared} if shared else {}), "mine.toml")


def after(event, **values):
    return dict(zip(event.assignments, map(float, evaluate(event.assignments.values(), values)), strict=True))


@pytest.mark.parametrize(
    "event",
    [
        "when x > 1: x = y; y += 2*x + twice; y *= x - 1",
        "when x > 1:\n    x = y  # first\n\n    y += 2*x +\n       twice\n    y *= x - 1",
        "global 1 x-1 {x=y; y=y+2*x+twice; y=y*(x-1)}",
        "global -1 {1-x} {x=y;y=y+2*x+twice;y=y*(x-1);}",
        "high = 1 < x\nwhen high: x ← y; y -= -2*x - twice; y /= 1/(x - 1);",
    ],
)
def test_statements_act_in_order(event):
    [rule] = read_equations(f"x' = 1\n{event}\ny' = 0\ntwice = 2*x", (), ()).events
    assert evaluate([rule.trigger], {"x": 1.25}) == [0.25]
    assert after(rule, x=1, y=3) == {"x": 3, "y": (3 + 6 + 6) * 2}


def test_each_call_of_random_is_a_number_of_its_own():
    text = "x' = 1\ncoin(p) = random() < p\nwhen x > 1: x = coin(0.5) + 2*coin(0.5)\nwhen x < 0: x = ran(4) + rand()"
    first, second = read_equations(text, (), ()).events
    draws = {f"random {n}": value for n, value in enumerate([0.7, 0.2, 0.5, 0.25])}
    assert (after(first, **draws), after(second, **draws)) == ({"x": 2}, {"x": 2.25})


def test_a_functions_arguments_hide_other_names_only_inside_it():
    text = "x' = f(2*x, a) + g(1) + sigmoid(2)\nf(a, x) = a - g(x)\ng(t) = t*a*x\nsigmoid(x) = x"
    assert evaluate(read_equations(text, (), ("a",)).slopes.values(), {"x": 3, "a": 5}) == [6 - 75 + 15 + 2]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("f0(x) = sin(x)\n" + "".join(f"f{n + 1}(x) = f{n}(x) + f{n}(2*x)\n" for n in range(40)), "50,000"),
        ("f0(x) = sin(x)\n" + "".join(f"f{n + 1}(x) = f{n}(f{n}(x))\n" for n in range(40)), "50,000"),
        ("f0(x) = sin(x)\n" + "".join(f"f{n + 1}(x) = f{n}(x)\n" for n in range(900)), "50 levels"),
        (
            "x' = 1\nwhen x > 1: "
            + "x = sin(x) + d;" * 900
            + "\nd = "
            + "+".join(f"sin({n}*x)" for n in range(200)),
            "50,000",
        ),
        ("x' = " + "if(x > 0, 1, " * 51 + "1" + ")" * 51, "50 levels"),
        ("x' = 1\nwhen " + "not " * 2000 + "x > 1: x = 0", "2,000"),
    ],
    ids=range(6),
)
def test_the_limits_cover_the_new_forms(text, said):
    with pytest.raises(ValueError, match=said):
        read_equations(text, (), ())


NEW_WORDS = (
    "sign mean floor when if past not and or then else random rand tan int par p i init global done d aux set"
)


@pytest.mark.parametrize("name", NEW_WORDS.split())
def test_a_new_word_is_still_a_good_name(name):
    as_state = read_equations(f"x' = 1\n{name}' = 2*{name} - 1", (), ())
    as_definition = read_equations(f"x' = {name} - 1\n{name} = 2*x", (), ())
    as_factor = read_equations(f"{name} x' = {name}*\n{name} + 6\ny' = 1 +\n{name}", (), (name,))
    as_knob = experiment_with({"equations": f"u' = {name} + 2", "start": {"u": 0}}, params={name: 3})
    slopes = [as_state.slopes[name], as_definition.slopes["x"], as_factor.slopes["x"]]
    assert evaluate([*slopes, as_knob.model["mine"].parsed.slopes["u"]], {name: 3, "x": 3}) == pytest.approx(
        [5] * 4
    )


XPP = """
# A fibre, as an .ode file has it
par iapp=0.1, phi=.333 gca=1
number v1=-.01,v2=0.15
!twice=2*gca
minf(u)=.5*(1+tanh((u-v1)/v2))
du/dt=iapp*heav(t-5)-twice*minf(u)*(u-1)-w**2
w'=if((u>0)&(w<1))then(phi)else(-phi*w)
aux ica=gca*minf(u)
aux w=w
init u=-0.3
w(0)=0.25
global 1 u-.5 {u=-.3;w=w+.1}
@ total=100, dt=.01
done
anything may follow
"""


def test_an_xpp_file_needs_nothing_but_its_names():
    experiment = experiment_with({"equations": XPP}, params={"phi": 0.5}, generator={"iapp": 0.2})
    model = experiment.model["mine"]
    assert model.start == {"u": -0.3, "w": 0.25}
    assert experiment.as_written()["model"]["mine"]["defaults"] == {
        **{"iapp": 0.1, "phi": "phi", "gca": 1, "v1": -0.01, "v2": 0.15}
    }
    values = {"iapp": 0.1, "phi": 0.5, "gca": 1, "v1": -0.01, "v2": 0.15, "u": 0.2, "w": 0.5, "t": 6}
    expected = [0.1 + 0.8 * (1 + math.tanh(1.4)) - 0.25, 0.5]
    assert evaluate(model.parsed.slopes.values(), values) == pytest.approx(expected)
    assert after(model.spike_event, **values) == {"u": -0.3, "w": 0.6}
    assert parse_experiment(experiment.as_written(), "stored").as_written() == experiment.as_written()


def test_brian2s_equations_need_nothing_but_their_names():
    text = """
    du/dt = (drive - u + w*int(u > 1 and not u > 3))/tau : volt (unless refractory)
    dwait/dt = -1 : second (clock-driven)
    drive = clip(tau**2, 0, 3) : amp/meter**2
    refractory = wait > 0 : boolean
    tau : second (constant)
    w : 1
    when u >= 4:
        u = 0
        wait = 2
        w += rand()
    """
    equations = read_equations(text, (), ("tau",))
    slopes = evaluate(equations.slopes.values(), {"u": 2, "w": 5, "tau": 2, "wait": np.array([-1, 1])})
    assert [each.tolist() for each in slopes] == [[3, 0], -1, 0]
    assert after(equations.events[0], w=5, **{"random 0": 0.5}) == {"u": 0, "wait": 2, "w": 5.5}


@pytest.mark.parametrize("left", ["dx(t)/dt", "d/dt x", "x'(t)"])
def test_a_paper_may_spell_out_what_a_value_depends_on(left):
    equations = read_equations(f"{left} = K(t) - rate(x)*x(t)\nrate = 2*x", ("K",), ())
    assert evaluate(equations.slopes.values(), {"x": 3, "K": 1}) == [-17]


@pytest.mark.parametrize("given", [{}, {"threshold": 0.0}])
def test_a_stored_model_keeps_its_rule_for_spikes(given):
    first = experiment_with({"equations": "u' = 1\nwhen u > 1: u = -2", "start": {"u": 0}, **given})
    stored = parse_experiment(first.as_written(), "stored")
    assert stored == first
    assert (stored.model["mine"].spike_event is None) == bool(given)
    plain = experiment_with({"equations": "u' = 1", "start": {"u": 0}})
    assert "threshold" not in plain.as_written()["model"]["mine"]


def test_shared_equations_name_their_means_voltages_and_pasts():
    text = """
    spread = variance(u) + mean(v, "Left side") + mean(u, b)
    variance(x) = mean((x - mean(x))^2)
    b = u[3] + past(b, 2*tau) + delay(v[1], lag)
    lag' = mean(u)
    """
    parsed = read_shared(text, ("tau",), LAYERS)
    means = {leaf.data: (sorted(names_in(expr)), layer) for leaf, (expr, layer) in parsed.means.items()}
    assert [*means.values()] == [(["u"], None), (["mean 0", "u"], None), (["v"], "left side"), (["u"], "b")]
    assert parsed.slopes["lag"].data == "mean 0"
    assert {leaf.data: meaning for leaf, meaning in parsed.voltages.items()} == {
        "u[3]": ("u", 2),
        "v[1]": ("v", 0),
    }
    (own, delay), (voltage, lag) = parsed.pasts.values()
    assert (own, evaluate([delay], {"tau": 2}), voltage.data, lag.data) == ("b", [4], "v[1]", "lag")
    assert parsed.uses("tau")


def test_models_laws_and_stimuli_read_shared_names_unless_they_have_their_own():
    experiment = experiment_with(
        {"equations": "u' = X + Y\nY = 2*u", "start": {"u": 0}},
        {"equations": "X = mean(u)\nY = gain*X"},
        params={"gain": 2},
        law={"pull": {"equations": "K = Y"}},
        stimulus=[{"kind": "formula", "formula": "gain*X"}],
    )
    assert names_in(experiment.model["mine"].parsed.slopes["u"]) == {"shared X", "u"}
    assert experiment.law["pull"].parsed.named["K"] is shared_symbol("Y")
    assert names_in(experiment.stimulus[0].formula.expr) == {"shared X", "gain"}
    assert experiment.stimulus[0].formula.names == ["gain"]
    [notice] = clash_notices(experiment)
    assert "Y is a definition of its own, and not the Y of [shared]" in notice
    assert parse_experiment(experiment.as_written(), "stored") == experiment


def pulse(**trigger):
    return {"stimulus": [{"kind": "pulse", "amplitude": 1, "width": 1, "trigger": trigger}]}


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("X = u", {}, "inside mean(…), or name one node: u[1]"),
        ("X = u[4]", {}, "count from 1 to 3"),
        ("X = u[0]", {}, "count from 1 to 3"),
        ("X = u[n]", {}, "by its number"),
        ("X = mean(u, al)", {}, 'Did you mean "all"?'),
        ("X = past(mean(u), 1)", {}, "Give anything else a name first"),
        ("X = past(u, 1)", {}, "past(u[3], tau)"),
        ("X = past(u[1], mean(u))", {}, "make it a state"),
        ("X = past(u[1], -2)", {}, "below 0"),
        ("X = past(u[1], 1 + t)", {}, "longest_delay"),
        ("X = mean(u)\nY = X(t - 2)", {}, "past(NAME, tau)"),
        ("X = X + 1", {}, "in a circle"),
        ("K = mean(u)", {}, "cannot be shared"),
        ("# nothing", {}, "define nothing"),
        ("init g=0\ng' = 0\nwhen t > 1: g = mean(random())", {}, "cannot stand inside mean"),
        ("init g=0\ng' = 0\nwhen t > 1: g = 2; g = mean(u*mean(g*u))", {}, "Change g last"),
        ("X = " + "+".join(f"mean(u^{n})" for n in range(101)), {}, "past the limit"),
        ("X = mean(u)", {"params": {"X": 1}}, "also a knob"),
        ("X = mean(u)", {"model": {"equations": "u = x + X\nx' = 1\nx(0)=0"}}, "cannot follow the shared X"),
        ("X = mean(u)", {"model": {"equations": "u' = 1\nu(0)=0\nwhen u > 1: X = 0"}}, "only a state"),
        (
            "X = mean(u)",
            {"model": {"equations": "u' = 1\nu(0)=0\nwhen u > 1: u = 0", "rearm": -1}},
            "Remove rearm",
        ),
        ("X = mean(u)", pulse(shared="Y"), 'no variable in [shared] named "Y"'),
        ("X = mean(u)", pulse(shared="X", node=1), "give either"),
        ("X = mean(u)", pulse(node=1, level=1), "level"),
    ],
)
def test_a_fault_around_shared_is_named_with_its_fix(text, keys, said):
    with pytest.raises(InputError) as raised:
        experiment_with(shared={"equations": text}, **keys)
    assert said in str(raised.value)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("knob-named-S", "S is the slow input, and not the knob S"),
        ("gate-named-S", "S is also added to the node's slow input"),
        ("knob-hidden-by-default", "The knob b does not reach the model m"),
    ],
)
def test_a_name_with_two_meanings_gets_a_warning(name, said):
    assert any(said in warning for warning in cautions(prepare(INPUTS / f"{name}.toml", "ideal")))


@pytest.mark.usefixtures("folder")
def test_a_parameter_may_switch_off_a_term_that_would_divide_by_it():
    model = {"equations": "u' = 1 - if(tau > 0, u/tau, 0)", "defaults": {"tau": 0}, "start": {"u": 0}}
    file = toml(duration="2 tu", model={"m": model}, layer=[{"name": "n", "size": 1, "model": "m"}])
    assert frames_of(file)["u"][-1, 0] == pytest.approx(2, abs=0.03)
