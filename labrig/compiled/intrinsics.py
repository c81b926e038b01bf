"""Calling C functions and routines from compiled code, and reaching memory by its address.

Functions arrive as addresses, a form that the disk cache can keep.
"""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .pointers import PAIR, SPAN, Pointer, Span, address_in

ROUTINE = ir.FunctionType(ir.VoidType(), [PAIR, SPAN])


def address_of(function: Any) -> int:
    """Return the address of a ctypes function."""
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@intrinsic  # type: ignore[untyped-decorator]
def call_c(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call `int32 function(*arguments)`. Nothing checks the C types, so narrow each one: `np.int32(n)`.

    An int passes as 64 bits, which also serves for a handle or NULL. Rows and Structs pass as pointers.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        passed = [
            address_in(builder, value) if isinstance(kind, Pointer | Span) else value
            for kind, value in zip(arguments, passed, strict=True)
        ]
        function = ir.FunctionType(ir.IntType(32), [value.type for value in passed])
        result = builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)
        return builder.sext(result, ir.IntType(64))

    return types.int64(types.int64, arguments), build


@intrinsic  # type: ignore[untyped-decorator]
def run(typing_context: Any, routine: Any, struct: Any, rows: Any) -> Any:
    """Call a Code field's routine, in the context of a Struct, on some Rows of its own kind."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.call(builder.inttoptr(values[0], ROUTINE.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(types.int64, struct, rows), build


@intrinsic  # type: ignore[untyped-decorator]
def store_word(typing_context: Any, address: Any, word: Any) -> Any:
    """Store a 64-bit integer at an address."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], builder.inttoptr(values[0], ir.IntType(64).as_pointer()))
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), build


@intrinsic  # type: ignore[untyped-decorator]
def load_float(typing_context: Any, address: Any) -> Any:
    """Return the float64 that lies at an address."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], ir.DoubleType().as_pointer()))

    return types.float64(types.int64), build
