"""A small part of benchmarks/verdicts.py: random experiments against the independent reference."""

import importlib
from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", [2002, 2006])  # every seventh has the same model: fhn, and van der Pol
def test_sound_rates_are_right_and_right_rates_are_sound(folder, monkeypatch, first_seed):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    benchmark = importlib.import_module("verdicts")
    seeds = range(first_seed, first_seed + 70, 7)
    results = [*benchmark.results_of(seeds, Path.cwd(), ("ideal", "plain", "predicting"), cache=Path.cwd())]
    sound, wrong = benchmark.falsely_sound(results)
    right, doubted = benchmark.falsely_doubted([each for each in results if each.rig != "plain"])
    assert len(sound) >= 10 and not wrong
    assert len(right) >= 10 and not doubted
