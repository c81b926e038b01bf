"""How often the verdict is wrong: seeded random experiments on four rigs, against the independent reference.

python benchmarks/verdicts.py [first seed] [count] [--list]

The thresholds of the doubts were chosen on seeds 0 to 209. The default, 1000 to 1349, was kept for reporting.
An experiment is left out on a rig only if the reference's own rates move by over 2 % when all its parameters
move by 1 %. `--list` prints each wrong verdict. The reference's rates are kept in the folder for temporary files.
"""

import contextlib
import hashlib
import io
import json
import logging
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import random_experiments
import tomlkit
from random_experiments import MODELS, draw_experiment, reference_rates

import labrig
from labrig.cli import main as command_line
from labrig.control.prepare import read_plan

WRONG, RIGHT, NUDGE = 0.02, 0.005, 0.01
NUDGED_COPIES = 4
RIGS = ("ideal", "plain", "predicting", "desktop")
CONVERTERS = {"adc_noise_v": 0.0005, "adc_offset_v": 0.0002, "dac_offset_v": 0.0002}  # those of the rig `sim`


@dataclass
class Result:
    seed: int
    rig: str
    error: float  # the largest of any node's rate, as a share
    sensitive: bool
    codes: list
    rate_doubted: bool
    coupling_error: float


def write(path, table):
    path.write_text(tomlkit.dumps(table), "utf-8")
    return path


def calibrated_desktop(folder, model):
    """Calibrate five of sim-desktop's circuits, and switch on the prediction and the steering."""
    if not (path := folder / f"desktop-{model}.toml").exists():
        arguments = [
            "labrig",
            "calibrate",
            "--rig",
            "sim-desktop",
            "--model",
            model,
            "--nodes",
            "5",
            "--out",
            str(path),
        ]
        with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
            sys.argv, given = arguments, sys.argv
            try:
                command_line()
            finally:
                sys.argv = given
        write(
            path,
            tomlkit.parse(path.read_text("utf-8")).unwrap()
            | {"compensate_latency": "model", "steer_start": True},
        )
    return path


def rig_file(folder, name, seed, model):
    if name == "ideal":
        return name
    if name == "desktop":
        return calibrated_desktop(folder, model)
    draw = random.Random(f"{name} {seed}")
    rate = draw.choice(["20 kHz", "50 kHz", "100 kHz"] if name == "plain" else ["20 kHz", "50 kHz"])
    keys = {"rate": rate, "compensate_latency": name == "predicting" and "model", "seed": seed}
    return write(
        folder / "rig.toml",
        {"backend": "sim", **keys, "sim": {"latency_ticks": draw.choice([1, 1, 2]), **CONVERTERS}},
    )


def as_built(experiment, file):
    """Return the experiment with sim-desktop's own circuits, which are bent and do not quite match."""
    built = read_plan(file, "sim-desktop").built
    return replace(
        experiment, bent=1.0, parameters={key: built[key][:, 0].tolist() for key in experiment.parameters}
    )


