"""What each site of a scenario was given, and from where. Nothing is run."""

from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from common.inputs.text import read_text
from common.minutes import MINUTES_PER_HOUR
from common.shown import Shown
from common.units import SECONDS_PER_HOUR
from controller.backends.status import Probe
from controller.inputs.sites.equipment import PER_MACHINE
from controller.planning.policies import idle_settings
from controller.scenario.keys import is_among
from controller.scenario.loader import scenario_path
from controller.scenario.model import Scenario
from controller.scenario.sections import SiteSection
from controller.scenario.toml import line_of
from controller.world.sites import POSITION, Site
from controller.world.world import World

Role = Literal["server", "client"]


class Given(BaseModel):
    """One of a site's values, with the place where the user can change it.

    `source` is a file, `default`, or what changed the scenario. `key` is the scenario's key, if the
    value comes from one.
    """

    value: int | float | str | list[float]
    source: str
    line: int | None = None
    key: str | None = None


class WeatherSource(BaseModel):
    """Where a site's sun or wind comes from. `km` is null for a source that has no position."""

    name: str
    km: float | None


class SiteCheck(BaseModel):
    """What one site, a city or a router, was given.

    `given` has the keys of `[sites.NAME]` that count for the site, and `capacity` where its supply
    is sized by its draw. `sun` and `wind` are the sources of the router that is farthest from its
    source, and null where the site has no such supply.
    """

    routers: list[str]
    roles: list[Role]
    given: dict[str, Given]
    full_draw_kw: float
    mean_supply_kw: float
    sun: WeatherSource | None
    wind: WeatherSource | None


class Check(Shown, BaseModel):
    """Where Prometheus was asked, `readings` and `past_days` are as in a `Probe`."""

    routers: int
    links: int
    hours: int
    sites: dict[str, SiteCheck]
    notes: list[str]
    step_minutes: int = MINUTES_PER_HOUR
    interval_minutes: int = MINUTES_PER_HOUR
    has_map: bool = True
    readings: dict[str, dict[str, float | None]] | None = None
    past_days: float | None = None


def check_world(
    world: World,
    source: Scenario | str | Path,
    changes: Collection[str],
    changed_by: str,
    probe: Probe | None = None,
) -> Check:
    """Trace each site's values to their sources.

    `source` is what the scenario was loaded from, and `changes` are the keys set over that.
    `changed_by` is shown as the source of those keys.
    """
    network = world.network
    tracer = _Tracer(world, source, changes, changed_by)
    routers_of: dict[str, list[int]] = {}
    for router, name in enumerate(world.sites.names):
        routers_of.setdefault(name, []).append(router)
    hosts: dict[Role, Collection[int]] = {"server": network.servers, "client": network.clients}
    hours = world.scenario.hours_of_year()
    return Check(
        routers=network.size,
        links=int(network.members.sum()),
        hours=world.scenario.weather.hours,
        sites={
            name: SiteCheck(
                routers=network.named(routers),
                roles=[role for role, at in hosts.items() if any(n in at for n in routers)],
                given=tracer.given(routers),
                full_draw_kw=world.full_draw_w[routers].sum() / 1e3,
                mean_supply_kw=world.climate.mean_supply_w[routers].sum() / 1e3,
                sun=_farthest(world, routers, "sun", hours),
                wind=_farthest(world, routers, "wind", hours),
            )
            for name, routers in sorted(routers_of.items())
        },
        notes=[
            *world.notes,
            *world.calendar_notes(),
            *idle_settings(world.scenario, network),
            *(probe.notes if probe else ()),
        ],
        step_minutes=world.scenario.weather.step_minutes,
        interval_minutes=world.scenario.interval_minutes,
        has_map=network.has_map,
        readings=probe.readings if probe else None,
        past_days=probe.past_days if probe else None,
    )


