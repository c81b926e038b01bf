"""Networks integrated in plain NumPy, sharing nothing with labrig: Python itself reads the formulas."""

import functools

import numpy as np

FUNCTIONS = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tanh", "exp", "log", "sqrt", "abs", "pi")},
    "min": np.minimum,
    "max": np.maximum,
    "step": lambda x: np.heaviside(x, 1.0),
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
}


@functools.cache
def _code(formula):
    return compile(formula.replace("^", "**"), "formula", "eval")


def value(formula, names):
    with np.errstate(all="ignore"):
        return eval(_code(formula), FUNCTIONS, names)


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
