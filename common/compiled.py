"""The decorator for hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
# Raise this when a type that compiled code takes is moved or renamed. numba would crash on the old
# name in its cache, and an edit goes unnoticed unless it is in the file that Python calls.
_CACHE_VERSION = 2


def compiled(function: Function, **options: bool) -> Function:
    """Compile on first use and keep the result on disk. Other threads run meanwhile."""
    function.__qualname__ += f"_v{_CACHE_VERSION}"  # which names the cache's files
    # No function is passed as a value, and a wrapper for that takes time to compile.
    jit: Any = numba.njit
    return cast(Function, jit(cache=True, nogil=True, no_cfunc_wrapper=True, **options)(function))


def lean(function: Function) -> Function:
    """For compiled functions that make no array. Without reference counts, calls are cheap."""
    return compiled(function, _nrt=False)
