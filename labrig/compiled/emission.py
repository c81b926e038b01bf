"""Turning a routine's statements into machine code. Only numbers and names of our own making reach the compiler."""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, get_args

from llvmlite import binding, ir

from . import cache, numba_internals
from .expressions import MINUS_ONE, STEADY, Expr, walk
from .functions import ON_LANES, whole_power
from .intrinsics import ROUTINE
from .lanes import Traced, anywhere, constant, fma, maximum, minimum, splat
from .numba_internals import align_spills, cgutils
from .pointers import Pointer, load_field, row_at, store_field
from .statements import Again, FreeRegisters, Pass, Statement, When, While, exprs_in
from .structs import fields, is_rows, layout

_WORD = ir.IntType(64)
_HIGHEST_WHOLE_POWER = 64  # Lower powers are multiplied out. Higher ones are quicker through exp and log.


@contextlib.contextmanager
def _while(builder: Any, holds: Callable[[], Any]) -> Iterator[None]:
    test, body, end = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(holds(), body, end)
    builder.position_at_end(body)
    yield
    builder.branch(test)
    builder.position_at_end(end)


class _Body:
    """It emits the instructions for one row."""

    def __init__(
        self, routine: "Routine", width: int, builder: Any, context: Any, row: Any, first: Any
    ) -> None:
        self._routine, self._width, self._builder = routine, width, builder
        self._context = Pointer(routine.context, width), context
        self._row, self._first = ((Pointer(routine.row, width), each) for each in (row, first))
        self._locals: dict[str, Any] = {}

    def _owner(self, root: str, path: Sequence[Any]) -> tuple[Pointer, Any]:
        """Return the type and the address of the struct that holds the path's last field."""
        pointer, value = {"context": self._context, "first": self._first}.get(root, self._row)
        for part in path[:-1]:
            if isinstance(part, str):
                hint, value = fields(pointer.struct)[part], load_field(self._builder, pointer, value, part)
                pointer = Pointer(get_args(hint)[0] if is_rows(hint) else hint, self._width)
            else:
                index = self._builder.add(load_field(self._builder, *self._row, part[0]), _WORD(part[1]))
                value = row_at(self._builder, pointer, value, index)
        return pointer, value

    def _load(self, place: Expr) -> Any:
        builder, (root, *path) = self._builder, place.data
        if root == "local":
            return Traced(builder, builder.load(self._locals[path[0]]))
        value = load_field(builder, *self._owner(root, path), path[-1])
        if root == "flag":
            return Traced(builder, builder.trunc(value, ir.IntType(1)), "bool")
        return Traced(
            builder, value if isinstance(value.type, ir.VectorType) else splat(builder, value, self._width)
        )

    def _store(self, place: Expr, value: Any) -> None:
        builder, (root, *path) = self._builder, place.data
        if root == "local":
            if path[0] not in self._locals:
                self._locals[path[0]] = cgutils.alloca_once(builder, value.type)
            builder.store(value, self._locals[path[0]])
        else:
            value = builder.zext(value, _WORD) if root == "flag" else value
            store_field(builder, *self._owner(root, path), path[-1], value)

    def _value(self, expr: Expr, values: Mapping[Expr, Any]) -> Any:
        if expr.op == "number":
            return Traced(self._builder, constant(expr.data, "lanes", self._width))
        if expr.op == "table":
            return expr.data
        if expr.op == "place" or expr.rank == STEADY:
            return self._load(self._routine.hoisted.get(expr, expr))
        args, last = [values[arg] for arg in expr.args], expr.args[-1]
        # Which products are fused follows from the expression alone, and so is the same in a batch.
        if expr.op == "add":
            for product, other in ((last, args[0]), (expr.args[0], args[1])):
                if product.op == "mul" and product.rank != STEADY:
                    a, b = (values[arg] for arg in product.args)
                    return other - b if product.args[0] is MINUS_ONE else fma(a, b, other)
        if expr.op == "power" and last.op == "number" and abs(last.data) in range(1, _HIGHEST_WHOLE_POWER):
            return whole_power(args[0], int(last.data))
        if expr.op in ("min", "max") and last.rank == STEADY:  # A steady value is never NaN.
            return (minimum if expr.op == "min" else maximum)(*args)
        return anywhere(args[0] > args[1]) if expr.op == "anywhere_above" else ON_LANES[expr.op](*args)

    def _values(self, roots: Sequence[Expr]) -> list[Any]:
        values: dict[Expr, Any] = {}
        for expr in walk(roots, lambda each: each.rank == STEADY):
            values[expr] = self._value(expr, values)
        return [values[root].llvm for root in roots]

    def holds(self, test: Expr) -> Any:
        return self._values([test])[0]

    def take(self, statements: Sequence[Statement]) -> None:
        for statement in statements:
            if isinstance(statement, When):
                with self._builder.if_else(self.holds(statement.test)) as branches:
                    for branch, taken in zip(branches, (statement.then, statement.otherwise), strict=True):
                        with branch:
                            self.take(taken)
            elif isinstance(statement, While):
                with _while(self._builder, functools.partial(self.holds, statement.test)):
                    self.take(statement.then)
            elif isinstance(statement, FreeRegisters):
                self._builder.fence("seq_cst", "singlethread")
            else:
                for place, value in zip(statement, self._values(list(statement.values())), strict=True):
                    self._store(place, value)


