"""What a formula means: the parser, the derivatives and the machine code, against Python's own reading of it."""

import contextlib
import random

import numpy as np
import pytest
from equations import plain

from labrig.compiled import Code, Entry, Rows, Struct, Table, run
from labrig.compiled.expressions import HELD, STEADY, evaluate, substitute, symbol
from labrig.compiled.programs import program
from labrig.compiled.statements import own
from labrig.config.elementary import arguments_of
from labrig.config.equations import read_equations
from labrig.config.formulas import parse_formula, tokens_of
from labrig.config.shared import read_shared
from labrig.guard.intervals import enclose
from labrig.models.derivatives import derivatives

FUNCTIONS = {name: len(arguments_of(name)) for name in plain.FUNCTIONS if name != "pi"}
SYMBOLS = {name: symbol(name, HELD if name in "xy" else STEADY) for name in "xyab"}


def parsed(text):
    return parse_formula(tokens_of(text), lambda name: SYMBOLS.get(name) or float(name))


def random_condition(rng, depth):
    if depth <= 0 or rng.random() < 0.6:
        relation = rng.choice(["<", ">", "<=", ">=", "<", ">", "==", "!="])
        return f"{rng.choice('xy')} {relation} {random_formula(rng, max(depth - 1, 0))}"
    a, b = random_condition(rng, depth - 1), random_condition(rng, depth - 1)
    return rng.choice([f"{a} and {b}", f"{a} or {b}", f"not {a}", f"not ({a} or {b})"])


def random_formula(rng, depth):
    """With few brackets, so that the order of operations is tried too."""
    if depth == 0 or rng.random() < 0.15:
        return rng.choice([*"xxyyab", "pi", "1", "2", "0.37", "2.5e-1"])
    a, b, function = random_formula(rng, depth - 1), random_formula(rng, depth - 1), rng.choice([*FUNCTIONS])
    called = f"{function}({', '.join([a, b, 'b'][: FUNCTIONS[function]])})"
    if rng.random() < 0.12:
        condition = random_condition(rng, depth - 1)
        return rng.choice([f"if({condition}, {a}, {b})", f"({condition})*{a}"])
    powers = [f"({a})^{rng.choice(['2', '3', '-2', '0.5', 'a', 'y'])}", f"-x^2*{a}", f"y^3 - 2*y + {a}"]
    return rng.choice(
        [*(f"{a} {sign} {b}" for sign in "+-*/"), f"({a})*({b})", f"-({a})", *[called] * 4, *powers]
    )


def random_formulas(seed, count):
    rng, found = random.Random(seed), {}
    while len(found) < count:
        text = random_formula(rng, 4)
        with contextlib.suppress(ValueError, ZeroDivisionError):  # such as the log of a negative constant
            found[text] = parsed(text), plain.value(text, random_values(seed))
    return found


def random_values(seed):
    return dict(zip("xyab", np.random.default_rng(seed).uniform(-2, 2, (4, 40, 1)), strict=True))


class Work(Struct):
    rows: Rows[Struct]
    routine: Code


@Entry
def work(context: Work) -> int:
    run(context.routine, context, context.rows)
    return 0


def compiled(exprs, values, lanes=1):
    """Each expression in machine code, for rows of values."""
    exprs = substitute(exprs, {SYMBOLS[name]: own(name) for name in "xy"})
    results = {own(f"result{index}"): expr for index, expr in enumerate([*exprs, own("x") + own("y")])}
    code = program(Work, {"work": [[results]]})
    rows = code.table(len(values["x"]), lanes, values, x=values["x"], y=values["y"])
    work(Table(Work, 1, lanes).fill(rows=[rows], routine=[code.routines["work"]]))
    return [rows[f"result{index}"][:, -1:] for index in range(len(exprs))]


