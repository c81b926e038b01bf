"""Specialising a batch's code to its network.

numba compiles an Entry once, for any network. That generic code reads its lengths, Fixed fields and routines from an
outline of its tables. Given the outline as a constant, LLVM drops what the network does not use, inlines its routines
and unrolls its short loops, which takes a second or two. The arithmetic stays as it is, so each lane gives the bits
that it gives alone.
"""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir

from . import numba_internals
from .emission import Routine
from .intrinsics import ROUTINE
from .numba_internals import align_spills, cgutils
from .pointers import Pointer
from .structs import Code, Slot, Struct, fields, is_fixed, is_rows
from .table import Table
from .unrolling import unrolled

_WORD = ir.IntType(64)
_MOST_ROWS = 48  # Longer tables take many seconds to specialise, and run no faster for it.


class SpecialisationError(Exception):
    """The code for a batch could not be made. The code for one lane does not depend on it."""


class Outline(NamedTuple):
    """An outline is the part of a table that is built into a batch's code. The table has `size` words of 64 bits."""

    size: int
    words: tuple[tuple[int, "int | Outline | Routine"], ...]  # Each comes after its place in the table.


class GenericCode(NamedTuple):
    """This is an Entry that serves any outline, as LLVM's bitcode."""

    name: str
    bitcode: bytes


def _is_outlined(target: Any) -> bool:
    """Slots are left out, since their number follows the delays, and so varies within a sweep."""
    if not isinstance(target, Table) or target.varies:
        return False
    return target.rows <= (0 if target.struct is Slot else _MOST_ROWS)


def outline_of(table: Table) -> Outline:
    words: list[tuple[int, Any]] = []
    for name, hint in fields(table.struct).items():
        places, target = table.places(name), table.target(name)
        if hint == Code:
            words += zip(places, target or (), strict=False)
        elif is_fixed(hint):
            words += zip(places, table[name].view(np.int64).tolist(), strict=True)
        elif hint is not Struct:  # A bare Struct is only passed on, so its contents do not matter here.
            targets = target if isinstance(target, list) else repeat(target)
            for place, each in zip(places, targets, strict=False):
                if _is_outlined(each):
                    words.append((place, outline_of(each)))
                    if is_rows(hint):
                        words.append((place + 1, each.rows))
    return Outline(table.group_bytes // 8, tuple(words))


def _routines(outline: Outline) -> Iterator[Routine]:
    for _, word in outline.words:
        if isinstance(word, Outline):
            yield from _routines(word)
        elif isinstance(word, Routine):
            yield word


def _constant(module: Any, outline: Outline, width: int) -> Any:
    words: list[Any] = [0] * outline.size
    for place, word in outline.words:
        if isinstance(word, Outline):
            words[place] = _constant(module, word, width).ptrtoint(_WORD)
        elif isinstance(word, Routine):
            function = cgutils.get_or_insert_function(module, ROUTINE, word.symbol(width))
            words[place] = ir.FormattedConstant(_WORD, f"ptrtoint (ptr {function.get_reference()} to i64)")
        else:
            words[place] = word
    return cgutils.global_constant(module, "outline", ir.ArrayType(_WORD, len(words))(words), "private")


def _caller(name: str, callee: str, argument: Pointer, outline: Outline) -> Any:
    """Return a module with `int32 name(void *table) { return callee(table, outline); }`."""
    module = numba_internals.new_module(name)
    caller = ir.Function(module, ir.FunctionType(cgutils.int32_t, [cgutils.voidptr_t]), name)
    align_spills(caller)
    builder = ir.IRBuilder(caller.append_basic_block())
    constant = builder.bitcast(_constant(module, outline, argument.width), cgutils.voidptr_t)
    pair = cgutils.make_anonymous_struct(builder, [caller.args[0], constant])
    builder.ret(numba_internals.call_by_name(builder, callee, argument, pair))
    return module


def _pass_builder() -> Any:
    """Return an optimiser that leaves loops whole, since their lengths are not known yet."""
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = False
    return binding.create_pass_builder(numba_internals.target_machine(), options)


def _simplify(module: Any, kept: str) -> None:
    """Inline calls and fold constants, and drop all that the function `kept` does not need."""
    for function in module.functions:
        if not function.is_declaration:
            function.linkage = "external" if function.name == kept else "internal"
            if function.name != kept and b"alwaysinline" not in b" ".join(function.attributes):
                function.add_function_attribute("noinline")  # It was `compiled_aside`.
    builder = _pass_builder()
    builder.getModulePassManager().run(module, builder)


def generic_code(function: Callable[[Any], int], argument: Pointer) -> GenericCode:
    module, name = numba_internals.llvm_module_of(function, argument)
    _simplify(module, name)
    return GenericCode(name, module.as_bitcode())


def specialise(generic: GenericCode, argument: Pointer, outline: Outline, name: str) -> Any:
    """Return an LLVM module with the C function `name`. The caller holds numba's compiler lock."""
    module = binding.parse_assembly(str(_caller(name, generic.name, argument, outline)))
    module.link_in(binding.parse_bitcode(generic.bitcode))
    for routine in {each.name: each for each in _routines(outline)}.values():
        module.link_in(binding.parse_assembly(routine.assembly(argument.width)))
    _simplify(module, name)
    return unrolled(module, _pass_builder())
