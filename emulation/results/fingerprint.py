"""Digests of all that decides a simulation: its settings, its files and the code that runs it."""

import ast
import hashlib
import json
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import packages_distributions, version
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path

from common.files import stamp_of
from common.registry import PluginFile
from controller.inputs.input_files import file_digest
from controller.planning.policies import POLICIES, chosen_policies
from controller.scenario.model import Scenario
from controller.world.world import Digests, World
from emulation.results.result import Inputs

_PACKAGES = ("common", "weather", "agents", "controller", "emulation", "sunward")
_LIBRARIES = ("highspy", "networkx", "numba", "numpy", "scipy", "topohub")
# Each chosen policy has its scenario key, its name, and its plug-in file if it is from one.
Chosen = tuple[tuple[str, str, PluginFile | None], ...]
_version = cache(version)


def chosen(scenario: Scenario) -> Chosen:
    named = chosen_policies(scenario).items()
    return tuple((key, name, POLICIES[key].file(name)) for key, name in named)


def inputs_digest(scenario: Scenario, files: Digests, code: str) -> str:
    return _digest([code, scenario.model_dump_json()], files)


def inputs_of(world: World) -> Inputs:
    """The record of what makes a world's result, with its files as they were when read."""
    policies = chosen(world.scenario)
    return Inputs(
        files=world.files | plugin_digests(policies),
        versions={name: _version(name) for name in ("sunward", *_LIBRARIES)},
        code=running_code_digest(policies),
    )


def plugin_digests(policies: Chosen) -> Digests:
    files = (file for *_, file in policies if file)
    return {path: hashlib.sha256(source.encode()).hexdigest() for path, source in files}


def code_digest(policies: Chosen) -> str:
    """A digest of Sunward's code and of the chosen plug-ins, as they are on disk now."""
    files = {name: file for package in _PACKAGES for name, file in _files_of(package).items()}
    libraries = set(_LIBRARIES)
    words = []
    roots: list[tuple[list[str], str | None]] = []
    for key, name, file in policies:
        if file:
            words.append(file.source)
            roots.append((sorted(set(_imported_by(file.source))), None))
        elif point := POLICIES[key].entry_point(name):
            words.append(point.value)
            roots.append(
                ([point.module.partition(".")[0]], point.dist.name if point.dist else None)
            )
    for modules, package in roots:
        plug_in_files, used = _code_of(modules, package)
        files |= plug_in_files
        libraries |= used
    versions = [f"{library} {_version(library)}" for library in sorted(libraries)]
    digests = {name: file_digest(file, stamp_of(file)) for name, file in files.items()}
    return _digest([*versions, *words], digests)


@cache
def running_code_digest(policies: Chosen) -> str:
    """The code's digest as this process first found it, as Python does not reload changed files."""
    return code_digest(policies)


def _code_of(modules: list[str], package: str | None) -> tuple[dict[str, Path], set[str]]:
    """The files of a user's modules and of all the user's that they import, and the libraries used.

    A module is the user's if no installed package owns it, or only the plug-in's own `package`.
    """
    owners = packages_distributions()
    files: dict[str, Path] = {}
    libraries: set[str] = set()
    waiting = list(modules)
    seen = {*_PACKAGES, *sys.stdlib_module_names}
    for name in waiting:
        if name not in seen and set(owners.get(name, ())) <= {package}:
            found = _files_of(name)
            files |= found
            sources = (file.read_bytes() for file in found.values() if file.suffix == ".py")
            waiting += sorted({other for source in sources for other in _imported_by(source)})
        elif name not in seen:
            libraries.update(owners[name])
        seen.add(name)
    return files, libraries


def _imported_by(source: str | bytes) -> Iterator[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # A file that does not parse cannot be running either.
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _files_of(module: str) -> dict[str, Path]:
    """A module's files, by their paths from the module on, which no install location changes."""
    spec = find_spec(module) if module != "__main__" else None
    places = list(spec.submodule_search_locations or filter(None, [spec.origin])) if spec else []
    return {
        str(file)[len(str(place)) - len(place.name) :]: file
        for place in map(Path, places)
        for file in (_files_under(place) if place.is_dir() else [place])
        if file.is_file()
    }


def _files_under(folder: Path) -> Iterator[Path]:
    """All that a folder and its subfolders hold but for bytecode, in the order of their paths."""
    for entry in sorted(os.scandir(folder), key=attrgetter("name")):
        if not entry.is_dir(follow_symlinks=False):
            yield folder / entry.name
        elif entry.name != "__pycache__":
            yield from _files_under(folder / entry.name)


def _digest(words: Iterable[str], files: Digests) -> str:
    return hashlib.sha256(json.dumps([list(words), files]).encode()).hexdigest()[:24]