def nudged(experiment, copy):
    """Move every parameter by 1 %. Copies come in pairs with opposite signs."""
    draw = random.Random(copy // 2)

    def moved(value):
        return value * (1 + NUDGE * draw.choice([-1, 1]) * (-1) ** copy)

    parameters = {key: [moved(each) for each in values] for key, values in experiment.parameters.items()}
    others = {key: moved(getattr(experiment, key)) for key in ("k", "delay", "amplitude", "omega")}
    return replace(
        experiment, parameters=parameters, first_k=experiment.first_k * others["k"] / experiment.k, **others
    )


def cached_rates(experiments, cache):
    """Return the reference's rates for each experiment, computing only those that are not on disk."""
    source = Path(random_experiments.__file__).read_bytes()
    path = Path(
        cache or tempfile.gettempdir(), f"labrig-reference-{hashlib.sha256(source).hexdigest()[:16]}.json"
    )
    known = json.loads(path.read_text("utf-8")) if path.exists() else {}
    for model in MODELS:
        if missing := [each for each in experiments if each.model == model and repr(each) not in known]:
            known |= {
                repr(each): rates.tolist()
                for each, rates in zip(missing, reference_rates(missing), strict=True)
            }
            path.write_text(json.dumps(known), "utf-8")
    return {repr(each): np.array(known[repr(each)]) for each in experiments}


def difference(rates, right):
    return float(np.max(abs(rates - right) / np.where(right > 0, right, np.maximum(rates, 1e-300))))


def results_of(seeds, folder, rigs=RIGS, cache=None):
    cases = []
    for seed in seeds:
        experiment = draw_experiment(seed)
        file = write(folder / f"{seed}.toml", experiment.table())
        for rig in rigs:
            if rig != "desktop":
                cases.append((seed, rig, file, experiment))
            elif not MODELS[experiment.model].equations:  # its circuits are those of the built-in models
                cases.append((seed, rig, file, as_built(experiment, file)))
    circuits = {repr(each): each for *_, each in cases}.values()
    right = cached_rates(
        [*circuits, *(nudged(each, copy) for each in circuits for copy in range(NUDGED_COPIES))], cache
    )
    for seed, rig, file, experiment in cases:
        sweep = labrig.sweep(
            file, rig_file(folder, rig, seed, experiment.model), workers=1, out=folder / "trial.h5"
        )
        rates, doubts = right[repr(experiment)], sweep["doubts"][0]
        moves = [difference(right[repr(nudged(experiment, copy))], rates) for copy in range(NUDGED_COPIES)]
        yield Result(
            seed,
            rig,
            difference(np.nan_to_num(sweep.rate_hz[0]) / 1000, rates),  # one tu is 1 ms
            max(moves) > WRONG,
            [each["code"] for each in doubts],
            bool(sweep.harmed("rate_hz")[0]),
            float(sweep["coupling_error"][0]),
        )
        sweep.path.unlink()


def falsely_sound(results):
    """Return the sound results, and those among them with a rate that is over 2 % off."""
    sound = [each for each in results if not each.sensitive and not each.codes]
    return sound, [each for each in sound if each.error > WRONG]


def falsely_doubted(results):
    """Return the results that are right to 0.5 %, and those among them whose rate is doubted."""
    right = [each for each in results if not each.sensitive and each.error <= RIGHT]
    return right, [each for each in right if each.rate_doubted]


def share(whole, part):
    return f"{len(part)} of {len(whole)} ({100 * len(part) / max(len(whole), 1):.1f} %)"


def report(results, listing):
    groups = {rig: [each for each in results if each.rig == rig] for rig in RIGS} | {"all": results}
    print("| Rig | Runs | Left out | `sound`, yet over 2 % off | Right to 0.5 %, yet doubted | By |")
    print("|---|---|---|---|---|---|")
    for name, group in groups.items():
        codes = Counter(code for each in falsely_doubted(group)[1] for code in each.codes)
        cells = [name, len(group), sum(each.sensitive for each in group)]
        cells += [share(*falsely_sound(group)), share(*falsely_doubted(group))]
        cells += [", ".join(f"{code} {count}" for code, count in codes.most_common())]
        print(f"| {' | '.join(map(str, cells))} |")
    for each in falsely_sound(results)[1] + falsely_doubted(results)[1] if listing else ():
        experiment = draw_experiment(each.seed)
        print(
            f"{each.seed}, {each.rig}: {experiment.model}, {experiment.law}, {each.error:.1%} off", end=", "
        )
        print(f"coupling error {each.coupling_error:.1%}, {each.codes or 'sound'}")


if __name__ == "__main__":
    numbers = [int(each) for each in sys.argv[1:] if each != "--list"]
    first, count = [*numbers, *[1000, 350][len(numbers) :]]
    logging.getLogger("labrig").disabled = True
    with tempfile.TemporaryDirectory() as name:
        report([*results_of(range(first, first + count), Path(name))], "--list" in sys.argv)
