"""The keys of a scenario's sections, each with its default and its description.

docs/scenario.md is generated from these. `[caching]` is defined in agents/caching/settings.py,
`[power]` in agents/power.py, an event in events.py, and `[readings]` and `[steering]` in
live_sections.py.
"""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from agents.content import MAX_CATALOGUE
from common.minutes import MINUTES_PER_HOUR
from common.named_columns import DemandColumns, NamedColumns, OutputColumns
from common.section import Section
from common.units import MINUTES_PER_DAY
from common.zones import HOW_TO_WRITE, parse_zone
from controller.scenario.calendar import start_in
from controller.scenario.events import Names
from weather.horizon import MAX_HORIZON_HOURS, Method
from weather.year import HOURS_PER_YEAR

BUNDLED_WEATHER = "bundled"
NO_MAP = "none"
# This profile is a placeholder for a day of video traffic, from midnight on. It has a trough before
# dawn and a peak at night.
DAILY_PROFILE = (6, 4, 3, 2, 2, 2, 3, 4, 5, 6, 6, 7, 7, 7, 7, 8, 8, 9, 10, 11, 12, 12, 11, 8)
_LEAP_YEAR = 2000
_NAMES_COLUMNS = "[Names the columns](meters.md#naming-a-column) to read in `file`."
_TOPOHUB_NAME = re.compile(r"(backbone|caida|gabriel|sndlib|topozoo)(/[\w-]+)+", re.IGNORECASE)


def is_topohub_name(name: str) -> bool:
    return bool(_TOPOHUB_NAME.fullmatch(name))


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) and value not in ("auto", "all") else value


