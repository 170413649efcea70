"""Policies from a Python file, with no package. Once loaded, they are offered to every registry."""

import inspect
import linecache
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from common.errors import InputError, raised
from common.inputs.text import read_text
from common.registry import OFFERED, Offer, PluginFile, loaded_files

_MOST_MIB = 1


_loading = threading.Lock()


def read_all(paths: Iterable[str | Path]) -> None:
    """Read and load plug-in files. No two of them may offer the same name."""
    owners: dict[str, str] = {}
    for path in paths:
        if Path(path).suffix != ".py":
            raise InputError(str(path), "is not a Python file. Give one whose name ends in .py.")
        file = PluginFile(str(Path(path).resolve()), read_text(Path(path), _MOST_MIB).content)
        for name in load(file):
            if (owner := owners.setdefault(name, file.path)) != file.path:
                raise InputError(str(path), f"offers {name!r}, and so does {owner}. Rename one.")


def load_all(files: Iterable[PluginFile]) -> None:
    """Load plug-in files that another process has read."""
    for file in files:
        load(file)


def load(file: PluginFile) -> list[str]:
    """Run a file once, and return the names that it offers. They replace an earlier version's."""
    with _loading:
        if file not in loaded_files():
            found = _policies_in(file)
            for name in [name for name, old in OFFERED.items() if old.file.path == file.path]:
                del OFFERED[name]
            OFFERED.update(found)
        return [name for name, offer in OFFERED.items() if offer.file == file]


def _policies_in(file: PluginFile) -> dict[str, Offer]:
    module = _executed(file)
    found = {
        name.replace("_", "-"): Offer(file, value)
        for name, value in vars(module).items()
        if not name.startswith("_") and callable(value) and inspect.getmodule(value) is module
    }
    if not found:
        raise InputError(file.path, "defines no public function or class. Add a policy to it.")
    return found


def _executed(file: PluginFile) -> ModuleType:
    module = ModuleType(f"sunward_plugin_{Path(file.path).stem}")
    module.__file__ = file.path
    sys.modules[module.__name__] = module
    linecache.cache[file.path] = len(file.source), None, file.source.splitlines(True), file.path
    # The plug-in may import the files beside it. They come last, so as to hide no other module.
    if (folder := str(Path(file.path).parent)) not in sys.path:
        sys.path.append(folder)
    try:
        code = compile(file.source, file.path, "exec")
    except SyntaxError as error:
        raise InputError(file.path, f"is not valid Python: {error.msg}.", error.lineno) from None
    try:
        exec(code, vars(module))
    except (Exception, SystemExit) as error:
        # Loading runs the user's code, which may raise anything.
        raise InputError(file.path, f"does not load: {raised(error)} Mend it.") from None
    return module
