"""Measured curves within expressions: piecewise cubics on an even grid, looked up in a table."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from .lanes import Lanes, Traced, floor, fma, minimum, where

Floats = NDArray[np.float64]

_CELLS = 256  # A knee that is a hundredth of the range wide still spans several cells.
_POWERS = 4


@dataclass(frozen=True)
class Splines:
    """Several curves on one grid, or one of their derivatives. Each is a straight line beyond the grid."""

    digest: str
    low: float  # The first cell begins here.
    cells_per_unit: float
    coefficients: bytes = field(repr=False, compare=False)  # They are stored as curves × cells × powers.
    order: int = 0

    @classmethod
    def through(cls, curves: Sequence[Callable[[Floats, int], Floats]], low: float, high: float) -> Self:
        """Tabulate curves that are straight outside `low` to `high`. `curve(x, 1)` is a curve's slope."""
        width = (high - low) / (_CELLS - 2)  # The first and the last cell hold the straight lines.
        edges = low + width * np.arange(-1, _CELLS)
        values = np.array([curve(edges, 0) for curve in curves])
        slopes = np.array([curve(edges, 1) for curve in curves]) * width
        rise, before, after = np.diff(values), slopes[:, :-1], slopes[:, 1:]
        hermite = np.stack(
            [values[:, :-1], before, 3 * rise - 2 * before - after, before + after - 2 * rise], -1
        )
        hermite[:, [0, -1], 2:] = 0.0
        data = hermite.tobytes()
        return cls(hashlib.sha256(data).hexdigest()[:32], float(edges[0]), 1 / width, data)

    def derivative(self) -> Self:
        return replace(self, order=self.order + 1)

    def _polynomial(self, coefficients: Sequence[Any], x: Any, multiply_add: Callable[..., Any]) -> Any:
        """Evaluate a cell's cubic, or its derivative, at `x` cells from the cell's start."""
        for _ in range(self.order):
            coefficients = [each * float(power) for power, each in enumerate(coefficients)][1:] or [x * 0.0]
        *lower, value = coefficients
        for each in reversed(lower):
            value = multiply_add(value, x, each)
        return value * self.cells_per_unit**self.order

    def in_numpy(self, curve: Floats, x: Floats) -> Floats:
        position = (x - self.low) * self.cells_per_unit
        cell = np.floor(np.clip(np.nan_to_num(position), 0, _CELLS - 1))
        rows = np.frombuffer(self.coefficients).reshape(-1, _POWERS)[(curve * _CELLS + cell).astype(int)]
        return np.asarray(
            self._polynomial([*np.moveaxis(rows, -1, 0)], position - cell, lambda a, b, c: a * b + c)
        )

    def on_lanes(self, curve: Lanes, x: Lanes) -> Lanes:
        position = fma(x, self.cells_per_unit, -self.low * self.cells_per_unit)
        cell = floor(
            where(position > 0.0, minimum(position, _CELLS - 1.0), 0.0)
        )  # A NaN takes the first cell.
        coefficients = self._look_up(cast(Traced, fma(curve, _CELLS, cell)))
        return cast(Lanes, self._polynomial(coefficients, position - cell, fma))

    def _table_in(self, module: Any) -> Any:
        name = f"splines_{self.digest}"
        if name not in module.globals:
            kind = ir.ArrayType(ir.IntType(8), len(self.coefficients))
            table = ir.GlobalVariable(module, kind, name)
            table.initializer, table.global_constant = kind(bytearray(self.coefficients)), True
            table.linkage, table.unnamed_addr, table.align = "private", True, 64
        return module.globals[name]

    def _look_up(self, row: Traced) -> list[Traced]:
        """Emit the loads of each lane's coefficients."""
        builder, lanes, index = row.builder, row.llvm.type, ir.IntType(32)
        table = builder.bitcast(self._table_in(builder.module), ir.DoubleType().as_pointer())
        rows = builder.fptosi(row.llvm, ir.VectorType(index, lanes.count))
        found = [lanes(ir.Undefined)] * _POWERS
        for lane in map(index, range(lanes.count)):
            first = builder.gep(table, [builder.mul(builder.extract_element(rows, lane), index(_POWERS))])
            for power in range(_POWERS):
                value = builder.load(builder.gep(first, [index(power)]))
                found[power] = builder.insert_element(found[power], value, lane)
        return [Traced(builder, each) for each in found]
