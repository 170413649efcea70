"""Offering plug-ins to the registries, for the rest of the process."""

import threading
from collections.abc import Callable, Iterable, Mapping
from contextvars import Context, copy_context
from dataclasses import replace
from pathlib import Path

from common.errors import InputError, SunwardError
from common.plugins.files import PluginFile
from common.plugins.functions import PluginFunction
from common.registry import LOADED, AnyPlugin, Installed, Offer, Plugin

Function = Callable[..., object]

# Loading changes Python's table of modules, which all threads share.
LOADING = threading.RLock()


def offer_all(files: Iterable[str | Path], functions: Mapping[str, Function]) -> None:
    """Offer the files' policies, and the functions. No two may have the same name.

    A file is run again only if it has changed.
    """
    plugins: list[Plugin] = [PluginFile.read(Path(path)) for path in files]
    plugins += [PluginFunction(name, function) for name, function in functions.items()]
    with LOADING:
        found = {plugin: _offered_by(plugin) or plugin.load() for plugin in dict.fromkeys(plugins)}
        owners: dict[str, str] = {}
        for plugin, policies in found.items():
            for name in policies:
                if (owner := owners.setdefault(name, plugin.origin)) != plugin.origin:
                    problem = f"offers {name!r}, and so does {owner}. Rename one."
                    raise InputError(plugin.origin, problem)
        for plugin, policies in found.items():
            _offer(plugin, policies)


def load_all(plugins: Iterable[AnyPlugin]) -> None:
    """Load plug-ins that were read elsewhere."""
    with LOADING:
        for plugin in plugins:
            if not isinstance(plugin, Installed):
                _offer(plugin, plugin.load())
                continue
            try:
                plugin.load()
            except ValueError as error:
                raise SunwardError(str(error)) from None


def pinned() -> Context:
    """A context that keeps the plug-ins that are offered now, whatever is offered later."""
    context, loaded = copy_context(), LOADED.get()
    context.run(LOADED.set, replace(loaded, offers=dict(loaded.offers)))
    return context


def _offered_by(plugin: Plugin) -> dict[str, Function]:
    offers = LOADED.get().offers
    return {name: offer.policy for name, offer in offers.items() if offer.plugin == plugin}


def _offer(plugin: Plugin, policies: Mapping[str, Function]) -> None:
    """Offer a plug-in's policies in place of all that an earlier version of it offered."""
    offers = LOADED.get().offers
    for name in [name for name, old in offers.items() if old.plugin.origin == plugin.origin]:
        del offers[name]
    offers.update({name: Offer(plugin, policy) for name, policy in policies.items()})