@pytest.mark.parametrize("seed", range(3))
def test_machine_code_gives_what_python_makes_of_the_text(seed):
    formulas, values, compared = random_formulas(seed, 50), random_values(seed), 0
    results = compiled([expr for expr, _ in formulas.values()], values)
    for (text, (_, expected)), result in zip(formulas.items(), results, strict=True):
        nudged = plain.value(text, {name: each * (1 + 1e-11) for name, each in values.items()})
        with np.errstate(invalid="ignore"):
            sound = np.broadcast_to(abs(nudged - expected) < 1e-8 * (1 + abs(expected)), result.shape)
        compared += sound.sum()
        assert result[sound] == pytest.approx((expected + 0 * values["x"])[sound], rel=1e-7, abs=1e-7), text
    assert compared > 1200


def test_a_batch_gives_the_bits_of_one_lane():
    exprs, values = [expr for expr, _ in random_formulas(9, 20).values()], random_values(9)
    np.testing.assert_array_equal(compiled(exprs, values, lanes=3), compiled(exprs, values))


def test_a_nan_comes_through_every_operation_and_an_overflow_is_not_hidden():
    calls = [f"{name}(x)" for name, count in FUNCTIONS.items() if count == 1]
    texts = [
        *calls,
        "min(x, y)",
        "min(y, x)",
        "max(x, y)",
        "max(y, x)",
        "min(x, a)",
        "max(x, a)",
        "max(a, x)",
    ]
    texts += ["x^y", "y^x", "x^a", "x^2", "1/x", "x > y", "x <= a", "x == y", "not x", "y > 0 or x > 0"]
    texts += ["if(x > 0, 1, 2)", "if(y > 0, x, 2)", "mod(x, y)", "mod(y, x)", "atan2(x, y)", "atan2(y, x)"]
    values = {"x": np.array([[np.nan], [1e300], [-1.0]]), "y": np.full((3, 1), 2.5), "a": 0.5}
    results = dict(zip(texts, compiled([*map(parsed, texts)], values), strict=True))
    assert [text for text in texts if not np.isnan(results[text][0])] == []
    assert np.isinf([results[text][1] for text in ("exp(x)", "x^y", "y^x", "x^2")]).all()
    assert np.isnan([results[text][2] for text in ("log(x)", "sqrt(x)", "x^y", "x^a")]).all()


def test_each_function_is_accurate_over_its_whole_range():
    sizes = np.concatenate([np.logspace(-12, 2.5, 1500), np.linspace(0, 8, 801)])
    x = np.concatenate([sizes, -sizes])[:, None]
    values = {"x": x, "y": np.random.default_rng(0).permutation(x) * 2**0.5}
    texts = [f"{name}({', '.join('xy'[:count])})" for name, count in FUNCTIONS.items() if count < 3]
    exprs = [*map(parsed, texts)]
    for text, *results in zip(texts, compiled(exprs, values), evaluate(exprs, values), strict=True):
        expected = plain.value(text, values)
        # These few are accurate relative to 1, or to their argument's rounding, and not near their own zeros.
        allowed = {"sin": 1e-12, "cos": 1e-12, "tanh": 1e-12, "acos": 1e-12, "mod": 1e-12}.get(
            text.split("(")[0], 0
        )
        allowed = 2e-13 * (1 + expected**2) if text == "tan(x)" else allowed
        for result in results:
            with np.errstate(invalid="ignore"):
                close = np.isclose(result, expected, rtol=2e-12, atol=np.nan_to_num(allowed), equal_nan=True)
            assert close.all(), (text, x[~close][:3], result[~close][:3], expected[~close][:3])


def test_jumps_fall_on_the_right_side_of_whole_numbers():
    grid = np.array(np.meshgrid(np.arange(-100.0, 101), [-3.0, 0, 1, 49])).reshape(2, -1, 1)
    values = {"x": grid[0], "y": grid[1], "a": 49.0}
    texts = [f"x {relation} y" for relation in ("<", "<=", ">", ">=", "==", "!=")]
    texts += [
        "mod(x, a)",
        "mod(x, 49)",
        "mod(x, -3)",
        "sign(x)",
        "heav(x)",
        "floor(x/2)",
        "int(x/2)",
        "atan2(y, x)",
    ]
    for text, result in zip(texts, compiled([*map(parsed, texts)], values), strict=True):
        np.testing.assert_allclose(result, plain.value(text, values), rtol=1e-13, err_msg=text)


