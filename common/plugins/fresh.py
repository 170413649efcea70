"""Plug-ins for one run of a study, with globals that no other run has touched."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from common.errors import InputError, raised, some
from common.plain_values import NotPlainError, TooLargeError, from_text, to_text
from common.plugins.files import PluginFile
from common.plugins.loading import LOADING, load_all
from common.plugins.user_code import code_of, top_level_of
from common.registry import LOADED, AnyPlugin, Installed, Loaded

_MOST_BYTES = 16 << 20


class Global(NamedTuple):
    """A plain value, as text, that a module of the user's has in memory and not in its file."""

    module: str
    name: str
    text: str


class FreshStart(NamedTuple):
    """All that a run loads its plug-ins from, in any process.

    The user's modules that they import are imported anew too. A script may have set `changed`
    globals in those, as a way to give settings, and every run begins with these.
    """

    plugins: tuple[AnyPlugin, ...]
    changed: tuple[Global, ...]

    @classmethod
    def of(cls, plugins: Iterable[AnyPlugin]) -> "FreshStart":
        copies = tuple(plugin.copied() for plugin in plugins)
        own = {top_level_of(each) for each in copies if isinstance(each, Installed)}
        with _set_aside(_modules_of(copies)) as modules:
            changed = [
                found
                for name, module in sorted(modules.items())
                if name.partition(".")[0] not in own
                for found in _changed_in(module, _imported(name))
            ]
        return cls(copies, tuple(changed))

    @property
    def notes(self) -> list[str]:
        if not self.changed:
            return []
        names = some([f"{each.module}.{each.name}" for each in self.changed])
        return [f"The run began with {names} as in memory, where a new import gives another value."]

    @contextmanager
    def loaded(self) -> Iterator[None]:
        """Offer only these plug-ins inside the block, each of them newly loaded."""
        for plugin in self.plugins:
            if isinstance(plugin, PluginFile):
                plugin.let_import_beside_it()
        outer = LOADED.set(Loaded())
        try:
            with _set_aside(_modules_of(self.plugins)):
                for module, name, text in self.changed:
                    setattr(_imported(module), name, from_text(text))
                load_all(self.plugins)
                yield
        finally:
            LOADED.reset(outer)


def _modules_of(plugins: Iterable[AnyPlugin]) -> set[str]:
    return {name for plugin in plugins for name in code_of(plugin).modules}


@contextmanager
def _set_aside(top_level: set[str]) -> Iterator[dict[str, ModuleType]]:
    """Hide those modules from `import` inside the block, and yield them by name.

    A policy may import one as it runs, so no other thread loads a plug-in until the block ends.
    """
    with ExitStack() as afterwards:
        modules = {}
        if top_level:
            afterwards.enter_context(LOADING)
            modules = _forget(top_level)
            afterwards.callback(sys.modules.update, modules)
            afterwards.callback(_forget, top_level)
        yield modules


def _forget(top_level: set[str]) -> dict[str, ModuleType]:
    """Take those modules out of Python's table. Compiled ones stay, as they load only once."""
    return {
        name: sys.modules.pop(name)
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] in top_level
        and getattr(module, "__spec__", None)
        and (getattr(module, "__file__", None) or ".py").endswith(".py")
    }


def _imported(name: str) -> ModuleType:
    try:
        return import_module(name)
    except (Exception, SystemExit) as error:  # Importing runs the user's code.
        raise InputError(f"the module {name}", f"does not load: {raised(error)} Mend it.") from None


def _changed_in(module: ModuleType, fresh: ModuleType) -> Iterator[Global]:
    for name, value in vars(module).items():
        text = None if name.startswith("__") else _text_if_plain(value)
        if text is not None and text != _text_if_plain(vars(fresh).get(name, fresh)):
            yield Global(module.__name__, name, text)


def _text_if_plain(value: object) -> str | None:
    try:
        return to_text(value, _MOST_BYTES)
    except (NotPlainError, TooLargeError):
        return None
