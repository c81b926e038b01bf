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
from labrig.config.equations import read_equations
from labrig.config.formulas import parse_formula, tokens_of
from labrig.models.derivatives import derivatives

FUNCTIONS = {name: 2 if name in ("min", "max") else 1 for name in plain.FUNCTIONS if name != "pi"}
SYMBOLS = {name: symbol(name, HELD if name in "xy" else STEADY) for name in "xyab"}


def parsed(text):
    return parse_formula(tokens_of(text), lambda name: SYMBOLS.get(name) or float(name))


def random_formula(rng, depth):
    """With few brackets, so that the order of operations is tried too."""
    if depth == 0 or rng.random() < 0.15:
        return rng.choice([*"xxyyab", "pi", "1", "2", "0.37", "2.5e-1"])
    a, b, function = random_formula(rng, depth - 1), random_formula(rng, depth - 1), rng.choice([*FUNCTIONS])
    called = f"{function}({a})" if FUNCTIONS[function] == 1 else f"{function}({a}, {b})"
    powers = [f"({a})^{rng.choice(['2', '3', '-2', '0.5', 'a', 'y'])}", f"-x^2*{a}", f"y^3 - 2*y + {a}"]
    return rng.choice(
        [*(f"{a} {sign} {b}" for sign in "+-*/"), f"({a})*({b})", f"-({a})", called, called, *powers]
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
    texts += ["x^y", "y^x", "x^a", "x^2", "1/x"]
    values = {"x": np.array([[np.nan], [1e300], [-1.0]]), "y": np.full((3, 1), 2.5), "a": 0.5}
    results = dict(zip(texts, compiled([*map(parsed, texts)], values), strict=True))
    assert [text for text in texts if not np.isnan(results[text][0])] == []
    assert np.isinf([results[text][1] for text in ("exp(x)", "x^y", "y^x", "x^2")]).all()
    assert np.isnan([results[text][2] for text in ("log(x)", "sqrt(x)", "x^y", "x^a")]).all()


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


def test_any_text_is_read_or_refused_with_a_sentence():
    rng, read = random.Random(1), 0
    pieces = [*"uvKa+-*/^()=',.;#\n 019e_[\\\"\0²−π√и\ud800", "**", "d", "/dt", "1e308", "''", *FUNCTIONS]
    for _ in range(2000):
        text = f"q = {random_formula(rng, 2)}\nx' = q*y\na*y' = {random_formula(rng, 2)} + K"
        for _ in range(rng.randrange(4)):
            place = rng.randrange(len(text))
            text = (
                text[:place]
                + rng.choice(pieces) * rng.choice([0, 1, 1, 60])
                + text[place + rng.randrange(3) :]
            )
        try:
            read += bool(read_equations(text, ("K",), ("a", "b")))
        except ValueError as error:
            assert type(error).__name__ in ("LineFault", "ValueError"), text
            assert str(error).endswith((".", "…", "?")), text
    assert 400 < read < 1500
