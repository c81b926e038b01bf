"""The kinds of compiled function, as decorators."""

import contextlib
import ctypes
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, get_type_hints

from . import numba_internals
from .cache import FunctionCache, cached_library
from .pointers import Pointer
from .specialise import GenericCode, Outline, SpecialisationError, generic_code, outline_of, specialise
from .table import Table

F = TypeVar("F", bound=Callable[..., Any])

_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)

_listeners: list[Callable[[], None]] = []


@contextlib.contextmanager
def announcing_compiles(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` whenever the disk cache misses, before the long wait begins."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _announce() -> None:
    for listener in _listeners:
        listener()


def compiled(function: F) -> F:
    """Mark real-time code, which only other real-time code calls. It is inlined there."""
    return cast(F, numba_internals.inner_function(function, inlined=True))


def compiled_aside(function: F) -> F:
    """Mark real-time code that seldom runs. It is not inlined, so it takes none of the usual path's registers."""
    return cast(F, numba_internals.inner_function(function, inlined=False))


def compiled_on_arrays(function: F) -> F:
    """Mark ordinary numba code on NumPy arrays, which Python calls outside the real-time loop."""
    return cast(F, numba_internals.array_function(function, FunctionCache(function, _announce)))


class Entry:
    """An entry point into real-time code: the C function `int32 f(void *context)`, whose context is a Struct."""

    def __init__(self, function: Callable[[Any], int]) -> None:
        self._function = function
        self._cache = FunctionCache(function, _announce)
        self._one_lane: Any = None
        self._specialised: dict[
            Outline, tuple[Any, int]
        ] = {}  # Each has its library, and its address in that.
        self._failures: dict[Outline, Exception] = {}

    def _argument(self, width: int) -> Pointer:
        return Pointer(next(iter(get_type_hints(self._function).values())), width)

    def _generic(self, argument: Pointer) -> GenericCode:
        variant = f"{argument} for any outline"
        if stored := self._cache.load(variant):
            return GenericCode(*stored)
        generic = generic_code(self._function, argument)
        self._cache.save(variant, tuple(generic))
        return generic

    def _specialise(self, argument: Pointer, outline: Outline) -> tuple[Any, int]:
        path = self._cache.path(f"{argument} {outline}")
        library = cached_library(
            path, lambda: specialise(self._generic(argument), argument, outline, path.name)
        )
        return library, numba_internals.address_in_library(library, path.name)

    def _address_for_batch(self, context: Table) -> int:
        outline = outline_of(context)
        with numba_internals.compiler_lock:
            if outline not in self._specialised and outline not in self._failures:
                try:
                    self._specialised[outline] = self._specialise(self._argument(context.width), outline)
                except Exception as error:  # It is kept, since failing again could take as long as compiling.
                    self._failures[outline] = error
        if failure := self._failures.get(outline):
            raise SpecialisationError(f"{type(failure).__name__}: {failure}") from failure
        return self._specialised[outline][1]

    def address(self, context: Table | None = None) -> int:
        """Compile the function, or load it from the disk cache, and return its address.

        The code for a batch serves only contexts with the same outline. If it cannot be made, this raises
        `SpecialisationError`.
        """
        if context is not None and context.width > 1:
            return self._address_for_batch(context)
        if self._one_lane is None:
            self._one_lane = numba_internals.c_function(self._function, self._argument(1), self._cache)
        return int(self._one_lane.address)

    def bound(self, context: Table) -> Callable[[], int]:
        """Return a call that runs it on each group of lanes in turn, without the GIL, and gives the last result."""
        function = _C_FUNCTION(self.address(context))
        return lambda: [int(function(context.address(group))) for group in range(context.groups)][-1]

    def __call__(self, context: Table) -> int:
        return self.bound(context)()
