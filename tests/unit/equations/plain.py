"""Networks integrated in plain NumPy, sharing nothing with labrig: Python itself reads the formulas."""

import ast
import functools
import operator

import numpy as np
from scipy import special

_AS_IN_NUMPY = "sin cos tan sinh cosh tanh exp expm1 log log2 log10 sqrt abs sign floor ceil mod pi"
FUNCTIONS = {
    **{name: getattr(np, name) for name in _AS_IN_NUMPY.split()},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan")},
    "atan2": lambda y, x: np.arctan2(y + 0.0, x + 0.0),  # A zero has no sign here.
    "ln": np.log,
    "min": np.minimum,
    "max": np.maximum,
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "int": np.trunc,
    "exprel": special.exprel,
    "sech": lambda x: 1 / np.cosh(x),
    "step": lambda x: np.heaviside(x, 1.0),
    "heav": lambda x: np.heaviside(x, 1.0),
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
}


def _truth(relation):
    return lambda a, b=0.0: np.where(np.isnan(a - b), np.nan, relation(a, b))


_LOGIC = {
    **{name: _truth(getattr(operator, name.lower())) for name in ("Lt", "Gt", "Eq")},
    "LtE": _truth(operator.le),
    "GtE": _truth(operator.ge),
    "NotEq": _truth(operator.ne),
    "Not": _truth(operator.eq),
    "And": np.minimum,
    "Or": np.maximum,
    "choice": lambda holds, a, b: np.where(np.isnan(holds), np.nan, np.where(holds, a, b)),
}
_NAMES = FUNCTIONS | _LOGIC


class _OnArrays(ast.NodeTransformer):
    """Python's conditions become calls, which work on arrays and let a NaN through."""

    def _call(self, op, *operands):
        return ast.Call(ast.Name(type(op).__name__, ast.Load()), [*map(self.visit, operands)], [])

    def visit_Compare(self, node):
        return self._call(*node.ops, node.left, *node.comparators)

    def visit_BoolOp(self, node):
        first, *rest = node.values
        return self._call(node.op, first, ast.BoolOp(node.op, rest) if rest[1:] else rest[0])

    def visit_UnaryOp(self, node):
        return self._call(node.op, node.operand) if isinstance(node.op, ast.Not) else self.generic_visit(node)


@functools.cache
def _code(formula):
    tree = ast.parse(formula.replace("^", "**").replace("if(", "choice("), mode="eval")
    return compile(ast.fix_missing_locations(_OnArrays().visit(tree)), "formula", "eval")


def value(formula, names):
    with np.errstate(all="ignore"):
        return eval(_code(formula), _NAMES, names)


def worked_out(equations, names):
    """Each line in turn. A state's slope is under its name with the prime."""
    names = dict(names)
    for line in equations.strip().splitlines():
        name, formula = line.split("=")
        names[name.strip()] = value(formula.strip(), names)
    return names


def integrate(model, law, links, nodes, duration_tu, step_tu=0.005):
    """Steps × nodes for each of the model's states, and steps × links for the law's, by RK4.

    `links` has rows of source, target, k and delay. Nodes count from 1, and delays are 0 or at least a step.
    """
    source, target, k, delay = np.array(links, float).T
    source, target = source.astype(int) - 1, target.astype(int) - 1
    sizes = {**dict.fromkeys(model["start"], nodes), **dict.fromkeys(law.get("start", {}), len(links))}
    starts, steps = model["start"] | law.get("start", {}), round(duration_tu / step_tu)
    past = {name: np.zeros((steps + 2, size)) + starts[name] for name, size in sizes.items()}

    def seen(name, now, t):
        place = np.maximum(t - delay, 0) / step_tu
        row = place.astype(int)
        before, after = past[name][row, source], past[name][row + 1, source]
        return np.where(delay > 0, before + (place - row) * (after - before), now[name][source])

    def slopes(now, t):
        ends = {f"{name}_i": now[name][target] for name in "uv" if name in now}
        ends |= {f"{name}_j": seen(name, now, t) for name in "uv" if name in now}
        link = worked_out(law["equations"], {**law.get("defaults", {}), **now, **ends, "k": k, "t": t})
        inputs = {name: np.bincount(target, link.get(name, 0) + 0 * k, nodes) for name in "KS"}
        given = {name: np.array(each) for name, each in model.get("defaults", {}).items()}
        found = link | worked_out(model["equations"], {**given, **now, **inputs, "t": t})
        return {name: found[f"{name}'"] for name in now}

    for step in range(steps):
        now, t, stages = {name: rows[step] for name, rows in past.items()}, step * step_tu, []
        for share in (0, 0.5, 0.5, 1):
            moved = {name: now[name] + share * step_tu * stages[-1][name] for name in now} if stages else now
            stages.append(slopes(moved, t + share * step_tu))
        for name in now:
            a, b, c, d = (stage[name] for stage in stages)
            past[name][step + 1] = now[name] + step_tu / 6 * (a + 2 * b + 2 * c + d)
    return {name: rows[:steps] for name, rows in past.items()}
