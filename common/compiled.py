"""The decorator for hot loops, with a cache of machine code that cannot go stale.

numba looks only at the file of the function that Python calls. But that function's machine code
also holds its callees, the constants that any of them read, and the layout of its arguments. So
the cache's files are named by a digest of all of those, taken from the code that is loaded.
"""

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.runtime.nrt import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
# Compiled code tests every index for whether it counts from the end, unless it has this type. In
# the innermost loops, those tests take a fifth of the time.
unsigned = np.uint64


class _QuickCache(FunctionCache):
    """Loads machine code without first readying the compiler, which takes a fifth of a second.

    numba readies it anyway if it has to compile. Loaded code needs only the memory manager, unless
    it hashes text, which no compiled function here may do.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        cast(Any, rtsys).initialize(target_context)
        cache = cast(Any, self)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(sig, target_context)


def compiled(function: Function, **options: bool) -> Function:
    """Compile on first use and keep the result on disk. Other threads run meanwhile."""
    # No function is passed as a value, and a wrapper for that takes time to compile.
    jit: Any = numba.njit
    dispatcher = jit(nogil=True, no_cfunc_wrapper=True, **options)(function)
    if not isinstance(dispatcher, Dispatcher):  # NUMBA_DISABLE_JIT leaves the function as it was.
        return function
    compile_or_load = dispatcher.compile
    name = function.__qualname__

    def compile_under_digest(argument_types: tuple[Any, ...]) -> Any:
        """Take the digest at the first call, since a callee may be defined later in its file."""
        with cast(Any, global_compiler_lock):
            # numba takes the names of the cache's files from this attribute.
            function.__qualname__ = f"{name}_{_digest(dispatcher, argument_types)}"
            vars(dispatcher)["_cache"] = cast(Any, _QuickCache)(function)
            function.__qualname__ = name
            return cast(Any, compile_or_load)(argument_types)

    vars(dispatcher)["compile"] = compile_under_digest
    return cast(Function, dispatcher)


def lean(function: Function) -> Function:
    """Compile a function that makes no array. It needs no reference counts, so calls are cheap."""
    return compiled(function, _nrt=False)


def _digest(dispatcher: Dispatcher, argument_types: tuple[Any, ...]) -> str:
    facts = _facts_of((dispatcher, argument_types), set())
    return hashlib.sha256(repr(list(facts)).encode()).hexdigest()[:16]


def _facts_of(value: Any, seen: set[Dispatcher]) -> Iterator[object]:
    """All that decides the machine code for a value, in a form that is the same in any process."""
    if isinstance(value, Dispatcher):
        yield from _facts_of_function(value, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _facts_of(value.co_consts, seen)
    elif isinstance(value, numba.types.BaseTuple):
        members = tuple(cast(Any, value))
        yield from _facts_of((getattr(value, "instance_class", None), members), seen)
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", len(value))
        for member in value:
            yield from _facts_of(member, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__
        for layout in ("_fields", "_field_defaults", "__members__"):
            yield getattr(value, layout, None)
    else:
        # The text of a library's function or module would hold an address or a path.
        yield getattr(value, "__name__", value)


def _facts_of_function(dispatcher: Dispatcher, seen: set[Dispatcher]) -> Iterator[object]:
    function = dispatcher.py_func
    yield function.__module__, function.__name__
    if dispatcher in seen:
        return
    seen.add(dispatcher)
    yield sorted(dispatcher.targetoptions.items())
    names = list(_names_in(function.__code__))
    read = [function.__globals__[name] for name in names if name in function.__globals__]
    # A callee or a constant may also be reached through its module, as in `moves.propose`.
    modules = [vars(value) for value in read if isinstance(value, ModuleType)]
    read += [module[name] for module in modules for name in names if name in module]
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _facts_of((function.__code__, function.__defaults__, enclosed, *read), seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
