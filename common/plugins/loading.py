"""Offering plug-ins to the registries: for the rest of the process, or afresh for one run."""

import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import Context, copy_context
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from common.errors import InputError, SunwardError
from common.plugins.files import PluginFile
from common.plugins.functions import PluginFunction
from common.plugins.user_code import UserCode, user_code
from common.registry import LOADED, AnyPlugin, Installed, Loaded, Offer, Plugin

Function = Callable[..., object]

_loading = threading.RLock()


def offer_all(files: Iterable[str | Path], functions: Mapping[str, Function]) -> None:
    """Run the files, and offer their policies and the functions. No two may have the same name.

    A function is offered as it is, so that its caller sees what it does to its globals.
    """
    with _loading:
        read = dict.fromkeys(PluginFile.read(Path(path)) for path in files)
        found: list[tuple[Plugin, dict[str, Function]]] = [(file, file.load()) for file in read]
        found += [(PluginFunction.of(name, each), {name: each}) for name, each in functions.items()]
        owners: dict[str, str] = {}
        for plugin, policies in found:
            for name in policies:
                if (owner := owners.setdefault(name, plugin.origin)) != plugin.origin:
                    problem = f"offers {name!r}, and so does {owner}. Rename one."
                    raise InputError(plugin.origin, problem)
        for plugin, policies in found:
            _offer(plugin, policies)


def load_all(plugins: Iterable[AnyPlugin]) -> None:
    """Load plug-ins that were read elsewhere."""
    with _loading:
        for plugin in plugins:
            if not isinstance(plugin, Installed):
                _offer(plugin, plugin.load())
                continue
            try:
                plugin.load()
            except ValueError as error:
                raise SunwardError(str(error)) from None


@contextmanager
def afresh(plugins: Iterable[AnyPlugin]) -> Iterator[None]:
    """Offer only these plug-ins inside the block, with globals that no other run has touched.

    The user's modules that they import are imported anew too, and put back afterwards.
    """
    plugins = list(plugins)
    modules = {name for plugin in plugins for name in code_of(plugin).modules}
    outer = LOADED.set(Loaded())
    set_aside: dict[str, ModuleType] = {}
    try:
        with _loading:
            set_aside = _forget(modules)
            load_all(plugins)
        yield
    finally:
        with _loading:
            _forget(modules)
            sys.modules.update(set_aside)
        LOADED.reset(outer)


def pinned() -> Context:
    """A context that keeps the plug-ins that are offered now, whatever is offered later."""
    context, loaded = copy_context(), LOADED.get()
    context.run(LOADED.set, replace(loaded, offers=dict(loaded.offers)))
    return context


def code_of(plugin: AnyPlugin) -> UserCode:
    """The user's modules that a plug-in consists of or imports."""
    if isinstance(plugin, Installed):
        return user_code([re.split("[.: ]", plugin.value)[0]], plugin.package)
    return user_code(plugin.imports)


def _offer(plugin: Plugin, policies: Mapping[str, Function]) -> None:
    """Offer a plug-in's policies in place of all that an earlier version of it offered."""
    offers = LOADED.get().offers
    for name in [name for name, old in offers.items() if old.plugin.origin == plugin.origin]:
        del offers[name]
    offers.update({name: Offer(plugin, policy) for name, policy in policies.items()})


def _forget(top_level: set[str]) -> dict[str, ModuleType]:
    """Take those modules out of Python's table. Compiled ones stay, as they load only once."""
    if not top_level:
        return {}
    return {
        name: sys.modules.pop(name)
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] in top_level
        and (getattr(module, "__file__", None) or ".py").endswith(".py")
    }
