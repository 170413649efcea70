"""A plug-in that is a function or a class in memory, such as one from a notebook's cell.

cloudpickle copies it with the globals that it reads, so that a worker needs no file of it.
"""

import base64
import dis
import hashlib
import io
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import _lru_cache_wrapper, cached_property, lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from common.errors import InputError, raised
from common.plugins.user_code import is_users

MOST_MIB = 64
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
# These decide what some code does. Its file's name and its lines change from kernel to kernel.
_CODE_PARTS = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags", "co_exceptiontable"),
)


@dataclass(frozen=True, eq=False)
class PluginFunction:
    """A function that is run as it was given, so its caller sees what it does to its globals."""

    name: str
    function: Callable[..., object]

    @property
    def origin(self) -> str:
        return f"the function {self.name}"

    @property
    def digest(self) -> str:
        return self.copied().digest

    @property
    def imports(self) -> tuple[str, ...]:
        return self.copied().imports

    def load(self) -> dict[str, Callable[..., object]]:
        return {self.name: self.function}

    def copied(self) -> "PickledFunction":
        try:
            copy, canonical = _Pickler(self.function), _CanonicalPickler(self.function)
        except Exception as error:  # Pickling runs the user's code, which may raise anything.
            cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            return PickledFunction(self.name, self.origin, problem=cause)
        return PickledFunction(
            self.name,
            self.origin,
            digest=hashlib.sha256(canonical.data).hexdigest(),
            imports=tuple(sorted(canonical.imports)),
            pickled=base64.b64encode(copy.data).decode(),
        )


@dataclass(frozen=True)
class PickledFunction:
    """A function `pickled` in base64 by that version of `python`, or else the `problem` with it."""

    name: str
    origin: str
    digest: str = ""
    imports: tuple[str, ...] = ()
    pickled: str = field(default="", repr=False)
    python: str = _PYTHON
    problem: str | None = None

    def copied(self) -> "PickledFunction":
        return self

    def require_copy(self) -> None:
        if self.problem:
            raise InputError(
                self.origin,
                f"cannot be copied for a study or a testbed ({self.problem}). Let it make or load "
                "that object itself, or give it as a file.",
            )

    def load(self) -> dict[str, Callable[..., object]]:
        self.require_copy()
        if self.python != _PYTHON:
            problem = f"is from Python {self.python}, and a worker has {_PYTHON}."
            raise InputError(self.origin, f"{problem} Give both the same version.")
        try:
            return {self.name: pickle.loads(base64.b64decode(self.pickled))}
        except Exception as error:  # Unpickling imports modules, which may raise anything.
            raise InputError(self.origin, f"does not load: {raised(error)} Mend it.") from None


class _LimitedBuffer(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > MOST_MIB << 20:
            raise ValueError(f"with what it reads, it is over the limit of {MOST_MIB} MiB")
        return super().write(data)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles a policy into `data`, with copies of all the user's code that it reaches.

    `imports` are the top-level modules that it only names.
    """

    def __init__(self, policy: object) -> None:
        buffer = _LimitedBuffer()
        super().__init__(buffer)
        self.imports: set[str] = set()
        self._modules_met: set[str] = set()
        self._by_value: list[ModuleType] = []
        try:
            self.dump(policy)
        finally:
            for module in self._by_value:
                cloudpickle.unregister_pickle_by_value(module)
        self.data = buffer.getvalue()

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, ModuleType):
            self._meet(part.__name__)
        elif isinstance(part, type | FunctionType | _lru_cache_wrapper):
            self._meet(getattr(part, "__module__", None) or "")
        if isinstance(part, _lru_cache_wrapper) and is_users(part.__module__.partition(".")[0]):
            # It would be pickled by its name, which no worker knows.
            return _cached, (part.__wrapped__, part.cache_parameters())
        if type(part) is cached_property:  # Up to Python 3.11 it holds a lock.
            return cached_property, (part.func,), {"attrname": part.attrname}
        reduced = super().reducer_override(part)
        if isinstance(part, type) and reduced is not NotImplemented and len(reduced) > 2:
            # cloudpickle tags a class, to give the very same one back in this process. With no
            # tag, each run gets a class of its own, and the caller's is left alone.
            make, (*arguments, _tag, extra), *state = reduced
            return make, (*arguments, None, extra), *state
        return reduced

    def _meet(self, module_name: str) -> None:
        """Have a module of the user's copied, where cloudpickle would only name it."""
        module, top_level = sys.modules.get(module_name), module_name.partition(".")[0]
        if module is None or module_name in self._modules_met or top_level == "__main__":
            return
        self._modules_met.add(module_name)
        is_python = (getattr(module, "__file__", None) or "").endswith(".py")
        if not (is_python and is_users(top_level)):
            self.imports.add(top_level)
        elif module_name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._by_value.append(module)


class _CanonicalPickler(_Pickler):
    """Gives the same `data` for the same code and values in any process. It cannot be loaded."""

    def persistent_id(self, part: object) -> object:
        if isinstance(part, CodeType):
            self.imports.update(
                instruction.argval.partition(".")[0]
                for instruction in dis.get_instructions(part)
                if instruction.opname == "IMPORT_NAME" and instruction.argval
            )
            return tuple(getattr(part, name) for name in _CODE_PARTS)
        if type(part) in (set, frozenset):  # A set's order depends on the process.
            return sorted(part, key=repr)  # type: ignore[call-overload]
        if type(part) is str:  # Equal strings are pickled once or twice, as they share an address.
            return part.encode(errors="surrogatepass")
        return None


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)
