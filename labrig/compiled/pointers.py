"""Structs and rows of them, as compiled code sees them: bare pointers, with no counting or checking."""

import functools
import operator
import zlib
from typing import Any, get_args

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import infer_getattr, intrinsic, lower_builtin, models, register_model, type_callable

from .lanes import Bits, Lanes, Vector
from .numba_internals import AttributeTemplate, align_spills, cgutils, imputils
from .structs import Shared, fields, is_fixed, is_rows, is_struct, layout, plain

_WORD = ir.IntType(64)


class Pointer(types.Type):  # type: ignore[misc]
    """This is the numba type of a Struct."""

    def __init__(self, struct: type, width: int) -> None:
        self.struct = struct
        self.width = width
        # The name keys the disk cache, so it changes with this layout and all those it points to.
        members = repr([(name, str(numba_type(hint, width))) for name, hint in fields(struct).items()])
        digest = zlib.crc32(f"{members}{fields(struct)}".encode())
        super().__init__(f"{struct.__name__}{width}_{digest:08x}")


class Span(types.IterableType):  # type: ignore[misc]
    """This is the numba type of Rows."""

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
    return getattr(types, np.dtype(plain(hint)).name)


# Each address comes as a pair: the table itself, and where its Fixed fields and lengths are read.
PAIR = ir.LiteralStructType([cgutils.voidptr_t] * 2)
SPAN = ir.LiteralStructType([PAIR, _WORD])
_CURSOR = ir.LiteralStructType([SPAN, _WORD.as_pointer()])
register_model(Span)(lambda manager, span: models.PrimitiveModel(manager, span, SPAN))
register_model(_Cursor)(lambda manager, cursor: models.PrimitiveModel(manager, cursor, _CURSOR))


@intrinsic  # type: ignore[untyped-decorator]
def free_registers(typing_context: Any) -> Any:
    """Make the code that follows read its fields anew. This emits no instruction.

    LLVM would rather keep their values, and spill them to the stack when the registers run out.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.fence("seq_cst", "singlethread")
        return context.get_dummy_value()

    return types.none(), build


@register_model(Pointer)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pointer: Pointer) -> None:
        super().__init__(manager, pointer, PAIR)

    def from_argument(self, builder: Any, value: Any) -> Any:
        align_spills(builder.function)
        return value


def address_in(builder: Any, value: Any) -> Any:
    """Emit the address of a Struct, or of the first of some Rows."""
    return builder.extract_value(value, [0, 0] if value.type == SPAN else 0)


def _moved(builder: Any, pair: Any, offset_bytes: Any) -> list[Any]:
    return [
        builder.gep(each, [offset_bytes], inbounds=True) for each in cgutils.unpack_tuple(builder, pair, 2)
    ]


def _field(builder: Any, pointer: Pointer, base: Any, name: str, llvm: Any, word: int = 0) -> list[Any]:
    """Emit a field's addresses in the table and in the outline. One lane has no outline, so any setting can change."""
    offset = layout(pointer.struct, pointer.width).fields[name][1] + 8 * word  # type: ignore[index]
    places = [builder.bitcast(each, llvm.as_pointer()) for each in _moved(builder, base, _WORD(offset))]
    return places if pointer.width > 1 else [places[0]] * 2


def _tagged(builder: Any, access: Any, pointer: Pointer, name: str) -> Any:
    """Tell LLVM that no other field lies here, so that values may stay in registers across stores."""
    node = builder.module.add_metadata
    field = node([f"{pointer.struct.__name__}.{name}", node(["labrig"]), _WORD(0)])
    access.set_metadata("tbaa", node([field, field, _WORD(0)]))
    return access


