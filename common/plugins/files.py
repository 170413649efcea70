"""A plug-in that is a Python file, with no package. Its public functions are its policies."""

import hashlib
import inspect
import linecache
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from common.errors import InputError, raised
from common.inputs.text import read_text
from common.plugins.user_code import imported_by

_MOST_MIB = 1


@dataclass(frozen=True)
class PluginFile:
    """A file with its source, so that workers and a testbed are blind to later edits."""

    path: str
    source: str

    @classmethod
    def read(cls, path: Path) -> "PluginFile":
        if path.suffix != ".py":
            raise InputError(str(path), "is not a Python file. Give one whose name ends in .py.")
        return cls(str(path.resolve()), read_text(path, _MOST_MIB).content)

    @property
    def origin(self) -> str:
        return self.path

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source.encode()).hexdigest()

    @property
    def imports(self) -> tuple[str, ...]:
        return imported_by(self.source)

    def copied(self) -> "PluginFile":
        return self

    def load(self) -> dict[str, Callable[..., object]]:
        module = self._executed()
        found = {
            name.replace("_", "-"): value
            for name, value in vars(module).items()
            if not name.startswith("_") and callable(value) and inspect.getmodule(value) is module
        }
        if not found:
            raise InputError(self.path, "defines no public function or class. Add a policy to it.")
        return found

    def let_import_beside_it(self) -> None:
        """Let `import` find the files in its folder. They come last, to hide no other module."""
        if (folder := str(Path(self.path).parent)) not in sys.path:
            sys.path.append(folder)

    def _executed(self) -> ModuleType:
        path, source = self.path, self.source
        module = ModuleType(f"sunward_plugin_{Path(path).stem}")
        module.__file__ = path
        sys.modules[module.__name__] = module
        linecache.cache[path] = len(source), None, source.splitlines(True), path
        self.let_import_beside_it()
        try:
            code = compile(source, path, "exec")
        except SyntaxError as error:
            raise InputError(path, f"is not valid Python: {error.msg}.", error.lineno) from None
        try:
            exec(code, vars(module))
        except (Exception, SystemExit) as error:
            # Loading runs the user's code, which may raise anything.
            raise InputError(path, f"does not load: {raised(error)} Mend it.") from None
        return module