def _farthest(
    world: World, routers: list[int], kind: str, hours: list[int]
) -> WeatherSource | None:
    found = filter(None, (world.climate.origins(router, hours).get(kind) for router in routers))
    name, km = max(found, key=lambda origin: origin[1] or 0, default=(None, None))
    return None if name is None else WeatherSource(name=name, km=km)


class _Tracer:
    """Follows each value back to the place where the user can change it."""

    def __init__(
        self, world: World, source: Scenario | str | Path, changes: Collection[str], changed_by: str
    ) -> None:
        self._world = world
        self._changes = changes
        self._changed_by = changed_by
        self._text = None if isinstance(source, Scenario) else read_text(scenario_path(source))
        self._place = cache(self._place_of)

    def given(self, routers: list[int]) -> dict[str, Given]:
        found = {
            key: self._from_key(setting, value) for key, setting, value in self._blanks(routers)
        }
        for key in SiteSection.model_fields:
            givers = (self._world.sites.giver(router, key) for router in routers)
            if site := next(filter(None, givers), None):
                found[key] = self._from_site(site, key, routers)
        return {key: found[key] for key in (*SiteSection.model_fields, "capacity") if key in found}

    def _from_site(self, site: Site, key: str, routers: list[int]) -> Given:
        value = site.values[key]
        source, line = site.origins[key]
        if key not in (*POSITION, "zone", *PER_MACHINE):
            # Of what a city has, only a part may fall to these routers.
            parts = self._world.network.equipped(key, np.nan)[routers]
            if not np.isnan(parts).all():
                value = type(value)(float(f"{np.nansum(parts):.12g}"))
        if line is None and source.startswith("sites.") and source.endswith(f".{key}"):
            return self._from_key(source, value)
        return Given(value=value, source=source, line=line)

    def _blanks(self, routers: list[int]) -> Iterator[tuple[str, str, Any]]:
        """Yield what counts where a site says nothing: its key, the scenario's key, the value."""
        world = self._world
        network, scenario = world.network, world.scenario
        serving = scenario.serving
        servers = int(np.isin(routers, network.servers).sum())
        if servers:
            yield "machines", "serving.machines", serving.machines * servers
        if servers and world.machines.exist:
            yield "idle_w", "serving.idle_w", serving.idle_w
            yield "full_w", "serving.full_w", serving.full_w
            if per_s := serving.machine_requests_per_s:
                yield "machine_requests_per_s", "serving.machine_requests_per_s", per_s
            else:
                per_s = serving.requests_per_machine_hour / SECONDS_PER_HOUR
                yield "machine_requests_per_s", "serving.requests_per_machine_hour", per_s
        if fitted := int((world.batteries.capacity_j[routers] > 0).sum()):
            yield "battery_kwh", "battery.capacity_kwh", scenario.battery.capacity_kwh * fitted
            yield "battery_kw", "battery.power_w", scenario.battery.power_w / 1e3 * fitted
        if clients := int(np.isin(routers, network.clients).sum()):
            if trace := scenario.demand.trace:
                yield "requests_per_s", "demand.trace", Path(trace).name
            else:
                per_s = scenario.demand.requests_per_client_hour * clients / SECONDS_PER_HOUR
                yield "requests_per_s", "demand.requests_per_client_hour", per_s
        climate = world.climate
        if any(
            climate.peaks_w[:, router].any()
            and not climate.plants.rated[router]
            # A source that names a router is measured output, which needs no capacity.
            and climate.sources[router].router is None
            for router in routers
        ):
            yield "capacity", "supply.capacity", scenario.supply.capacity

    def _from_key(self, key: str, value: Any) -> Given:
        source, line = self._place(key)
        return Given(value=value, source=source, line=line, key=key)

    def _place_of(self, key: str) -> tuple[str, int | None]:
        if is_among(key, self._changes):
            return self._changed_by, None
        if self._text and (line := line_of(self._text, key)):
            return self._text.source, line
        if key.startswith("sites.") or self._world.scenario.value(key) != Scenario().value(key):
            return "scenario", None
        return "default", None
