"""Structs and rows of them, as compiled code sees them: bare pointers, with no counting or checking."""

import functools
import operator
import zlib
from collections.abc import Iterator
from typing import Annotated, Any, Generic, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_builtin, models, register_model, type_callable

from .lanes import Bits, Lanes, Vector

T = TypeVar("T")
Shared = Annotated[int, "shared"]  # an int that another thread or process watches: acquire and release


class Struct:
    """Declares a C layout by its annotations: int, float, Shared, Lanes, Bits, Rows, or a Struct (a pointer)."""


class Rows(Generic[T]):
    """A pointer and a length: to Structs, or to plain int, float or a NumPy scalar type."""

    def __getitem__(self, index: int) -> T:
        raise NotImplementedError

    def __setitem__(self, index: int, value: T) -> None:
        raise NotImplementedError

    def __iter__(self) -> Iterator[T]:
        raise NotImplementedError

    def __len__(self) -> int:
        raise NotImplementedError


class Slot(Struct):
    """One number a lane. Rows of them can be read and written at another index in each lane."""

    value: Lanes


def is_rows(hint: Any) -> bool:
    return get_origin(hint) is Rows


def is_struct(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Struct)


@functools.cache
def fields(struct: type) -> dict[str, Any]:
    return get_type_hints(struct, include_extras=True)


@functools.cache
def layout(struct: type, width: int) -> np.dtype[np.void]:
    formats: dict[str, Any] = {}
    for name, hint in fields(struct).items():
        if hint in (Lanes, Bits):
            formats[name] = ("f8" if hint == Lanes else "u8", (width,))
        else:
            formats[name] = "f8" if hint is float else ("i8", (2,)) if is_rows(hint) else "i8"
    line = min(8 * width, 64)  # a vector never straddles a cache line
    offsets, size = [], 0
    for name, form in formats.items():
        size += -size % line if fields(struct)[name] in (Lanes, Bits) else 0
        offsets.append(size)
        size += np.dtype(form).itemsize
    size += -size % line
    return np.dtype(
        {"names": [*formats], "formats": [*formats.values()], "offsets": offsets, "itemsize": size}
    )


class Pointer(types.Type):  # type: ignore[misc]
    """The numba type of a Struct."""

    def __init__(self, struct: type, width: int) -> None:
        self.struct = struct
        self.width = width
        # The name keys the disk cache, so it changes with this layout and all those it points to.
        members = repr([(name, str(numba_type(hint, width))) for name, hint in fields(struct).items()])
        digest = zlib.crc32(f"{members}{fields(struct)}".encode())
        super().__init__(f"{struct.__name__}{width}_{digest:08x}")


class Span(types.IterableType):  # type: ignore[misc]
    """The numba type of Rows."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Rows_{item}")

    @property
    def iterator_type(self) -> Any:
        return _Cursor(self)


class _Cursor(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, span: Span) -> None:
        self.span = span
        super().__init__(f"Cursor_{span}", span.item)


@functools.cache
def numba_type(hint: Any, width: int) -> Any:
    if hint in (Lanes, Bits):
        return Vector(get_args(hint)[1], width)
    if is_rows(hint):
        return Span(numba_type(get_args(hint)[0], width))
    if is_struct(hint):
        return Pointer(hint, width)
    return getattr(types, np.dtype(int if hint == Shared else hint).name)


_SPAN = ir.LiteralStructType([cgutils.voidptr_t, ir.IntType(64)])
_CURSOR = ir.LiteralStructType([_SPAN, ir.IntType(64).as_pointer()])
for _type, _llvm in ((Span, _SPAN), (_Cursor, _CURSOR)):
    register_model(_type)(functools.partial(lambda llvm, *args: models.PrimitiveModel(*args, llvm), _llvm))


@register_model(Pointer)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pointer: Pointer) -> None:
        super().__init__(manager, pointer, cgutils.voidptr_t)

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Only in a function with a frame pointer does LLVM align the vectors that it spills."""
        set.add(builder.function.attributes, '"frame-pointer"="all"')
        return value


def _offset(builder: Any, base: Any, offset_bytes: Any, llvm: Any) -> Any:
    return builder.bitcast(builder.gep(base, [offset_bytes], inbounds=True), llvm.as_pointer())


def _field(context: Any, builder: Any, pointer: Pointer, base: Any, name: str) -> Any:
    offset = layout(pointer.struct, pointer.width).fields[name][1]  # type: ignore[index]
    llvm = context.get_value_type(numba_type(fields(pointer.struct)[name], pointer.width))
    return _offset(builder, base, ir.IntType(64)(offset), llvm)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Pointer

    def generic_resolve(self, pointer: Pointer, name: str) -> Any:
        hint = fields(pointer.struct).get(name)
        return hint and numba_type(hint, pointer.width)


@imputils.lower_getattr_generic(Pointer)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, pointer: Pointer, base: Any, name: str) -> Any:
    place = _field(context, builder, pointer, base, name)
    if fields(pointer.struct)[name] == Shared:
        return builder.load_atomic(place, "acquire", 8)
    return builder.load(place, align=8)


@imputils.lower_setattr_generic(Pointer)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    pointer, given = signature.args
    hint = fields(pointer.struct)[name]
    place = _field(context, builder, pointer, values[0], name)
    value = context.cast(builder, values[1], given, numba_type(hint, pointer.width))
    if hint == Shared:
        builder.store_atomic(value, place, "release", 8)
    else:
        builder.store(value, place, align=8)


def _place(context: Any, builder: Any, span: Span, rows: Any, index: Any) -> Any:
    base = builder.extract_value(rows, 0)
    if isinstance(span.item, Pointer):
        stride = layout(span.item.struct, span.item.width).itemsize
        return builder.gep(base, [builder.mul(index, index.type(stride))], inbounds=True)
    return builder.gep(builder.bitcast(base, context.get_value_type(span.item).as_pointer()), [index])


def _item(context: Any, builder: Any, span: Span, rows: Any, index: Any) -> Any:
    place = _place(context, builder, span, rows, index)
    return place if isinstance(span.item, Pointer) else builder.load(place)


type_callable(len)(lambda _: lambda rows: types.int64 if isinstance(rows, Span) else None)
type_callable(operator.getitem)(
    lambda _: lambda rows, index: rows.item(rows, types.int64) if isinstance(rows, Span) else None
)
type_callable(operator.setitem)(
    lambda _: (
        lambda rows, index, value: (
            types.none(rows, types.int64, rows.item) if isinstance(rows, Span) else None
        )
    )
)
lower_builtin(len, Span)(lambda context, builder, signature, values: builder.extract_value(values[0], 1))
lower_builtin(operator.getitem, Span, types.int64)(
    lambda context, builder, signature, values: _item(context, builder, signature.args[0], *values)
)


@lower_builtin(operator.setitem, Span, types.int64, types.Number)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _place(context, builder, signature.args[0], *values[:2]))
    return context.get_dummy_value()


@lower_builtin("getiter", Span)  # type: ignore[untyped-decorator]
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = cgutils.alloca_once_value(builder, ir.IntType(64)(0))
    return builder.insert_value(builder.insert_value(_CURSOR(ir.Undefined), values[0], 0), index, 1)


@lower_builtin("iternext", _Cursor)  # type: ignore[untyped-decorator]
@imputils.iternext_impl(imputils.RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    rows, counter = (builder.extract_value(values[0], part) for part in (0, 1))
    index = builder.load(counter)
    more = builder.icmp_signed("<", index, builder.extract_value(rows, 1))
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_item(context, builder, signature.args[0].span, rows, index))
        builder.store(builder.add(index, index.type(1)), counter)
