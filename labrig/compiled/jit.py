"""The kinds of compiled function."""

import contextlib
import ctypes
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, get_type_hints

import numba
from llvmlite import binding
from numba.core.ccallback import CFunc

from .cache import CheckedCache
from .structs import Pointer
from .table import Table

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime, code that would allocate does not compile; and nothing raises.
_REAL_TIME = {"_nrt": False, "error_model": "numpy"}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_REAL_TIME}
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
_compiling = threading.Lock()

_listeners: list[Callable[[], None]] = []

# Our loops go round a few times only, so unrolling them costs more than it saves. LLVM has no narrower switch.
binding.set_option("", "-unroll-runtime=false")


@contextlib.contextmanager
def announcing_compiles(listener: Callable[[], None]) -> Iterator[None]:
    """It is called whenever the disk cache misses, before the long wait."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _announce() -> None:
    for listener in _listeners:
        listener()


def compiled(function: F) -> F:
    """Real-time code, called only from other real-time code and inlined there."""
    return cast(F, numba.njit(forceinline=True, **_INNER)(function))


def compiled_aside(function: F) -> F:
    """Real-time code that seldom runs. Left out of its caller, it takes none of the usual path's registers."""
    return cast(F, numba.njit(forceinline=False, **_INNER)(function))


def compiled_on_arrays(function: F) -> F:
    """Ordinary numba code on NumPy arrays, called from Python, off the real-time path."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    dispatcher._cache = CheckedCache(function, _announce)
    return cast(F, dispatcher)


class Entry:
    """Real-time code as the C function `int32 f(void *context)`, where the context is a Struct."""

    def __init__(self, function: Callable[[Any], int]) -> None:
        self._function = function
        self._by_width: dict[int, Any] = {}

    def address(self, width: int = 1) -> int:
        """Compiles it, or loads it from the disk cache."""
        with _compiling:
            if width not in self._by_width:
                struct = next(iter(get_type_hints(self._function).values()))
                signature = ((Pointer(struct, width),), numba.int32)
                options = {"forceinline": True, **_REAL_TIME}  # into the C wrapper
                native = CFunc(self._function, signature, locals={}, options=options)
                native._cache = CheckedCache(self._function, _announce)
                native.compile()
                self._by_width[width] = native
        return int(self._by_width[width].address)

    def __call__(self, context: Table) -> int:
        """Runs it on each group of lanes in turn, without the GIL, and returns the last result."""
        function = _C_FUNCTION(self.address(context.width))
        return [int(function(context.address(group))) for group in range(context.groups)][-1]
