"""Compiling numerical kernels, and caching them on disk."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])

# Lets sums vectorise, without the fast-math assumption that no value is NaN or infinite.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _REORDER, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile with Numba, releasing the GIL, and cache on disk where any folder is writable."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # With a read-only install and home, each process compiles for itself.
        compiled._cache = _Cache(function)
    return compiled


class _Cache(FunctionCache):
    """Numba's cache, made to notice changes in other files.

    Numba compiles the kernels and constants that a kernel uses into it, but checks only the kernel's own
    file. After an upgrade in place it would go on running their old versions.
    """

    def _index_key(self, sig: Any, codegen: Any) -> tuple:
        digest = hashlib.sha256()
        for part in _dependencies(self._py_func, set()):
            digest.update(part)
        return (*super()._index_key(sig, codegen), digest.hexdigest())


def _dependencies(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The code of a kernel, and of every kernel and constant that it reaches."""
    seen.add(function)
    codes = list(_code_objects(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, ModuleType) and value is not np]
    values += [vars(module).get(name) for module in modules for name in names]
    yield repr(function.__defaults__).encode()
    for code in codes:
        constants = [constant for constant in code.co_consts if not inspect.iscode(constant)]
        yield code.co_code + repr((code.co_names, constants)).encode()
    for value in values:
        if is_jitted(value) and value.py_func not in seen:
            yield from _dependencies(value.py_func, seen)
        elif isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | complex | str | bytes | tuple | np.generic):
            yield repr(value).encode()


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    """A function's code, with that of its comprehensions and inner functions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)
