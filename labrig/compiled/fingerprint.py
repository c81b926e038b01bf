"""A digest of everything that numba reads when it compiles a function.

numba builds the values of global names into the machine code. So the digest covers the function's bytecode, each
constant that it names, and the same for every function that it may call. It is taken from the objects in memory and
not from their files, which may have been edited since they were imported.
"""

import enum
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .numba_internals import options_of

_CONSTANTS = (int, float, complex, str, bytes, type(None), np.generic, np.dtype, enum.Enum)
_LIBRARIES = {
    "numba",
    "llvmlite",
    "numpy",
    *sys.stdlib_module_names,
}  # Their versions are in the cache's key.


def _is_from_library(value: Any) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return str(module).partition(".")[0] in _LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global names and the attributes that some code uses, its nested functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class _Description:
    """It describes values as plain data, and each function only once, since functions share their callees."""

    def __init__(self) -> None:
        self._functions: dict[FunctionType, int] = {}

    def of(self, value: Any, names: frozenset[str] = frozenset()) -> Any:
        """Describe a value. Of a module or a class, only the attributes among `names` count."""
        if isinstance(value, _CONSTANTS):
            return repr(value)
        if isinstance(value, tuple):
            return getattr(value, "_fields", ()), [self.of(each, names) for each in value]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if isinstance(value, np.ndarray):
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_varnames, self.of(value.co_consts)
        if isinstance(value, ModuleType | type):
            return self._of_namespace(value, names)
        if isinstance(function := inspect.unwrap(value), FunctionType):
            return options_of(value), self._of_function(function)
        return getattr(value, "__name__", type(value).__name__)

    def _of_namespace(self, namespace: ModuleType | type, names: frozenset[str]) -> Any:
        if _is_from_library(namespace):
            return namespace.__name__
        # Each name is used up on the way down, since a package and its modules can refer to each other.
        used = [name for name in sorted(names) if name in dir(namespace)]
        members: list[Any] = list(namespace) if isinstance(namespace, enum.EnumType) else []
        attributes = {name: self.of(getattr(namespace, name, None), names - {name}) for name in used}
        return namespace.__name__, members, getattr(namespace, "_fields", ()), attributes

    def _of_function(self, function: FunctionType) -> Any:
        if _is_from_library(function):
            return function.__qualname__
        if function in self._functions:
            return self._functions[function]
        self._functions[function] = len(self._functions)
        names = frozenset(_names_in(function.__code__))
        found = {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}
        enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
        return (
            function.__module__,
            function.__qualname__,
            self.of((function.__code__, function.__defaults__, enclosed), names),
            {name: self.of(value, names) for name, value in found.items()},
        )


@functools.cache
def fingerprint(function: Any) -> str:
    return hashlib.sha256(repr(_Description().of(function)).encode()).hexdigest()
