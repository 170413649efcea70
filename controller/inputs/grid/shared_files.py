"""One file may hold supply, carbon and prices, and each reader must leave the others' columns."""

from collections.abc import Callable, Iterable
from pathlib import Path

from common.inputs.column_names import named_among
from common.inputs.text import files_in
from controller.inputs.grid.carbon import CARBON
from controller.inputs.grid.kind import Kind
from controller.inputs.grid.prices import PRICE
from controller.scenario.model import Scenario


def files_of(kind: Kind, scenario: Scenario) -> list[Path]:
    return _files(kind.section(scenario).paths, kind.key)


def read_by_grid(path: Path, scenario: Scenario) -> Callable[[str], bool]:
    """A test of whether a heading in a file of supply is there for its carbon or its prices."""
    kinds = _kinds_in(path, scenario)
    return lambda heading: any(_is_for(kind, heading, scenario) for kind in kinds)


def read_by_other(reader: Kind, path: Path, scenario: Scenario) -> Callable[[str], bool]:
    """A test of whether a heading is of the other kind, if that kind is read from this file too."""
    kinds = [kind for kind in _kinds_in(path, scenario) if kind is not reader]
    return lambda heading: any(
        _is_for(kind, heading, scenario) or kind.has_unit(heading) for kind in kinds
    )


def names_left_out(kind: Kind, path: Path, scenario: Scenario) -> bool:
    """Whether this kind's reader is the file's first, which alone names the columns left out."""
    if kind is CARBON:
        return str(path) not in scenario.supply.paths
    return path not in (*_files(scenario.supply.paths, "output"), *files_of(CARBON, scenario))


def _is_for(kind: Kind, heading: str, scenario: Scenario) -> bool:
    named = named_among(kind.section(scenario).columns, [heading], f"{kind.key}.columns")
    return kind.is_own(heading) or bool(named)


def _kinds_in(path: Path, scenario: Scenario) -> list[Kind]:
    return [kind for kind in (CARBON, PRICE) if path in files_of(kind, scenario)]


def _files(paths: Iterable[str], what: str) -> list[Path]:
    return [path for given in paths for path in files_in(Path(given), what)]
