"""All that labrig takes from numba's private API, which may change in any release.

No other file imports from `numba.core`, or touches a private attribute of numba or llvmlite. Most hooks here work by
overriding or replacing something, which a later numba could ignore in silence. So each has a test in
tests/unit/compiled/test_numba_internals.py. Run those before you raise numba's upper bound in pyproject.toml.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Protocol

import numba
from numba.core import caching, cgutils, codegen, compiler, imputils, registry, serialize
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock as compiler_lock
from numba.core.runtime import rtsys
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate

# These names are passed on unchanged. If one of them goes, the import fails.
__all__ = ["AttributeTemplate", "Conversion", "cgutils", "compiler_lock", "imputils"]

# Without numba's runtime, code that would allocate does not compile. With NumPy's error model, nothing raises.
_REAL_TIME = {"_nrt": False, "error_model": "numpy"}
_WITHOUT_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _context() -> Any:
    return registry.cpu_target.target_context


class _LinkOnlyLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A library that can be linked into another one, but is neither optimised nor turned into machine code.

    numba would do both for each function, together with all that it calls, and again for each caller, all the way up.
    None of that code ever runs. Leaving the work to the outermost caller halves the wait for a first run.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Keep numba from noting the function's Python objects in its machine code, since it has neither."""
        return SimpleNamespace(set_env=lambda name, objects: None)


class _LinkOnlyCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class ResultCache(Protocol):
    """A place in which one function's compiled code is kept, under the text of its argument types."""

    def load(self, variant: str) -> Any: ...

    def save(self, variant: str, code: Any) -> None: ...


class _CacheAdapter(caching.NullCache):  # type: ignore[misc]
    """It takes the place of numba's own disk cache."""

    def __init__(self, cache: ResultCache) -> None:
        self._cache = cache

    @staticmethod
    def _variant(signature: Any) -> str:
        return str(getattr(signature, "args", signature))  # numba gives a signature, or only its arguments.

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (stored := self._cache.load(self._variant(signature))) is None:
            return None
        rtsys.initialize(context)  # Loading needs no more than this. numba's own full refresh takes a second.
        return compiler.CompileResult._rebuild(context, *stored)

    def save_overload(self, signature: Any, result: Any) -> None:
        self._cache.save(self._variant(signature), result._reduce())


def inner_function(function: Callable[..., Any], inlined: bool) -> Any:
    """Return a real-time function that only other compiled code can call. It compiles when they do."""
    options = {"forceinline": inlined, "pipeline_class": _LinkOnlyCompiler, **_WITHOUT_WRAPPERS, **_REAL_TIME}
    return numba.njit(**options)(function)


def array_function(function: Callable[..., Any], cache: ResultCache) -> Any:
    """Return an ordinary numba function that releases the GIL, and whose code is kept in `cache`."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    dispatcher._cache = _CacheAdapter(cache)
    return dispatcher


def c_function(function: Callable[..., Any], argument: Any, cache: ResultCache) -> Any:
    """Compile or load a real-time C function that returns an int32. Its `address` holds for as long as it lives."""
    with compiler_lock:
        native = CFunc(function, ((argument,), numba.int32), {}, dict(_REAL_TIME))
        native._cache = _CacheAdapter(cache)
        native.compile()
    return native


def options_of(function: Any) -> dict[str, Any]:
    """Return the options with which a function was given to numba. Those of a plain function are empty."""
    return dict(getattr(function, "targetoptions", {}))


def llvm_module_of(function: Callable[..., Any], argument: Any) -> tuple[Any, str]:
    """Compile a real-time function that returns an int32. Return its unoptimised module, and its name there."""
    dispatcher = inner_function(function, inlined=True)
    dispatcher.compile(numba.int32(argument))
    result = dispatcher.overloads[(argument,)]
    return result.library._get_module_for_linking().clone(), result.fndesc.llvm_func_name


def call_by_name(builder: Any, name: str, argument: Any, value: Any) -> Any:
    """Emit a call to a function from `llvm_module_of`, in numba's calling convention, and return its result."""
    convention = _context().call_conv
    kind = convention.get_function_type(numba.int32, [argument])
    callee = cgutils.get_or_insert_function(builder.module, kind, name)
    _status, result = convention.call_function(builder, callee, numba.int32, [argument], [value])
    return result


def new_module(name: str) -> Any:
    """Return an empty module of LLVM code for this computer."""
    return _context().create_module(name)


def target_machine() -> Any:
    return _context().codegen()._tm


def processor() -> Any:
    """Return what machine code depends on: the system, the processor and its features."""
    return _context().codegen().magic_tuple()


def new_library(name: str, module: Any) -> Any:
    """Optimise a parsed module and make machine code of it. The caller holds `compiler_lock`."""
    library = _context().codegen().create_library(name)
    library.enable_object_caching()
    library.add_llvm_module(module)
    library.finalize()
    return library


def stored_form(library: Any) -> Any:
    return library.serialize_using_object_code()


def restored_library(stored: Any) -> Any:
    """Load what `stored_form` gave. The caller holds `compiler_lock`."""
    return _context().codegen().unserialize_library(stored)


def address_in_library(library: Any, name: str) -> int:
    return int(library.get_pointer_to_function(name))


def pickled(code: Any) -> bytes:
    """Pickle compiled code, with the functions and types that it refers to."""
    return bytes(serialize.dumps(code))


def align_spills(function: Any) -> None:
    """Give a function a frame pointer, without which LLVM does not align the vectors that it spills to the stack."""
    set.add(
        function.attributes, '"frame-pointer"="all"'
    )  # llvmlite's own `add` refuses attributes with a value.
