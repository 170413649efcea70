"""Digests of all that decides a simulation: its settings, its files and the code that runs it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

from common.files import stamp_of
from common.plugins.user_code import SUNWARDS_PACKAGES, code_of, files_of
from common.registry import LOADED, AnyPlugin, Installed
from controller.inputs.input_files import file_digest
from controller.planning.plugins import plugins_chosen
from controller.scenario.model import Scenario
from controller.world.world import Digests, World
from emulation.results.result import Inputs

_LIBRARIES = ("highspy", "networkx", "numba", "numpy", "scipy", "topohub")
_version = cache(version)


def inputs_digest(scenario: Scenario, files: Digests, code: str, changed: Iterable[object]) -> str:
    """The name of a kept run. `changed` are the globals that a script has set for its plug-ins."""
    return _digest([code, scenario.model_dump_json(), *map(str, changed)], files)


def inputs_of(world: World) -> Inputs:
    """The record of what makes a world's result, with its files as they were when read."""
    plugins = [plugin.copied() for plugin in plugins_chosen(world.scenario)]
    return Inputs(
        files=world.files | plugin_digests(plugins),
        versions={name: _version(name) for name in ("sunward", *_LIBRARIES)},
        code=_running_code_digest(plugins),
    )


def plugin_digests(plugins: Iterable[AnyPlugin]) -> Digests:
    return {each.origin: each.digest for each in plugins if not isinstance(each, Installed)}


def code_digest(plugins: Iterable[AnyPlugin]) -> str:
    """A digest of Sunward's code and of these plug-ins', as they are on disk now."""
    return _digest([_sunwards_digest(), *map(_plugins_digest, plugins)], {})


def _running_code_digest(plugins: Iterable[AnyPlugin]) -> str:
    """The digest of the code as it was loaded, since Python does not reload a changed file."""
    known = LOADED.get().digests
    words = [_running_sunwards_digest()]
    for plugin in plugins:
        key = plugin if isinstance(plugin, Installed) else (plugin.origin, plugin.digest)
        words.append(known.get(key) or known.setdefault(key, _plugins_digest(plugin)))
    return _digest(words, {})


def _sunwards_digest() -> str:
    files = {name: file for each in SUNWARDS_PACKAGES for name, file in files_of(each).items()}
    return _code_digest([], files, _LIBRARIES)


_running_sunwards_digest = cache(_sunwards_digest)


def _plugins_digest(plugin: AnyPlugin) -> str:
    """A digest of a plug-in, the user's modules that it imports, and its libraries' versions."""
    code = code_of(plugin)
    word = plugin.value if isinstance(plugin, Installed) else plugin.digest
    return _code_digest([word], code.files, code.libraries)


def _code_digest(words: list[str], files: Mapping[str, Path], libraries: Iterable[str]) -> str:
    versions = [f"{library} {_version(library)}" for library in sorted(libraries)]
    digests = {name: file_digest(file, stamp_of(file)) for name, file in files.items()}
    return _digest([*versions, *words], digests)


def _digest(words: Iterable[str], files: Digests) -> str:
    return hashlib.sha256(json.dumps([list(words), files]).encode()).hexdigest()[:24]
