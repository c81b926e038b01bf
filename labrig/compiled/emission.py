"""From a routine's steps to machine code. Only numbers and names of our own making reach the compiler."""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, get_args

from llvmlite import binding, ir
from numba.core import cgutils, registry
from numba.core.compiler_lock import global_compiler_lock

from . import cache
from .calls import ROUTINE
from .expressions import MINUS_ONE, STEADY, Expr, walk
from .functions import ON_LANES, whole_power
from .lanes import Traced, anywhere, constant, fma, maximum, minimum, splat
from .pointers import Pointer, align_spills, load_field, row_at, store_field
from .steps import Again, FreeRegisters, Pass, Step, When, While, exprs_in
from .structs import fields, is_rows, layout

_WORD = ir.IntType(64)
_HIGHEST_WHOLE_POWER = 64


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
    """The instructions for one row."""

    def __init__(
        self, routine: "Routine", width: int, builder: Any, context: Any, row: Any, first: Any
    ) -> None:
        self._routine, self._width, self._builder = routine, width, builder
        self._context = Pointer(routine.context, width), context
        self._row, self._first = ((Pointer(routine.row, width), each) for each in (row, first))
        self._locals: dict[str, Any] = {}

    def _owner(self, root: str, path: Sequence[Any]) -> tuple[Pointer, Any]:
        """The struct that holds the path's last field."""
        pointer, value = {"context": self._context, "first": self._first}.get(root, self._row)
        for step in path[:-1]:
            if isinstance(step, str):
                hint, value = fields(pointer.struct)[step], load_field(self._builder, pointer, value, step)
                pointer = Pointer(get_args(hint)[0] if is_rows(hint) else hint, self._width)
            else:
                index = self._builder.add(load_field(self._builder, *self._row, step[0]), _WORD(step[1]))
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
        if (
            expr.op == "add"
        ):  # which products fuse follows from the expression alone, and so is the same in a batch
            for product, other in ((last, args[0]), (expr.args[0], args[1])):
                if product.op == "mul" and product.rank != STEADY:
                    a, b = (values[arg] for arg in product.args)
                    return other - b if product.args[0] is MINUS_ONE else fma(a, b, other)
        if expr.op == "power" and last.op == "number" and abs(last.data) in range(1, _HIGHEST_WHOLE_POWER):
            return whole_power(args[0], int(last.data))
        if expr.op in ("min", "max") and last.rank == STEADY:  # which is no NaN
            return (minimum if expr.op == "min" else maximum)(*args)
        return anywhere(args[0] > args[1]) if expr.op == "anywhere_above" else ON_LANES[expr.op](*args)

    def _values(self, roots: Sequence[Expr]) -> list[Any]:
        values: dict[Expr, Any] = {}
        for expr in walk(roots, lambda each: each.rank == STEADY):
            values[expr] = self._value(expr, values)
        return [values[root].llvm for root in roots]

    def holds(self, test: Expr) -> Any:
        return self._values([test])[0]

    def take(self, steps: Sequence[Step]) -> None:
        for step in steps:
            if isinstance(step, When):
                with self._builder.if_else(self.holds(step.test)) as branches:
                    for branch, taken in zip(branches, (step.then, step.otherwise), strict=True):
                        with branch:
                            self.take(taken)
            elif isinstance(step, While):
                with _while(self._builder, functools.partial(self.holds, step.test)):
                    self.take(step.then)
            elif isinstance(step, FreeRegisters):
                self._builder.fence("seq_cst", "singlethread")
            else:
                for place, value in zip(step, self._values(list(step.values())), strict=True):
                    self._store(place, value)


class _Function:
    """The instructions for all rows."""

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
            for steps in again.passes:
                with self._each_row() as row:
                    row.take([When(again.flag, steps)])
        self._builder.ret_void()

    def _call_aside(self, again: Again) -> None:
        module = self.llvm.module
        aside = _Function(self._routine, self._width, module, module.get_unique_name("aside"), "noinline")
        aside.llvm.linkage = "internal"
        aside._repeat(again)
        with self._builder.if_then(self._in_any_row(again.flag)):
            self._builder.call(aside.llvm, self.llvm.args)

    def define(self, passes: Sequence[Pass]) -> None:
        for steps in passes:
            if isinstance(steps, Again):
                self._call_aside(steps)
            else:
                with self._each_row() as row:
                    row.take(steps)
        self._builder.ret_void()


def _spelled(steps: Pass, number: Mapping[Expr, int]) -> list[Any]:
    if isinstance(steps, Again):
        return ["Again", number[steps.flag], *(_spelled(each, number) for each in steps.passes)]
    return [
        [(number[place], number[value]) for place, value in step.items()]
        if isinstance(step, Mapping)
        else [
            type(step).__name__,
            *(
                number[part] if isinstance(part, Expr) else _spelled(part, number)
                for part in vars(step).values()
            ),
        ]
        for step in steps
    ]


class Routine:
    """What a Code field holds: passes over some rows. `hoisted` has a row's place for each steady expression."""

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
        """It differs wherever the code does, and so keys the disk cache."""
        parts = walk((expr for steps in self._passes for expr in exprs_in(steps)), self.hoisted.__contains__)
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
            [_spelled(steps, number) for steps in self._passes],
        )
        return f"routine_{hashlib.sha256(repr(source).encode()).hexdigest()[:32]}"

    def __repr__(self) -> str:
        return self.name

    def symbol(self, width: int) -> str:
        """All code in a process shares one table of names, where a batch's copy must not pass for the loop's."""
        return f"{self.name}_{width}"

    def assembly(self, width: int) -> str:
        module = registry.cpu_target.target_context.create_module(self.name)
        _Function(self, width, module, self.symbol(width), "alwaysinline").define(self._passes)
        return str(module)

    @global_compiler_lock  # type: ignore[untyped-decorator]
    def _load(self) -> int:
        if self._library is None:
            context = registry.cpu_target.target_context
            path = cache.path_for("routine", self.name, context)
            if stored := cache.load(path, context):
                self._library = context.codegen().unserialize_library(stored)
            else:
                library = context.codegen().create_library(self.name)
                library.enable_object_caching()
                library.add_llvm_module(binding.parse_assembly(self.assembly(1)))
                library.finalize()
                cache.save(path, library.serialize_using_object_code())
                self._library = library
        return int(self._library.get_pointer_to_function(self.symbol(1)))

    def address(self) -> int:
        """Of its code for one lane, which is compiled now or loaded from the disk cache."""
        self._address = self._address or self._load()
        return self._address
