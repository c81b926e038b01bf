"""Each hook into numba's private API has its effect. A numba that ignored one would otherwise go unnoticed."""

import re

import numba
import numpy as np
import pytest
from llvmlite import binding

from labrig.compiled import Fixed, Lanes, Rows, Struct, Table, compiled, compiled_aside, numba_internals
from labrig.compiled.pointers import Pointer
from labrig.compiled.specialise import generic_code, outline_of, specialise


class Term(Struct):
    x: Lanes
    weight: Fixed[float]


class Sum(Struct):
    terms: Rows[Term]
    total: Lanes
    divisor: int


class MemoryCache(dict):
    load, save = dict.get, dict.__setitem__


@compiled
def usual_part(term):
    return term.weight * term.x


@compiled_aside
def rare_part(table):
    table.total = -table.total


def add_up(table):
    for term in table.terms:
        table.total += usual_part(term)
    if table.divisor:
        rare_part(table)
    return 0


@pytest.fixture(scope="module")
def batch():
    return Table(Sum, 1, 2).fill(terms=Table(Term, 40, 2).fill(weight=np.arange(40) + 0.5))


@pytest.fixture(scope="module")
def specialised(batch):
    argument = Pointer(Sum, batch.width)
    with numba_internals.compiler_lock:
        return specialise(generic_code(add_up, argument), argument, outline_of(batch), "add_up_40")


def test_real_time_code_cannot_allocate():
    def allocate(table):
        return len(np.empty(table.divisor))

    with pytest.raises(numba.TypingError, match="empty"):
        numba_internals.c_function(allocate, Pointer(Sum, 1), MemoryCache())
    with pytest.raises(numba.TypingError, match="empty"):
        numba_internals.llvm_module_of(allocate, Pointer(Sum, 1))
    numba.njit(allocate, no_cpython_wrapper=True, no_cfunc_wrapper=True).compile(
        (Pointer(Sum, 1),)
    )  # With numba's runtime, the same function is accepted.


def test_real_time_code_does_not_raise():
    def divide(table):
        return 1 / table.divisor == np.inf

    module, _ = numba_internals.llvm_module_of(divide, Pointer(Sum, 1))
    native = numba_internals.c_function(divide, Pointer(Sum, 1), MemoryCache())
    assert (
        "picklebuf" not in str(module) + native.inspect_llvm()
    )  # numba pickles each exception into the code.
    assert "picklebuf" in numba.cfunc("float64(int64)")(lambda n: 1 / n).inspect_llvm()


def test_an_inner_function_is_not_optimised_and_has_no_machine_code_or_wrapper():
    @compiled
    def increment(x):
        return x + 1

    outer = compiled(lambda x: increment(x))
    outer.compile("int64(int64)")
    (result,) = outer.overloads.values()
    assembly, name = result.library.get_llvm_str(), result.fndesc.llvm_func_name
    assert re.search(r"call .*increment", assembly)  # The optimiser would have inlined this.
    assert not re.search(r"define .*(cpython|cfunc)", assembly)
    assert not numba.njit(lambda: 0).targetctx.codegen()._engine.get_function_address(name)


def test_only_what_is_compiled_aside_stays_a_call(specialised):
    assert not re.search(r"call .*usual_part", str(specialised))
    assert re.search(r"call .*rare_part", str(specialised))


def test_the_outline_is_built_in_and_its_loops_are_unrolled(specialised):
    assert " phi " not in str(specialised.get_function("add_up_40"))
    assert "3.950000e+01" in str(specialised)


def test_functions_that_take_a_struct_have_a_frame_pointer(specialised):
    defined = [function for function in specialised.functions if not function.is_declaration]
    assert len(defined) == 2
    assert all(b'"frame-pointer"="all"' in b" ".join(function.attributes) for function in defined)


def test_a_library_survives_being_stored():
    module = binding.parse_assembly("define i32 @stored_answer() { ret i32 42 }")
    with numba_internals.compiler_lock:
        stored = numba_internals.stored_form(numba_internals.new_library("stored", module))
        library = numba_internals.restored_library(stored)
    assert numba_internals.address_in_library(library, "stored_answer")


def test_both_kinds_of_function_save_to_our_cache_and_load_from_it():
    """The second function is given the first one's cache, so only a load can make it answer as the first does."""
    cache = MemoryCache()
    assert numba_internals.array_function(lambda n: np.ones(n).sum(), cache)(3) == 3
    assert numba_internals.array_function(lambda n: -1.0, cache)(4) == 4

    cache = MemoryCache()
    assert numba_internals.c_function(lambda n: n + 1, numba.int32, cache).ctypes(3) == 4
    assert numba_internals.c_function(lambda n: -1, numba.int32, cache).ctypes(4) == 5


def test_the_options_of_a_function_can_be_read():
    assert numba_internals.options_of(usual_part) != numba_internals.options_of(rare_part)


def test_numba_holds_the_same_lock_while_it_compiles():
    class Watching(MemoryCache):
        def load(self, variant):
            self["locked"] = numba_internals.compiler_lock.is_locked()

    numba_internals.array_function(lambda: 0, cache := Watching())()
    assert cache["locked"]