def test_the_branch_that_is_not_taken_may_be_no_number():
    values = {"x": np.array([[-1.0], [0.0], [4.0]]), "y": np.zeros((3, 1)), "a": 0.0}
    root = parsed("if(x > 0, sqrt(x), 7) + if(a > 0, x/a, 0)")
    results = compiled([root, *derivatives([root], SYMBOLS["x"])], values)
    assert np.ravel(results).tolist() == [7, 7, 2, 0, 0, 0.25]


@pytest.mark.parametrize(
    ("text", "zero", "limit"),
    [
        ("0.1*(x + 40)/(1 - exp(-(x + 40)/10))", -40, 1),
        ("0.1*(25 - x)/(exp((25 - x)/10) - 1)", 25, 1),
        ("(2.5 - 0.1*x)/(exp(2.5 - 0.1*x) - 1)", 25, 1),
        ("(0.01*x + 0.55)/(1 - exp(-0.1*x - 5.5))", -55, 0.1),
        ("-0.1*(x + 35)/(-1 + exp(-0.1*(35 + x)))", -35, 1),
        ("0.32*(13 - x + a)/(exp((13 - x + a)/4) - 1)", 15, 1.28),
        ("a*(x - b)/(1 - exp((b - x)/a))", 3, 4),
        ("y/(1 - exp(-x/a))*x*(3 - exp(-x/a))", 0, 4),
        ("(x*y)/(a*(2 - 2*exp(-b*x)))", 0, 1 / 12),
        ("(1 - exp(-x*a))/x", 0, 2),
    ],
)
def test_a_removable_zero_has_its_limit_and_its_slope(text, zero, limit):
    values = {
        "x": zero + np.array([[0], [1e-13], [-20], [-1e-3], [1e-3], [7]]),
        "y": np.ones((6, 1)),
        "a": 2,
        "b": 3,
    }
    expr, expected = parsed(text), plain.value(text, values).ravel()
    value, slope = (each.ravel() for each in compiled([expr, *derivatives([expr], SYMBOLS["x"])], values))
    assert value == pytest.approx([limit, limit, *expected[2:]], rel=1e-9)
    assert slope[:2] == pytest.approx((expected[4] - expected[3]) / 2e-3, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "(x + 40)/(1 - exp(-(x + 41)/10))",
        "x/(1 + exp(-x))",
        "x/(1 - 2*exp(x))",
        "x*(1 - exp(x))",
        "y/(1 - exp(x))",
    ],
)
def test_what_only_looks_like_a_removable_zero_is_left_alone(text):
    values = random_values(3)
    assert evaluate([parsed(text)], values)[0] == pytest.approx(plain.value(text, values), rel=1e-12)


def test_an_interval_holds_every_value_within_it():
    values, bounded = random_values(4), 0
    box = {name: (each, each + 0.5 * (name in "xy")) for name, each in values.items()}
    shares = np.random.default_rng(4).random((2, 40, 30))
    inside = values | {name: values[name] + 0.5 * share for name, share in zip("xy", shares, strict=True)}
    for text, (expr, _) in random_formulas(4, 150).items():
        [(low, high)], [value] = enclose([expr], box), evaluate([expr], inside)
        with np.errstate(invalid="ignore"):
            slack = 1e-9 * (1 + abs(value))
            assert not ((value < low - slack) | (value > high + slack)).any(), text
            bounded += np.isfinite(high - low).mean()
    assert bounded > 75


def test_an_events_trigger_is_above_zero_exactly_where_its_condition_holds():
    rng, compared = random.Random(2), 0
    values = {
        name: np.round(each) for name, each in random_values(2).items()
    }  # so that sides are often equal
    for _ in range(200):
        text = random_condition(rng, 2)
        with contextlib.suppress(ValueError, ZeroDivisionError):
            [event] = read_equations(f"x' = 0\ny' = 0\nwhen {text}: x = 1", (), ("a", "b")).events
            [trigger], holds = evaluate([event.trigger], values), plain.value(text, values)
            clear = np.isfinite(trigger + holds) & ((abs(trigger) > 1e-9) | (abs(trigger) < 1e-200))
            assert ((trigger > 0) == holds)[clear].all(), text
            compared += clear.sum()
    assert compared > 5000