class _Function:
    """It emits one function, which goes through all the rows."""

    def __init__(self, routine: "Routine", width: int, module: Any, name: str, inlining: str) -> None:
        self._routine, self._width, self.llvm = routine, width, ir.Function(module, ROUTINE, name)
        self.llvm.attributes.add(inlining)
        align_spills(self.llvm)
        self._builder = ir.IRBuilder(self.llvm.append_basic_block())

    @contextlib.contextmanager
    def _each_row(self) -> Iterator[_Body]:
        builder, (context, rows) = self._builder, self.llvm.args
        with cgutils.for_range(builder, builder.extract_value(rows, 1)) as loop:
            row = row_at(builder, Pointer(self._routine.row, self._width), rows, loop.index)
            yield _Body(self._routine, self._width, builder, context, row, builder.extract_value(rows, 0))

    def _in_any_row(self, flag: Expr) -> Any:
        builder = self._builder
        found = cgutils.alloca_once_value(builder, cgutils.false_bit)
        with self._each_row() as row:
            builder.store(builder.or_(builder.load(found), row.holds(flag)), found)
        return builder.load(found)

    def _repeat(self, again: Again) -> None:
        with _while(self._builder, functools.partial(self._in_any_row, again.flag)):
            for statements in again.passes:
                with self._each_row() as row:
                    row.take([When(again.flag, statements)])
        self._builder.ret_void()

    def _call_aside(self, again: Again) -> None:
        module = self.llvm.module
        aside = _Function(self._routine, self._width, module, module.get_unique_name("aside"), "noinline")
        aside.llvm.linkage = "internal"
        aside._repeat(again)
        with self._builder.if_then(self._in_any_row(again.flag)):
            self._builder.call(aside.llvm, self.llvm.args)

    def define(self, passes: Sequence[Pass]) -> None:
        for statements in passes:
            if isinstance(statements, Again):
                self._call_aside(statements)
            else:
                with self._each_row() as row:
                    row.take(statements)
        self._builder.ret_void()


def _spelled(statements: Pass, number: Mapping[Expr, int]) -> list[Any]:
    """Return statements as plain lists, in which each expression is replaced by its number."""
    if isinstance(statements, Again):
        return ["Again", number[statements.flag], *(_spelled(each, number) for each in statements.passes)]
    spelled: list[Any] = []
    for statement in statements:
        if isinstance(statement, Mapping):
            spelled.append([(number[place], number[value]) for place, value in statement.items()])
        else:
            parts = vars(statement).values()
            inner = [number[part] if isinstance(part, Expr) else _spelled(part, number) for part in parts]
            spelled.append([type(statement).__name__, *inner])
    return spelled


class Routine:
    """A Code field holds a routine, which makes some passes over a table's rows.

    `hoisted` gives the field of the row in which each steady expression is kept.
    """

    def __init__(
        self,
        context: type,
        row: type,
        hoisted: Mapping[Expr, Expr],
        passes: Sequence[Pass],
    ) -> None:
        self.context, self.row, self.hoisted, self._passes = context, row, hoisted, passes
        self._library: Any = None
        self._address = 0

    @functools.cached_property
    def name(self) -> str:
        """Return a name that differs wherever the code does, and so can be a key of the disk cache."""
        parts = walk(
            (expr for statements in self._passes for expr in exprs_in(statements)), self.hoisted.__contains__
        )
        number = {expr: index for index, expr in enumerate(parts)}
        spelled = [
            ("hoisted", self.hoisted[expr].data)
            if expr in self.hoisted
            else (expr.op, expr.data, [number[arg] for arg in expr.args])
            for expr in parts
        ]
        source = (
            Pointer(self.context, 1),
            layout(self.row, 1),
            fields(self.row),
            spelled,
            [_spelled(statements, number) for statements in self._passes],
        )
        return f"routine_{hashlib.sha256(repr(source).encode()).hexdigest()[:32]}"

    def __repr__(self) -> str:
        return self.name

    def symbol(self, width: int) -> str:
        """Return the linker's name. A batch's copy must not pass for the loop's, since they share one process."""
        return f"{self.name}_{width}"

    def assembly(self, width: int) -> str:
        module = numba_internals.new_module(self.name)
        _Function(self, width, module, self.symbol(width), "alwaysinline").define(self._passes)
        return str(module)

    def address(self) -> int:
        """Return the address of its code for one lane, which is compiled now or loaded from the disk cache."""
        if not self._address:
            self._load()
        return self._address

    def _load(self) -> None:
        with numba_internals.compiler_lock:
            if self._library is None:
                path = cache.path_for("routine", self.name)
                self._library = cache.cached_library(path, lambda: binding.parse_assembly(self.assembly(1)))
            self._address = numba_internals.address_in_library(self._library, self.symbol(1))
