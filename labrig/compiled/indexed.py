"""Reading and writing rows of Slots where each lane has its own whole-numbered index."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .lanes import Vector
from .numba_internals import cgutils
from .pointers import address_in

_INT64 = ir.IntType(64)


def _place(builder: Any, rows: Any, index: Any, lane: Any) -> Any:
    base = builder.bitcast(address_in(builder, rows), ir.DoubleType().as_pointer())
    row = builder.zext(builder.extract_element(index, lane), _INT64)
    return builder.gep(builder.gep(base, [builder.mul(row, _INT64(index.type.count))]), [lane])


def _whole(builder: Any, index: Any) -> Any:
    return builder.fptosi(index, ir.VectorType(cgutils.int32_t, index.type.count))


@intrinsic  # type: ignore[untyped-decorator]
def gather(typing_context: Any, slots: Any, index: Any) -> Any:
    """Return `slots[index].value`, where each lane has its own index."""
    lanes = Vector("lanes", slots.item.width)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, whole, result = values[0], _whole(builder, values[1]), lanes.llvm(ir.Undefined)
        for lane in map(cgutils.int32_t, range(lanes.width)):
            result = builder.insert_element(result, builder.load(_place(builder, rows, whole, lane)), lane)
        return result

    return lanes(slots, lanes), build


@intrinsic  # type: ignore[untyped-decorator]
def scatter(typing_context: Any, slots: Any, index: Any, value: Any, chosen: Any) -> Any:
    """Set `slots[index].value` in the chosen lanes. It visits only those, as they are usually few."""
    lanes, mask = (Vector(kind, slots.item.width) for kind in ("lanes", "mask"))

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, whole, given = values[0], _whole(builder, values[1]), values[2]
        left = cgutils.alloca_once(builder, _INT64)
        builder.store(builder.zext(builder.bitcast(values[3], ir.IntType(lanes.width)), _INT64), left)
        with cgutils.for_range(builder, builder.ctpop(builder.load(left))):
            bits = builder.load(left)
            lane = builder.cttz(bits, cgutils.true_bit)
            builder.store(builder.extract_element(given, lane), _place(builder, rows, whole, lane))
            builder.store(builder.and_(bits, builder.sub(bits, _INT64(1))), left)
        return context.get_dummy_value()

    return types.none(slots, lanes, lanes, mask), build
