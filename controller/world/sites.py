"""What the user has at each site, and which routers it applies to."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from common.errors import InputError, excerpt
from weather.places import Place

POSITION = ("latitude", "longitude")


def site_key(name: str) -> str:
    """The form in which names are compared: `San+Jose,+CA` and `san jose, ca` are one site."""
    return re.sub(r"[\s+_,]+", " ", name).strip().casefold()


class Origin(NamedTuple):
    """Where a value was given: a file and its line, or a key of the scenario."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        if not self.line:
            return self.source
        file_name = self.source.rpartition("/")[2]
        return f"{file_name}, line {self.line}"


@dataclass
class Site:
    """The values given for a city or a router, by key of `SiteSection`, and the origin of each."""

    name: str
    origin: Origin
    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)

    @property
    def place(self) -> Place | None:
        if not self.values.keys() >= set(POSITION):
            return None
        return Place(self.values["latitude"], self.values["longitude"])

    @property
    def equipped(self) -> bool:
        return bool(self.values.keys() - POSITION)

    @property
    def only_placed(self) -> bool:
        """Whether the site has only a position, or a position and a zone.

        Such a row may come from a list of cities, which can hold cities that the map lacks, and
        some cities twice.
        """
        return not self.equipped or self.values.keys() == {*POSITION, "zone"}

    def give(self, key: str, value: Any, origin: Origin) -> None:
        self.values[key] = value
        self.origins[key] = origin

    def error(self, problem: str, key: str = "") -> InputError:
        source, line = self.origins.get(key, self.origin)
        return InputError(source, f"{excerpt(self.name)} {problem}", line)


@dataclass(frozen=True)
class Sites:
    """The table of sites, matched to the map's routers.

    `rows` has the sites that apply to each router: the router's own first, and then its city's.
    `names` has the name of the site under which each router is reported.
    """

    rows: Sequence[Sequence[Site]]
    names: tuple[str, ...]

    def giver(self, router: int, key: str) -> Site | None:
        """The site from which a router takes the value of a key, or None if no site gives it."""
        return next((site for site in self.rows[router] if key in site.values), None)

    def groups(self, key: str) -> Iterator[tuple[Site, list[int]]]:
        """Each site that gives this key, with the routers that take the value from that site."""
        groups: dict[str, tuple[Site, list[int]]] = {}
        for router in range(len(self.rows)):
            if site := self.giver(router, key):
                groups.setdefault(site.name, (site, []))[1].append(router)
        return iter(groups.values())

    @property
    def zones(self) -> list[str | None]:
        """Each router's grid zone, or None where no site names one."""
        givers = (self.giver(router, "zone") for router in range(len(self.rows)))
        return [site.values["zone"] if site else None for site in givers]
