"""The building blocks of compiled code.

A law is written once, as scalar arithmetic on `Lanes`. It compiles to one lane for the live loop and to
SIMD vectors for a batch of trials, and each lane gives the same bits either way. Its data lives in
`Table`s, which Python fills and compiled code sees as `Struct`s. What depends on the equations of an experiment is
not numba's work: it goes from `expressions` through `statements` to `programs`.
"""

from .indexed import gather, scatter
from .intrinsics import address_of, call_c, load_float, run, store_word
from .jit import Entry, announcing_compiles, compiled, compiled_aside, compiled_on_arrays
from .lanes import (
    Bits,
    Lanes,
    Mask,
    addend,
    anywhere,
    clamp,
    first_lane,
    floor,
    fma,
    maximum,
    minimum,
    sqrt,
    where,
)
from .pointers import free_registers
from .specialise import SpecialisationError
from .structs import Code, Fixed, Rows, Shared, Slot, Struct
from .table import BATCH_WIDTH, Table

__all__ = [
    "BATCH_WIDTH",
    "Bits",
    "Code",
    "Entry",
    "Fixed",
    "Lanes",
    "Mask",
    "Rows",
    "Shared",
    "Slot",
    "SpecialisationError",
    "Struct",
    "Table",
    "addend",
    "address_of",
    "announcing_compiles",
    "anywhere",
    "call_c",
    "clamp",
    "compiled",
    "compiled_aside",
    "compiled_on_arrays",
    "first_lane",
    "floor",
    "fma",
    "free_registers",
    "gather",
    "load_float",
    "maximum",
    "minimum",
    "run",
    "scatter",
    "sqrt",
    "store_word",
    "where",
]
