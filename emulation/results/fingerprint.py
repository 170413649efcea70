"""Digests of all that decides a simulation: its settings, its files and the code that runs it."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from importlib.metadata import packages_distributions, version
from importlib.util import find_spec
from pathlib import Path

from common.registry import PluginFile
from controller.planning.policies import POLICIES, chosen_policies
from controller.scenario.loader import input_paths
from controller.scenario.model import Scenario
from emulation.results.result import Inputs

_PACKAGES = ("common", "weather", "agents", "controller", "emulation", "sunward")
_LIBRARIES = ("highspy", "networkx", "numba", "numpy", "scipy", "topohub")
# Of each chosen policy: the scenario key, its name, and its plug-in file if it is from one.
Chosen = tuple[tuple[str, str, PluginFile | None], ...]
_version = cache(version)


def chosen(scenario: Scenario) -> Chosen:
    named = chosen_policies(scenario).items()
    return tuple((key, name, POLICIES[key].file(name)) for key, name in named)


def inputs_digest(scenario: Scenario, code: str) -> str:
    return _digest([code, scenario.model_dump_json()], _input_files(scenario))


def inputs_of(scenario: Scenario) -> Inputs:
    """For a result's record."""
    files = {str(file): _current_digest(file).hex() for file in _input_files(scenario)}
    for path, source in _plugin_files(chosen(scenario)):
        files[path] = hashlib.sha256(source.encode()).hexdigest()
    return Inputs(
        files=files,
        versions={name: _version(name) for name in ("sunward", *_LIBRARIES)},
        code=running_code_digest(chosen(scenario)),
    )


def _input_files(scenario: Scenario) -> list[Path]:
    return [file for path in input_paths(scenario) for file in _files_at(path, nested=False)]


def code_digest(policies: Chosen) -> str:
    """Of Sunward and the plug-ins among the policies, as they are on disk now."""
    files = [file for package in _PACKAGES for file in _files_of(package)]
    libraries, words = set(_LIBRARIES), []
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
        files += plug_in_files
        libraries |= used
    versions = [f"{library} {_version(library)}" for library in sorted(libraries)]
    return _digest([*versions, *words], files)


def _plugin_files(policies: Chosen) -> list[PluginFile]:
    return [file for *_, file in policies if file]


@cache
def running_code_digest(policies: Chosen) -> str:
    """As this process first found it. Python does not load a module again when its file changes."""
    return code_digest(policies)


def _code_of(modules: list[str], package: str | None) -> tuple[list[Path], set[str]]:
    """The files of the user's modules, from these on through their imports, and the libraries."""
    owners = packages_distributions()
    files: list[Path] = []
    libraries: set[str] = set()
    waiting, seen = list(modules), {*_PACKAGES, *sys.stdlib_module_names}
    for name in waiting:
        if name not in seen and set(owners.get(name, ())) <= {package}:
            files += (found := _files_of(name))
            sources = (file.read_bytes() for file in found if file.suffix == ".py")
            waiting += sorted({other for source in sources for other in _imported_by(source)})
        elif name not in seen:
            libraries.update(owners[name])
        seen.add(name)
    return files, libraries


def _imported_by(source: str | bytes) -> Iterator[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # then it cannot be running either
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _files_of(module: str) -> list[Path]:
    spec = find_spec(module) if module != "__main__" else None
    places = list(spec.submodule_search_locations or filter(None, [spec.origin])) if spec else []
    return [file for place in places for file in _files_at(Path(place), nested=True)]


def _files_at(path: Path, nested: bool) -> list[Path]:
    found = sorted(path.rglob("*") if nested else path.iterdir()) if path.is_dir() else [path]
    return [file for file in found if file.is_file() and file.parent.name != "__pycache__"]


def _digest(words: Iterable[str], files: Iterable[Path]) -> str:
    digest = hashlib.sha256("\0".join(words).encode())
    for file in files:
        digest.update(_current_digest(file))
    return digest.hexdigest()[:24]


def _current_digest(file: Path) -> bytes:
    status = file.stat()
    return _file_digest(file, status.st_ctime_ns, status.st_size)


@lru_cache(maxsize=4096)
def _file_digest(path: Path, changed_ns: int, size: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
