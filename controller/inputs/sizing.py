"""Each router's panels and turbines: as rated, as measured, or sized by `supply.capacity`.

Every size goes by hourly means, so that the step does not change a site's equipment.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from common.arrays import Bools, Floats
from common.errors import InputError
from controller.scenario.sections import BUNDLED_WEATHER, SupplySection
from controller.world.plants import Plants
from weather.places import Place
from weather.stations import Sources, Station, choose_sources
from weather.supply import Equipment, Sizer
from weather.turbines import load_turbine
from weather.year import HOURS_PER_YEAR


def measured_peaks(
    plants: Plants, places: Sequence[Place], measured: Sequence[Station]
) -> tuple[Floats, Bools]:
    """Each router's rating or else its measured peak, and whether its output is measured.

    Both have a row for sun and one for wind.
    """
    peaks_w = plants.ratings_w.copy()
    is_measured = np.zeros(peaks_w.shape, dtype=bool)
    if not measured:
        return peaks_w, is_measured
    for router, name in enumerate(plants.names):
        year = choose_sources(name, places[router], measured).year(HOURS_PER_YEAR)
        for kind, output_w in enumerate((year.solar_w, year.wind_w)):
            is_measured[kind, router] = output_w is not None
            if output_w is not None and not plants.ratings_w[kind, router]:
                peaks_w[kind, router] = output_w.max()
    return peaks_w, is_measured


def require_weather(
    supply: SupplySection,
    names: Sequence[str],
    sources: Sequence[Sources],
    sized: Bools,
    by_rating: Bools,
) -> None:
    """Raise unless each router has a whole year of the sun and the wind that it needs."""
    for router, (name, chosen) in enumerate(zip(names, sources, strict=True)):
        for stations, quantity, share_without, rated, key in (
            (chosen.sun, "GHI", 1, by_rating[0], "solar_kw"),
            (chosen.wind, "wind speed", 0, by_rating[1], "wind_kw"),
        ):
            by_share = sized[router] and supply.wind_share != share_without
            if not stations and (by_share or rated[router]):
                fix = f"set supply.wind_share to {share_without}" if by_share else f"drop its {key}"
                raise InputError(
                    "weather.files",
                    f"no file gives {name} a whole year of {quantity}. Add one, add "
                    f'"{BUNDLED_WEATHER}", or {fix}.',
                )


def equip(
    supply: SupplySection, sources: Sequence[Sources], plants: Plants, peaks_w: Floats, sized: Bools
) -> Iterator[tuple[Equipment, float]]:
    """Each router's equipment, and wind's share in it."""
    turbine = load_turbine(supply.turbine)
    if isinstance(supply.capacity, list):
        low, high = supply.capacity
        capacities = np.random.default_rng(supply.seed).uniform(low, high, len(sources))
    else:
        capacities = np.full(len(sources), supply.capacity)

    @cache
    def sizer(chosen: Sources) -> Sizer:
        # A short trace, such as a storm, is an event to be met with the usual equipment.
        year = Sources(chosen.sun[:1], chosen.wind[:1]).year(HOURS_PER_YEAR)
        return Sizer(year, turbine, supply.hub_height_m)

    @cache
    def wind_share(chosen: Sources, capacity: float) -> float:
        if supply.wind_share == "optimal":
            return sizer(chosen).best_wind_share(capacity)
        return supply.wind_share

    for router, (chosen, capacity) in enumerate(zip(sources, capacities.tolist(), strict=True)):
        if sized[router]:
            share = wind_share(chosen, capacity)
            yield sizer(chosen).size(share, capacity * float(plants.full_draw_w[router])), share
        else:
            solar_w, wind_w = peaks_w[:, router].tolist()
            equipment = Equipment(turbine, supply.hub_height_m).rated(solar_w, wind_w)
            yield equipment, wind_w / (solar_w + wind_w or 1)
