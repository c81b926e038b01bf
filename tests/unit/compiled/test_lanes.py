"""The vector arithmetic under every law: right, and the same bits alone as in a batch."""

import numpy as np
import pytest
from scipy import stats

from labrig.compiled import Entry, Lanes, Rows, Slot, Struct, Table, gather
from labrig.compiled.draws import Draws
from labrig.compiled.maths import exp, log, sin_turns
from labrig.compiled.noise import Stream, bell_pair, normal, rewind, stable, stable_shift_and_scale, streams


class Case(Struct):
    x: Lanes
    log: Lanes
    exp: Lanes
    sin: Lanes
    normal: Lanes
    bell: Lanes
    partner: Lanes
    stable: Lanes
    picked: Lanes


class Cases(Struct):
    rows: Rows[Case]
    slots: Rows[Slot]
    stream: Stream
    pick: Lanes
    alpha: Lanes
    beta: Lanes
    shift: Lanes
    scale: Lanes


@Entry
def evaluate(cases: Cases) -> int:
    rewind(cases.stream)
    for row in cases.rows:
        row.log, row.exp, row.sin = log(abs(row.x)), exp(row.x), sin_turns(row.x)
        row.normal = normal(cases.stream)
        row.bell, row.partner = bell_pair(cases.stream)
        row.stable = stable(cases.stream, cases.alpha, cases.beta, cases.shift, cases.scale)
        row.picked = gather(cases.slots, cases.pick)
    return 0


def evaluated(x, seeds, alpha=1.5, beta=0.0):
    lanes = len(seeds)
    shift, scale = stable_shift_and_scale(np.float64(alpha), np.float64(beta))
    cases = Table(Cases, 1, lanes).fill(
        rows=Table(Case, len(x), lanes).fill(x=x),
        slots=Table(Slot, 3, lanes).fill(value=x[:3]),
        stream=streams(Draws(seeds), "test", 1),
        pick=np.array(seeds) % 3,
        alpha=alpha,
        beta=beta,
        shift=shift,
        scale=scale,
    )
    evaluate(cases)
    return cases["rows"]


X = np.random.default_rng(1).uniform(-30, 30, (500, 20))


def test_elementary_functions_match_numpy():
    rows = evaluated(X, range(20))
    np.testing.assert_allclose(rows["log"], np.log(abs(X)), atol=1e-12, rtol=0)
    np.testing.assert_allclose(rows["exp"], np.exp(X), rtol=1e-12)
    np.testing.assert_allclose(rows["sin"], np.sin(2 * np.pi * X), atol=1e-12, rtol=0)
    np.testing.assert_array_equal(rows["picked"][0], X[np.arange(20) % 3, np.arange(20)])


def test_a_lane_alone_gives_the_bits_it_gives_in_a_batch():
    batch, alone = evaluated(X, range(20)), evaluated(X[:, 17:18], [17])
    for name in ("log", "exp", "sin", "normal", "stable"):
        np.testing.assert_array_equal(alone[name][:, 0], batch[name][:, 17])


def test_normal_and_nearly_normal_numbers_are_independent():
    rows = evaluated(np.ones((5000, 20)), range(20))
    assert stats.kstest(rows["normal"].ravel(), "norm").pvalue > 0.001
    for bell in (rows["bell"].ravel(), rows["partner"].ravel()):
        assert (bell.mean(), bell.std()) == pytest.approx((0, 1), abs=0.01)
        assert stats.kstest(bell, "norm").statistic < 0.015
    together = np.hstack([rows["normal"], rows["bell"], rows["partner"]])
    assert abs(np.corrcoef(together.T) - np.eye(60)).max() < 0.06


@pytest.mark.parametrize(
    ("alpha", "beta"), [(2, 0), (1.6, 0), (1.8, -1), (1.3, 0.7), (1, 0), (1, 0.6), (0.6, 1)]
)
def test_levy_variates_follow_scipys_distribution(alpha, beta):
    drawn = evaluated(np.ones((5000, 20)), range(20), alpha, beta)["stable"]
    levels = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
    np.testing.assert_allclose(
        stats.levy_stable.cdf(np.quantile(drawn, levels), alpha, beta), levels, atol=0.005
    )