def _as_weather_file(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


def _paths(file: str | list[str] | None) -> list[str]:
    return [file] if isinstance(file, str) and file else list(file or ())


def _moment(value: str) -> str:
    try:
        start_in(_LEAP_YEAR, value)
    except ValueError:
        raise ValueError("must be a time of a year, such as 04-06T00:00.") from None
    return value


def _dividing_an_hour(minutes: int) -> int:
    if minutes < 1 or MINUTES_PER_HOUR % minutes:
        raise ValueError("must divide an hour. Give 1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30 or 60.")
    return minutes


def _time_zone(name: str) -> str:
    if parse_zone(name) is None:
        raise ValueError(f"is no time zone. {HOW_TO_WRITE}")
    return name


def _rising(bounds: list[float]) -> list[float]:
    if bounds[0] > bounds[1]:
        raise ValueError("must give the lower bound first.")
    return bounds


Unplaced = Literal["drop", "neighbours", "error"]
Law = Literal["zipf", "pareto", "bimodal", "equal"]
NoLimit = Literal["none"]
Share = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
UtcOffset = Annotated[float, Field(ge=-12, le=14)]
Capacity = Annotated[float, Field(ge=0, le=1000)]
CapacityRange = Annotated[
    list[Capacity], Field(min_length=2, max_length=2), AfterValidator(_rising)
]
Hosts = Annotated[
    Annotated[int, Field(ge=1)]
    | Annotated[list[str], Field(min_length=1)]
    | Literal["auto", "all"],
    BeforeValidator(_listed, json_schema_input_type=int | Literal["auto", "all"] | str | list[str]),
]


class NetworkSection(Section):
    topology: str = Field(
        "sndlib/janos-us",
        description="A map file, a topohub name, or `none` for [sites with no map](sites.md).",
    )
    sites: str | None = Field(
        None, description="A [table of sites](sites.md): their positions, equipment and demand."
    )
    unplaced: Unplaced = Field(
        "neighbours",
        description="Routers without coordinates: `drop` them, place them amid their "
        "`neighbours`, or stop with an `error`.",
    )
    servers: Hosts = Field(
        "auto",
        description="Routers with an origin server: a list of names, `all`, or how many of the "
        "highest degree. `auto` is the sites with machines, or else one router in seven.",
    )
    clients: Hosts = Field(
        "auto",
        description="Routers with a client: a list of names, `all`, or how many of the lowest "
        "degree, first among those with no server. `auto` is the sites with demand, "
        "or else two routers in seven.",
    )
    link_capacity_mbit_s: Annotated[float, Field(gt=0)] | NoLimit = Field(
        "none", description="What every link can carry each way, in place of the map's capacities."
    )
    round_trips: str | None = Field(
        None,
        description="With no map: a table of `client,server,round_trip_ms`. Without it, round "
        "trips follow from distance.",
    )


class SiteSection(Section):
    """A blank takes the scenario's value. The same names head the columns of `network.sites`."""

    latitude: float | None = Field(None, ge=-90, le=90, description="Degrees north.")
    longitude: float | None = Field(None, ge=-180, le=180, description="Degrees east.")
    machines: int | None = Field(None, ge=0, le=10**6, description="In its pool.")
    idle_w: float | None = Field(None, ge=0, le=1e7, description="Draw of an idle machine.")
    full_w: float | None = Field(None, ge=0, le=1e7, description="Draw of a fully used machine.")
    machine_requests_per_s: float | None = Field(
        None, ge=1e-6, le=1e9, description="The load that fully uses a machine."
    )
    solar_kw: float | None = Field(None, ge=0, le=1e9, description="Peak output of its panels.")
    wind_kw: float | None = Field(None, ge=0, le=1e9, description="Peak output of its turbines.")
    battery_kwh: float | None = Field(None, ge=0, le=1e9, description="Size of its battery.")
    battery_kw: float | None = Field(
        None, ge=0, le=1e6, description="The most that its battery takes or gives."
    )
    requests_per_s: float | None = Field(
        None, ge=0, le=1e9, description="Its clients' mean demand."
    )
    zone: str | None = Field(None, description="Its name in files of supply, carbon and prices.")


class TrafficSection(Section):
    file: str | None = Field(
        None, description="[Traffic matrices](isp.md#traffic): a file, a folder or a topohub name."
    )
    scale: float = Field(1, ge=0, le=1e12, description="Multiplies every rate.")


class WeatherFile(Section):
    path: str
    routers: Names = []
    utc_offset: UtcOffset | None = None


class WeatherSection(Section):
    files: Annotated[
        list[Annotated[WeatherFile, BeforeValidator(_as_weather_file)]],
        BeforeValidator(
            _listed, json_schema_input_type=str | WeatherFile | list[str | WeatherFile]
        ),
    ] = Field(
        [WeatherFile(path=BUNDLED_WEATHER)],
        min_length=1,
        description="Files, folders or `bundled`. An entry may be a table of `path`, the "
        "`routers` that it serves, and a `utc_offset` that overrides the file's.",
    )
    start: Annotated[str, AfterValidator(_moment)] = Field(
        "04-06T00:00",
        description="Month, day and time on the scenario's clock. Its hour is hour 0, and its "
        "[minute](minutes.md#starting-inside-an-hour) must begin a step.",
    )
    hours: int = Field(
        48,
        ge=1,
        le=100 * HOURS_PER_YEAR,
        description="How long to simulate, counted from hour 0. The testbed runs on, unless "
        "`replay.hours` ends it.",
    )
    utc_offset: UtcOffset = Field(-8, description="The scenario's clock, in hours from UTC.")
    warmup_hours: Annotated[int, Field(ge=0, le=HOURS_PER_YEAR)] | Literal["auto"] = Field(
        0,
        description="Simulated before hour 0 and not counted, so that batteries, machines and "
        "caches begin as those hours leave them. `auto` suits the batteries' size.",
    )
    max_gap_hours: float = Field(
        3,
        ge=0,
        le=HOURS_PER_YEAR,
        description="The longest gap in a weather file that is filled. One of over 3 hours takes "
        "the same time of the days around it.",
    )
    step_minutes: Annotated[int, AfterValidator(_dividing_an_hour)] = Field(
        MINUTES_PER_HOUR,
        description="[The step](minutes.md) of the accounts, the batteries and the demand. It "
        "must divide 60.",
    )
    year: int | None = Field(
        None,
        ge=1900,
        le=2500,
        description="The year of `start`, for a run with [real dates](minutes.md#dates-and-zones). "
        "Without it, the year is a typical one, which wraps around.",
    )
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = Field(
        None, description="With `year`: the zone in which times are shown, such as `Europe/Berlin`."
    )
    past_hours: int | None = Field(
        None,
        ge=0,
        le=HOURS_PER_YEAR // 2,
        description="Forecasts of supply, carbon and prices know so many hours before hour 0. "
        "Without it, their past begins on 1 January.",
    )


class SupplySection(Section):
    capacity: Capacity | CapacityRange = Field(
        2.0,
        description="The year's peak supply over a site's full draw. A range such as `[0, 3]` "
        "is drawn from per router. With 0, only rated sites need weather and coordinates.",
    )
    wind_share: Share | Literal["optimal"] = Field(
        "optimal", description="Wind's weight in the mix, from 0 to 1, or `optimal` per site."
    )
    turbine: str = Field("hy5", description="`hy5`, `bestwind30` or a table of a power curve.")
    hub_height_m: float = Field(10, ge=1, le=500, description="Height of the turbines.")
    seed: Seed = Field(1, description="Seeds the capacities drawn from a range.")
    file: str | list[str] | None = Field(
        None,
        description="[Measured output](measured.md#output) in place of weather: a file, a "
        "folder, or a list.",
    )
    size_unrated: bool = Field(
        False,
        description="Sites with no rating in kW get `capacity`, though others have one. Setting "
        "`capacity` turns it on.",
    )
    as_measured: bool = Field(
        False,
        description="Power in `file` stands as it is, whatever the ratings, and no site follows "
        "the weather.",
    )
    columns: OutputColumns = Field(
        [],
        description="[Names the columns](meters.md#naming-a-column) of output, in `file` and in "
        "feeds, where their headings are not understood.",
    )

    @model_validator(mode="before")
    @classmethod
    def _capacity_sizes_unrated_sites(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "capacity" in keys:
            return {"size_unrated": True} | keys
        return keys

    @property
    def paths(self) -> list[str]:
        return _paths(self.file)

    @property
    def exists(self) -> bool:
        """Whether `capacity` can give a site any supply."""
        if self.as_measured:
            return False
        return any(self.capacity) if isinstance(self.capacity, list) else self.capacity > 0


class RoutingSection(Section):
    policy: str = Field(
        "repgbr", description="`repgbr`, `shortest`, `fastest`, `igp` or a plug-in's name."
    )
    alpha: Share = Field(0.3, description="rePGBR's weight on green power: 0 is shortest path.")


class SleepSection(Section):
    policy: str = Field(
        "unused",
        description="`never`, `unused`, `unused-routers`, `consolidate` or a plug-in's name.",
    )
    max_stretch: Annotated[float, Field(ge=1)] | NoLimit = Field(
        1.1, description="For `consolidate`: the limit on stretch, or `none`."
    )
    max_extra_hops: Annotated[int, Field(ge=0, le=10_000)] | NoLimit = Field(
        3,
        description="For `consolidate`: the most that any path may add to its shortest, or `none`.",
    )
    disjoint_paths: bool = Field(
        False,
        description="For `consolidate`: keep two disjoint paths powered where the map has them.",
    )
    min_state_hours: int = Field(
        0, ge=0, le=HOURS_PER_YEAR, description="For `consolidate`: the least time awake or asleep."
    )
    wake_energy_j: float = Field(
        0, ge=0, le=1e12, description="Energy to wake a router. Counted under every policy."
    )
    search_moves: int = Field(
        60_000,
        ge=0,
        le=10**8,
        description="For `consolidate`: moves tried per epoch. 0 only prunes.",
    )
    shortlist: int = Field(
        0,
        ge=0,
        le=10_000,
        description="For `consolidate`: how many earlier plans it keeps, to search on from the "
        "cheapest. Far fewer moves then do.",
    )
    max_utilisation: Annotated[float, Field(gt=0, le=1)] | NoLimit = Field(
        1.0,
        description="The share of a link that may be used, or `none`.",
    )
    survive_failure: bool = Field(
        False,
        description="Any one powered link may fail, and all traffic still fits.",
    )
    calm_seconds: float = Field(
        30,
        ge=1,
        le=86_400,
        description="Live: how long a measured overload must be over before links sleep again.",
    )


class PlacementSection(Section):
    policy: str = Field(
        "none",
        description="`none`, `green`, `gct`, `metro`, `core`, `redirect` or a plug-in's name.",
    )
    transfer_share: Share = Field(
        0.5, description="For `green`: the share of a cache that is handed over or prefetched."
    )
    hop_j_per_chunk: float = Field(
        2000,
        ge=0,
        le=1e12,
        description="Energy to carry a chunk over one hop. `gct`, `metro` and `core` weigh it "
        "against `power.cache_w`.",
    )
    segments: int = Field(
        8, ge=1, le=1000, description="For `core`: a cache's parts that can sleep."
    )
    replacements_per_day: Literal[1, 2, 3, 4, 6, 8, 12, 24] = Field(
        4, description="For `gct` and `core`: how often contents are chosen anew."
    )
    z: float = Field(1, ge=0, le=10, description="For `redirect`: 0 spreads load evenly.")
    server_requests_per_hour: float = Field(
        5000, gt=0, description="For `redirect`: the load that fully uses one server."
    )
    idle_utilisation: Share = Field(
        0.05, description="For `redirect`: a server that would be used less is powered off."
    )


class ServingSection(Section):
    policy: str = Field(
        "home",
        description="Which server a request goes to: its item's `home`, one at `random`, the "
        "`nearest` with room, an `even` load, `follow` for the objective, "
        "or a plug-in's name.",
    )
    machines: int = Field(
        0, ge=0, le=10**6, description="In each server's pool. With 0, load costs no energy."
    )
    idle_w: float = Field(150, ge=0, le=1e7, description="Draw of a powered machine with no load.")
    full_w: float = Field(250, ge=0, le=1e7, description="Draw of a fully used machine.")
    requests_per_machine_hour: float = Field(
        10, ge=1e-3, le=1e9, description="The load that fully uses a machine."
    )
    max_utilisation: float = Field(
        0.8, ge=1e-3, le=1, description="Enough machines are powered to stay within this."
    )
    always_on: bool = Field(False, description="Power every machine, whatever the load.")
    max_round_trip_ms: Annotated[float, Field(ge=0)] | NoLimit = Field(
        "none", description="The limit on the paths that carry requests, or `none`."
    )
    machine_requests_per_s: float | None = Field(
        None, ge=1e-6, le=1e9, description="In place of `requests_per_machine_hour`."
    )
    off_w: float = Field(0, ge=0, le=1e7, description="Draw of a machine that is off.")
    start_j: float = Field(
        0, ge=0, le=1e12, description="Energy to start a machine and to shut it down again."
    )
    max_starts_per_machine_day: Annotated[float, Field(ge=0, le=24)] | NoLimit = Field(
        "none",
        description="[The limit on starts](serving.md#starts), for all pools together and over "
        "any seven days, or `none`.",
    )
    overload_risk: Share | NoLimit = Field(
        "none",
        description="The share of steps in which some pool may pass `max_utilisation`. Plans then "
        "leave [headroom](serving.md#headroom). With `none` they leave none.",
    )
    mean_round_trip_ms: Annotated[float, Field(gt=0, le=1e6)] | NoLimit = Field(
        "none",
        description="[A budget](serving.md#a-budget-for-the-round-trip) for the mean round trip "
        "of the run's requests, which `follow` keeps, or `none`.",
    )
    min_machines: int = Field(
        0, ge=0, le=10**6, description="Each working pool keeps so many on, whatever its load."
    )


class PlanningSection(Section):
    objective: Literal["brown", "carbon", "cost", "energy"] = Field(
        "brown",
        description="What `follow` and `consolidate` minimise: `brown` energy, its `carbon`, its "
        "`cost`, or all `energy`, which is blind to the weather.",
    )
    horizon_hours: int = Field(
        1,
        ge=1,
        le=MAX_HORIZON_HOURS,
        description="The hours planned for, the present one included.",
    )
    forecast: Method = Field(
        "yesterday",
        description="Later hours are as `yesterday`, `adaptive` from the last four weeks, or "
        "`perfect`, which no real controller has.",
    )
    time_limit_seconds: float = Field(
        30, gt=0, le=86_400, description="Live: a plug-in that plans for longer counts as hung."
    )
    weather: Literal["known", "usual", "mean", "none"] = Field(
        "known",
        description="What the planner is shown: the weather, what is `usual` for the time of day "
        "and year, the year's `mean`, or `none`. The last three are "
        "[weather-blind](serving.md#weather-blind-plans).",
    )
    coarse_horizon: bool = Field(
        False,
        description="`follow` plans later hours in steps of up to four, which is faster. It always "
        "does when starts matter.",
    )
    present: Literal["known", "forecast"] = Field(
        "known",
        description="The supply, carbon and price of the time that is planned are `known` in "
        "advance, or are a `forecast` from earlier readings, as for a real controller.",
    )
    interval_minutes: int | None = Field(
        None,
        ge=1,
        le=MINUTES_PER_DAY,
        description="[How often a plan is made](minutes.md): a multiple of "
        "`weather.step_minutes`. By default, in every step.",
    )

    @property
    def nowcasts(self) -> bool:
        """Whether the present is foretold from earlier readings. A perfect forecast knows it."""
        return self.present == "forecast" and self.forecast != "perfect"


class BatterySection(Section):
    capacity_kwh: float = Field(0, ge=0, le=1e9, description="Per router. 0 is no battery.")
    power_w: float = Field(1000, ge=0, le=1e9, description="The most that it takes or gives.")
    efficiency: float = Field(0.9, gt=0, le=1, description="Round trip. The loss is on charging.")
    routers: Names = Field([], description="The routers that have one. Empty means all.")


class CarbonSection(Section):
    g_per_kwh: float = Field(
        400, ge=0, le=5000, description="CO2 per kWh of brown energy. The default is a placeholder."
    )
    file: str | list[str] | None = Field(
        None, description="[Intensities](inputs.md#carbon): a file, a folder, or a list of them."
    )
    zones: dict[str, Names] = Field(
        {}, description="The routers or sites of each zone, or of each file by its name."
    )
    scope: Literal["direct", "life-cycle"] = Field(
        "direct", description="Which emissions count, where a file has both."
    )
    columns: NamedColumns = Field([], description=_NAMES_COLUMNS)

    @property
    def paths(self) -> list[str]:
        return _paths(self.file)


class PriceSection(Section):
    per_kwh: float = Field(
        0.1,
        ge=-1e6,
        le=1e6,
        description="Of brown energy, in any one currency. The default is a placeholder.",
    )
    file: str | list[str] | None = Field(
        None, description="[Prices](inputs.md#prices): a file, a folder, or a list of them."
    )
    zones: dict[str, Names] = Field(
        {}, description="The routers or sites of each zone, or of each file by its name."
    )
    columns: NamedColumns = Field([], description=_NAMES_COLUMNS)

    @property
    def paths(self) -> list[str]:
        return _paths(self.file)


class DemandSection(Section):
    catalogue: int = Field(1000, ge=1, le=MAX_CATALOGUE, description="How many chunks exist.")
    content_bytes: int = Field(4096, ge=32, le=2**20, description="Size of a chunk on the wire.")
    popularity: Law = Field("zipf", description="How requests spread over the catalogue.")
    exponent: float = Field(
        0.9, ge=0, le=10, description="Zipf's exponent, or Pareto's shape parameter."
    )
    spread: float = Field(
        0.02,
        gt=0,
        le=10,
        description="Standard deviation of each bimodal peak, as a share of the catalogue.",
    )
    turnover: int = Field(
        0, ge=0, le=MAX_CATALOGUE, description="New items at the top of the ranking each hour."
    )
    traffic: Literal["constant", "daily", "gravity"] = Field(
        "constant", description="How requests spread over hours and routers."
    )
    daily_profile: list[Annotated[float, Field(ge=0, le=1e9)]] = Field(
        list(DAILY_PROFILE),
        min_length=24,
        max_length=24,
        description="Relative load from midnight on, in each client's solar time, for `daily`.",
    )
    requests_per_client_hour: int = Field(60, ge=0, le=10**7, description="The mean load.")
    trace: str | None = Field(
        None,
        description="[A table or log](inputs.md#request-traces) in place of generated requests.",
    )
    warmup_hours: int = Field(
        0, ge=0, le=HOURS_PER_YEAR, description="Hours simulated before hour 0, and not counted."
    )
    seed: Seed = Field(1, description="Seeds the requests, and the caches' coin tosses.")
    align: Literal["auto", "calendar", "start"] = Field(
        "auto",
        description="Where a dated trace lies: at its own dates (`calendar`), or from hour 0 "
        "(`start`). `auto` keeps the dates if the trace has any in the run's first day.",
    )
    file: str | None = Field(
        None,
        description="[Requests a second](measured.md#demand) by time and site. `align` places it.",
    )
    sample_per_hour: Annotated[int, Field(ge=1, le=10**7)] | Literal["auto"] = Field(
        "auto", description="Of demand that is given in requests a second, how many are played."
    )
    columns: DemandColumns = Field([], description=_NAMES_COLUMNS)


class ContentSection(Section):
    folder: str | None = Field(
        None,
        description="Live: [a folder](content.md) that every server serves through the caches.",
    )
    max_age_seconds: int = Field(
        60, ge=0, le=2**31, description="How long a cache may give out a part of one of its files."
    )


class ReckoningSection(Section):
    client_hop: bool = Field(
        True, description="Whether a request's footprint has the hop from its client to its router."
    )
    afterwards: bool = Field(
        False,
        description="Simulator only: nothing sleeps, and a router is then booked as on for the "
        "hours in which it handled a request. [No controller could do this](papers.md#repgbr).",
    )


class ReplaySection(Section):
    epoch_seconds: float = Field(
        3, ge=0.01, le=3600, description="Wall-clock seconds per replayed hour on the testbed."
    )
    paused: bool = Field(False, description="Start paused, after hour 0.")
    hours: int | None = Field(
        None,
        ge=1,
        le=100 * HOURS_PER_YEAR,
        description="Replay only this many. `up --hours` sets it.",
    )


class TestbedSection(Section):
    datapath: Literal["auto", "kernel", "user"] = Field(
        "auto", description="Open vSwitch's datapath. `auto` takes the kernel's if it loads."
    )
    links: Literal["auto", "veth", "patch"] = Field(
        "auto", description="What joins routers. `auto` takes patch ports above 100 links."
    )
    shape: bool = Field(
        False, description="[Hold links](testbed.md#shaped-links) to the map's capacity and delay."
    )
    loss: Share = Field(0, description="The share of packets that each link drops, each way.")
    mtu: Annotated[int, Field(ge=576, le=65_000)] | Literal["auto"] = Field(
        "auto",
        description="The largest packet, in bytes. `auto` is 9,000, which is much faster, or "
        "1,500 if the scenario shapes links.",
    )