def test_derivatives_match_differences():
    values, compared = random_values(5), 0
    for text, (expr, _) in random_formulas(5, 150).items():
        [slope] = evaluate(derivatives([expr], SYMBOLS["x"]), values)
        with np.errstate(all="ignore"):
            coarse, fine = (
                np.subtract(*(plain.value(text, values | {"x": values["x"] + end}) for end in (h, -h)))
                / (2 * h)
                + 0 * values["x"]
                for h in (1e-4, 1e-5)
            )
            smooth = (abs(coarse - fine) < 1e-5) & (abs(plain.value(text, values)) < 1e4) & np.isfinite(slope)
        compared += smooth.sum()
        assert (slope + 0 * values["x"])[smooth] == pytest.approx(fine[smooth], abs=1e-4, rel=1e-4), text
    assert compared > 3000


@pytest.mark.parametrize(
    ("pasted", "typed"),
    [
        ("x**2", "x^2"),
        ("−x · y × 2", "-x*y*2"),
        ("x² – y⁻³", "x^2 - y^-3"),
        ("2*π\u00a0*\u200bx", "2*pi*x"),
        ("-x^2", "-(x^2)"),
        ("x^y^a", "x^(y^a)"),
        ("x/y*a", "(x/y)*a"),
    ],
)
def test_spellings_that_can_mean_only_one_thing(pasted, typed):
    assert parsed(pasted) is parsed(typed)


@pytest.mark.parametrize(
    "text",
    [
        "tau*u' = K - u",
        "tau du/dt = K - u,",
        "tau·u\u0307 = K − u",
        "u′ = (K  # the input\n - u)/tau",
        "u' = pull/tau\n\npull = K -\n u",
    ],
)
def test_a_line_as_papers_write_it(text):
    [slope] = evaluate(read_equations(text, ("K",), ("tau",)).slopes.values(), {"u": 1, "K": 4, "tau": 2})
    assert slope == 1.5


def random_text(rng, shared):
    a, b, c = (random_formula(rng, 2) for _ in range(3))
    lines = [f"q = {a}", "f(x, p) = p*x + q", "x' = q*f(y, 2)", f"a*y' = {b}"]
    lines += rng.sample(
        [
            f"when {random_condition(rng, 1)} or y > 1: x = {c}; y += random()",
            "when x > 1:\n  x = 0\n  y *= 2",
            "global -1 {x-y} {x=if(y>0)then(1)else(2)}",
            "dz/dt = -z : volt\nw : 1",
            "par c=1, d=-2\ninit x=1\ny(0)=2",
            "m = mean((u - mean(u, all))^2) + past(m, 1 + x) + past(v[2], a)" if shared else "m = K",
        ],
        2,
    )
    return "\n".join(lines)


@pytest.mark.parametrize("shared", [False, True])
def test_any_text_is_read_or_refused_with_a_sentence(shared):
    rng, read = random.Random(1), 0
    pieces = [
        *"uvKa+-*/^()=',.;#\n 019e_[]{}<>!&|:?@\\\"\0²−π√и\ud800≥",
        "**",
        "d",
        "/dt",
        "1e308",
        "''",
        *FUNCTIONS,
    ]
    pieces += [
        "when ",
        "if(",
        "not ",
        " and ",
        "then",
        "+=",
        "f(",
        "mean(",
        "past(",
        "u[",
        "random()",
        "\npar ",
        "\nglobal ",
    ]
    for _ in range(1500):
        text = random_text(rng, shared)
        for _ in range(rng.randrange(4)):
            place = rng.randrange(len(text))
            text = (
                text[:place]
                + rng.choice(pieces) * rng.choice([0, 1, 1, 60])
                + text[place + rng.randrange(3) :]
            )
        try:
            found = (
                read_shared(text, ("a", "b"), (("all", 3),))
                if shared
                else read_equations(text, ("K",), ("a", "b"))
            )
            read += bool(found)
        except ValueError as error:
            assert type(error).__name__ in ("LineFault", "ValueError"), text
            assert str(error).endswith((".", "…", "?")), text
    assert 300 < read < 1100
