"""Which modules are the user's own, as against Sunward's, Python's and installed libraries'."""

import ast
import json
import os
import re
import sys
from collections.abc import Iterator, Mapping
from functools import lru_cache
from importlib.metadata import Distribution, distributions, packages_distributions
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from common.registry import AnyPlugin, Installed

SUNWARDS_PACKAGES = ("common", "weather", "agents", "controller", "emulation", "sunward")


class UserCode(NamedTuple):
    """Top-level `modules` of the user's, their `files` by name, and the `libraries` they use."""

    modules: set[str]
    files: dict[str, Path]
    libraries: set[str]


def code_of(plugin: AnyPlugin) -> UserCode:
    """The user's modules that a plug-in imports, with all of the user's that they import in turn.

    The modules of an installed plug-in's own package count as the user's too.
    """
    found = UserCode(set(), {}, set())
    if isinstance(plugin, Installed):
        waiting, package = [top_level_of(plugin)], plugin.package
    else:
        waiting, package = list(plugin.imports), None
    seen = {*SUNWARDS_PACKAGES, *sys.stdlib_module_names, "__main__"}
    owners = _owners() if not seen.issuperset(waiting) else {}
    for name in waiting:
        if name not in seen and set(owners.get(name, ())) <= {package}:
            files = files_of(name)
            found.modules.add(name)
            found.files.update(files)
            sources = (file.read_bytes() for file in files.values() if file.suffix == ".py")
            waiting += sorted({other for source in sources for other in imported_by(source)})
        elif name not in seen:
            found.libraries.update(owners[name])
        seen.add(name)
    return found


def top_level_of(plugin: Installed) -> str:
    return re.split("[.: ]", plugin.value)[0]


def is_users(top_level_module: str) -> bool:
    known = top_level_module in SUNWARDS_PACKAGES or top_level_module in sys.stdlib_module_names
    return not known and top_level_module not in _owners()


@lru_cache(maxsize=512)  # Each run of a study asks again.
def imported_by(source: str | bytes) -> tuple[str, ...]:
    """The top-level modules that some source imports, in its functions too."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # A file that does not parse cannot be running either.
        return ()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [
        node.module
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module and not node.level
    ]
    return tuple(sorted({name.partition(".")[0] for name in names}))


def files_of(module: str) -> dict[str, Path]:
    """A module's files, by their paths from the module on, which no install location changes."""
    try:
        spec = find_spec(module)
    except ValueError:  # The module was made in memory.
        spec = None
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


def _owners() -> Mapping[str, list[str]]:
    """The installed libraries that own each top-level module."""
    records = (path for folder in sys.path for path in Path(folder).glob("*-info"))
    return _owners_among(frozenset(records))


@lru_cache(maxsize=1)
def _owners_among(_records: frozenset[Path]) -> Mapping[str, list[str]]:
    """Reading every package's record is slow, so it is done again only after an install."""
    edited = {package.name for package in distributions() if _is_editable(package)}
    return {
        module: libraries
        for module, packages in packages_distributions().items()
        if (libraries := [package for package in packages if package not in edited])
    }


def _is_editable(package: Distribution) -> bool:
    """Whether `pip install -e` installed it, so that its code changes under the same version."""
    origin = json.loads(package.read_text("direct_url.json") or "{}")
    return bool(origin.get("dir_info", {}).get("editable"))
