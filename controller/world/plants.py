"""Each router's solar and wind ratings, and the names by which measured output finds it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats
from controller.scenario.sections import SupplySection
from controller.world.sites import site_key
from weather.places import Place


@dataclass(frozen=True, eq=False)
class Plants:
    """The panels and turbines that the sites state. Every sequence is by router.

    `ratings_w` has a row for sun and one for wind, with 0 for a blank. `rated` marks the routers
    that state either rating. `places` has None for a router with no coordinates.
    """

    names: tuple[str, ...]
    cities: tuple[str, ...]
    zones: Sequence[str | None]
    ratings_w: Floats
    rated: Bools
    full_draw_w: Floats
    places: Sequence[Place | None]

    @cached_property
    def on_globe(self) -> bool:
        """Whether the map has coordinates."""
        return any(self.places)

    def sizes_by_capacity(self, supply: SupplySection) -> bool:
        """Whether the routers with no rating and no measured output get a supply."""
        return supply.exists and (supply.size_unrated or not (self.rated.any() or supply.paths))

    def knows(self, place: str) -> bool:
        """Whether a router, a city or a zone has this name."""
        return site_key(place) in self._sites or site_key(place) in self._zones

    def at_site(self, place: str) -> list[int]:
        return self._sites.get(site_key(place), [])

    def in_zone(self, place: str) -> list[int]:
        return self._zones.get(site_key(place), [])

    def shares(self, routers: Sequence[int]) -> Floats:
        """Each router's share of its city's supply, by full draw among these routers."""
        _, city = np.unique([self.cities[router] for router in routers], return_inverse=True)
        draw_w = np.maximum(self.full_draw_w[list(routers)], 1e-9)
        return np.asarray(draw_w / np.bincount(city, draw_w)[city])

    def cities_of(self, routers: Sequence[int]) -> list[str]:
        """The cities of these routers, each named once."""
        return list(dict.fromkeys(self.cities[router] for router in routers))

    @cached_property
    def _sites(self) -> dict[str, list[int]]:
        return _routers_by(self.names) | _routers_by(self.cities)

    @cached_property
    def _zones(self) -> dict[str, list[int]]:
        return _routers_by(self.zones)


def _routers_by(names: Sequence[str | None]) -> dict[str, list[int]]:
    routers: dict[str, list[int]] = {}
    for router, name in enumerate(names):
        if name:
            routers.setdefault(site_key(name), []).append(router)
    return routers
