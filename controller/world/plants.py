"""Each router's ratings, and the names by which a series of output can find it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats
from controller.inputs.topology.map import Map
from controller.inputs.topology.names import site_key
from controller.world.network import Network


@dataclass(frozen=True, eq=False)
class Plants:
    """By router. `ratings_w` has a row for sun and one for wind, with 0 for a blank."""

    names: tuple[str, ...]
    cities: tuple[str, ...]
    zones: Sequence[str | None]
    ratings_w: Floats
    rated: Bools
    full_draw_w: Floats
    on_globe: bool

    @classmethod
    def of(
        cls, found: Map, network: Network, zones: Sequence[str | None], full_draw_w: Floats
    ) -> "Plants":
        given = np.array([network.equipped(key, np.nan, 1000) for key in ("solar_kw", "wind_kw")])
        cities = tuple(node.site or name for name, node in found.nodes.items())
        rated, on_globe = ~np.isnan(given).all(axis=0), any(n.place for n in found.nodes.values())
        return cls(network.names, cities, zones, np.nan_to_num(given), rated, full_draw_w, on_globe)

    def knows(self, place: str) -> bool:
        return site_key(place) in self._sites or site_key(place) in self._zones

    def at_site(self, place: str) -> list[int]:
        return self._sites.get(site_key(place), [])

    def in_zone(self, place: str) -> list[int]:
        return self._zones.get(site_key(place), [])

    def shares(self, routers: Sequence[int]) -> Floats:
        """Of what their cities have, by full draw."""
        _, city = np.unique([self.cities[router] for router in routers], return_inverse=True)
        draw_w = np.maximum(self.full_draw_w[list(routers)], 1e-9)
        return np.asarray(draw_w / np.bincount(city, draw_w)[city])

    def listed(self, routers: Sequence[int]) -> list[str]:
        """Their cities, each once."""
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