def _follow(builder: Any, pointer: Pointer, base: Any, name: str) -> Any:
    """Load a Struct or Rows field. Where the outline leaves a table out, the table stands in for it."""

    def words(llvm: Any, word: int) -> list[Any]:
        places = _field(builder, pointer, base, name, llvm, word)
        return [_tagged(builder, builder.load(place), pointer, name) for place in places]

    table, outline = words(cgutils.voidptr_t, 0)
    left_out = cgutils.is_null(builder, outline)
    pair = cgutils.make_anonymous_struct(builder, [table, builder.select(left_out, table, outline)])
    if is_rows(fields(pointer.struct)[name]):
        return cgutils.make_anonymous_struct(builder, [pair, builder.select(left_out, *words(_WORD, 1))])
    return pair


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Pointer

    def generic_resolve(self, pointer: Pointer, name: str) -> Any:
        hint = fields(pointer.struct).get(name)
        return hint and numba_type(hint, pointer.width)


def _llvm_type(hint: Any, width: int) -> Any:
    kind = numba_type(hint, width)
    if isinstance(kind, Vector):
        return kind.llvm
    return ir.DoubleType() if kind == types.float64 else _WORD


def load_field(builder: Any, pointer: Pointer, base: Any, name: str) -> Any:
    hint = fields(pointer.struct)[name]
    if is_rows(hint) or is_struct(hint):
        return _follow(builder, pointer, base, name)
    place, in_outline = _field(builder, pointer, base, name, _llvm_type(hint, pointer.width))
    if hint == Shared:
        return builder.load_atomic(place, "acquire", 8)
    return _tagged(builder, builder.load(in_outline if is_fixed(hint) else place, align=8), pointer, name)


imputils.lower_getattr_generic(Pointer)(lambda context, *arguments: load_field(*arguments))


@imputils.lower_setattr_generic(Pointer)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    pointer, given = signature.args
    hint = fields(pointer.struct)[name]
    if is_fixed(hint) or is_rows(hint) or is_struct(hint):
        raise TypeError(f"only Python may set {pointer.struct.__name__}.{name}")
    value = context.cast(builder, values[1], given, numba_type(hint, pointer.width))
    store_field(builder, pointer, values[0], name, value)


def store_field(builder: Any, pointer: Pointer, base: Any, name: str, value: Any) -> None:
    place = _field(builder, pointer, base, name, value.type)[0]
    if fields(pointer.struct)[name] == Shared:
        builder.store_atomic(value, place, "release", 8)
    else:
        _tagged(builder, builder.store(value, place, align=8), pointer, name)


def _place(context: Any, builder: Any, span: Span, rows: Any, index: Any) -> Any:
    first = builder.bitcast(address_in(builder, rows), context.get_value_type(span.item).as_pointer())
    return builder.gep(first, [index])


def _item(context: Any, builder: Any, span: Span, rows: Any, index: Any) -> Any:
    if not isinstance(span.item, Pointer):
        return builder.load(_place(context, builder, span, rows, index))
    return row_at(builder, span.item, rows, index)


def row_at(builder: Any, pointer: Pointer, rows: Any, index: Any) -> Any:
    offset = builder.mul(index, index.type(layout(pointer.struct, pointer.width).itemsize))
    return cgutils.make_anonymous_struct(builder, _moved(builder, builder.extract_value(rows, 0), offset))


def _type_of_length(rows: Any) -> Any:
    return types.int64 if isinstance(rows, Span) else None


def _type_of_reading(rows: Any, index: Any) -> Any:
    return rows.item(rows, types.int64) if isinstance(rows, Span) else None


def _type_of_writing(rows: Any, index: Any, value: Any) -> Any:
    return types.none(rows, types.int64, rows.item) if isinstance(rows, Span) else None


type_callable(len)(lambda context: _type_of_length)
type_callable(operator.getitem)(lambda context: _type_of_reading)
type_callable(operator.setitem)(lambda context: _type_of_writing)


@lower_builtin(len, Span)  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@lower_builtin(operator.getitem, Span, types.int64)  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _item(context, builder, signature.args[0], *values)


@lower_builtin(operator.setitem, Span, types.int64, types.Number)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _place(context, builder, signature.args[0], *values[:2]))
    return context.get_dummy_value()


@lower_builtin("getiter", Span)  # type: ignore[untyped-decorator]
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = cgutils.alloca_once_value(builder, _WORD(0))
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
