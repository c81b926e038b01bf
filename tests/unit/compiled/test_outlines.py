"""A batch's code has its tables' outline built in, and must never serve tables of another."""

import numpy as np
import pytest

from labrig.compiled import Entry, Fixed, Lanes, Rows, Slot, Struct, Table

LANES = 40  # several groups, and the last one part full
X = np.arange(LANES, dtype=float)


class Term(Struct):
    x: Lanes
    weight: Fixed[float]
    squared: Fixed[int]


class Sum(Struct):
    terms: Rows[Term]
    slots: Rows[Slot]
    total: Lanes


@Entry
def add_up(table: Sum) -> int:
    table.total = 0.0
    for term in table.terms:
        table.total += term.weight * (term.x * term.x if term.squared else term.x)
    for slot in table.slots:
        table.total += slot.value
    return 0


def summed(weights, squared=0, slots=0, x=X):
    return Table(Sum, 1, LANES).fill(
        terms=Table(Term, len(weights), LANES).fill(x=x, weight=weights, squared=squared),
        slots=Table(Slot, slots, LANES).fill(value=1.0),
    )


def total(table):
    add_up(table)
    return table["total"][0]


@pytest.mark.parametrize("weights", [[], [2], [2, 3], [2, -3], range(48), range(49), range(1, 300)])
@pytest.mark.parametrize("squared", [0, 1])
def test_each_outline_gets_its_own_result(weights, squared):
    np.testing.assert_array_equal(total(summed(weights, squared)), sum(weights) * X ** (1 + squared))


def test_a_fixed_field_that_python_changes_takes_effect():
    table = summed([1, 1])
    np.testing.assert_array_equal(total(table), 2 * X)
    table["terms"].fill(weight=[1, 5], squared=[0, 1])
    np.testing.assert_array_equal(total(table), X + 5 * X**2)


def test_tables_that_differ_only_in_lanes_and_slots_share_their_code():
    first, second = summed([2, 3], slots=1), summed([2, 3], slots=7, x=-X)
    assert add_up.address(first) == add_up.address(second) != add_up.address(summed([2, 4]))
    np.testing.assert_array_equal([total(first), total(second)], [1 + 5 * X, 7 - 5 * X])


def test_compiled_code_cannot_set_a_fixed_field():
    @Entry
    def meddle(term: Term) -> int:
        term.weight = 2.0
        return 0

    with pytest.raises(Exception, match=r"only Python may set Term\.weight"):
        meddle(Table(Term, 1, LANES))
