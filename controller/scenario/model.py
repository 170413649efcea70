"""A whole scenario: which sections it has, how a key is read or changed, and whether it was set."""

from collections.abc import Mapping
from functools import lru_cache
from operator import attrgetter
from typing import Any, Literal

from pydantic import Field, JsonValue, model_validator

from agents.caching.settings import Caching
from agents.power import PowerModel
from agents.power_presets import PRESETS
from common.minutes import MINUTES_PER_HOUR
from common.section import Section
from common.shown import Shown
from controller.scenario.calendar import Calendar, StepNumber, calendar_of
from controller.scenario.events import MAX_EVENTS, Event
from controller.scenario.keys import Key, is_among, overridden
from controller.scenario.live_sections import ReadingsSection, SteeringSection
from controller.scenario.sections import (
    BatterySection,
    CarbonSection,
    ContentSection,
    DemandSection,
    NetworkSection,
    PlacementSection,
    PlanningSection,
    PriceSection,
    ReckoningSection,
    ReplaySection,
    RoutingSection,
    ServingSection,
    SiteSection,
    SleepSection,
    SupplySection,
    TestbedSection,
    TrafficSection,
    WeatherSection,
)
from controller.scenario.set_keys import (
    CONDITIONAL_KEYS,
    ConditionalKey,
    stated_in,
    was_kept_whole,
)
from weather.horizon import Horizon, Method, Past
from weather.year import HOURS_PER_YEAR

FORMAT_VERSION = 1
# Every plan looks up the same few keys many times.
_getter = lru_cache(maxsize=64)(attrgetter)


class Scenario(Shown, Section):
    """A whole experiment. Paths in it are absolute."""

    version: Literal[1] = 1
    network: NetworkSection = NetworkSection()
    weather: WeatherSection = WeatherSection()
    power: PowerModel = PowerModel()
    supply: SupplySection = SupplySection()
    routing: RoutingSection = RoutingSection()
    sleep: SleepSection = SleepSection()
    caching: Caching = Caching()
    placement: PlacementSection = PlacementSection()
    battery: BatterySection = BatterySection()
    carbon: CarbonSection = CarbonSection()
    demand: DemandSection = DemandSection()
    replay: ReplaySection = ReplaySection()
    testbed: TestbedSection = TestbedSection()
    serving: ServingSection = ServingSection()
    planning: PlanningSection = PlanningSection()
    plugins: dict[str, dict[str, JsonValue]] = {}
    traffic: TrafficSection = TrafficSection()
    content: ContentSection = ContentSection()
    events: list[Event] = Field([], max_length=MAX_EVENTS)
    reckoning: ReckoningSection = ReckoningSection()
    sites: dict[str, SiteSection] = {}
    set_keys: list[ConditionalKey] | None = Field(
        None,
        description="Written by Sunward where it lists every key: those that were set, of the "
        "few whose defaults hold only under a condition.",
    )
    price: PriceSection = PriceSection()
    readings: ReadingsSection = ReadingsSection()
    steering: SteeringSection = SteeringSection()

    @model_validator(mode="before")
    @classmethod
    def _stated_keys_are_set(cls, tables: Any) -> Any:
        if not isinstance(tables, dict) or "set_keys" in tables or was_kept_whole(tables):
            return tables
        return tables | {"set_keys": stated_in(tables)}

    def value(self, key: str) -> Any:
        """The value of a dotted key, such as `routing.alpha`."""
        return _getter(key)(self)

    def is_set(self, key: ConditionalKey) -> bool:
        """Whether the user chose a key's value, even if that value is the default."""
        section, name = key.split(".")
        default = getattr(type(self).model_fields[section].default, name)
        if section == "power":
            default = getattr(PRESETS[self.power.model], name)
        return key in (self.set_keys or ()) or bool(self.value(key) != default)

    def tables_with(self, changes: Mapping[Key, Any]) -> dict[str, Any]:
        """Every key with the user's changes applied, as tables that are yet to be validated."""
        tables = self.model_dump()
        for key in CONDITIONAL_KEYS:
            section, name = key.split(".")
            if section == "power" and not self.is_set(key):
                # An unset power key is dropped, so that another preset can fill it.
                del tables[section][name]
        if "supply.capacity" in changes:
            tables["supply"]["size_unrated"] = True
        touched = {key for key in CONDITIONAL_KEYS if is_among(key, changes)}
        if touched:
            still_set = set(self.set_keys or ()) - touched
            stated = still_set.union(stated_in(overridden({}, changes)))
            tables["set_keys"] = [key for key in CONDITIONAL_KEYS if key in stated]
        return overridden(tables, changes)

    def replaced(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with new values for some dotted keys. The values are not validated."""
        scenario = self
        for key, value in values.items():
            section, name = key.split(".")
            updated = getattr(scenario, section).model_copy(update={name: value})
            scenario = scenario.model_copy(update={section: updated})
        return scenario

    @property
    def interval_minutes(self) -> int:
        """How often a plan is made."""
        return self.planning.interval_minutes or self.weather.step_minutes

    def minutes_since_plan(self, hour: int, minute: int) -> int:
        """How long before that time of the run a plan was last due, which is 0 if one is now."""
        return (hour * MINUTES_PER_HOUR + minute) % self.interval_minutes

    @property
    def steps_per_hour(self) -> int:
        return MINUTES_PER_HOUR // self.weather.step_minutes

    @property
    def calendar(self) -> Calendar:
        weather = self.weather
        return calendar_of(weather.start, weather.utc_offset, weather.year, weather.time_zone)

    @property
    def horizon(self) -> Horizon:
        planning, past_hours = self.planning, self.weather.past_hours
        return _horizon(
            planning.horizon_hours,
            planning.forecast,
            planning.nowcasts,
            self.weather.step_minutes,
            self.interval_minutes,
            None if past_hours is None else Past(self.hour_of_year(0), past_hours),
        )

    @property
    def plans_on_true_supply(self) -> bool:
        """Whether each plan is for one step, and is shown the supply that it will be booked by."""
        return not self.planning.nowcasts and self.interval_minutes == self.weather.step_minutes

    def hours_of_year(self, first: int = 0) -> list[int]:
        """The hours of the year that the run covers from its hour `first` on, each once."""
        hours = range(first, min(self.weather.hours, first + HOURS_PER_YEAR))
        return list(map(self.hour_of_year, hours))

    def years_with_past(self) -> set[int]:
        """The years that a dated run and its `past_hours` lie in. Any other run has none."""
        calendar, past_hours = self.calendar, self.weather.past_hours
        if calendar.typical or past_hours is None:
            return set()
        first, last = (calendar.time(hour).year for hour in (-past_hours, self.weather.hours - 1))
        return set(range(first, last + 1))

    def hour_of_year(self, hour: int) -> int:
        """The hour of the year that lies `hour` hours after the scenario's start."""
        return self.calendar.hour_of_year(hour)

    def step_at(self, hour: int, minute: int) -> StepNumber:
        """The step that begins at that minute of one of the run's hours."""
        calendar, per_hour = self.calendar, self.steps_per_hour
        of_hour = minute // self.weather.step_minutes
        hours = calendar.hour_of_year(hour) + HOURS_PER_YEAR * calendar.is_after_new_year(hour)
        return StepNumber(hour * per_hour + of_hour, hours * per_hour + of_hour)


# A horizon works its rows out once, so every epoch should get the same one.
@lru_cache(maxsize=16)
def _horizon(
    hours: int, method: Method, nowcast: bool, step: int, interval: int, past: Past | None
) -> Horizon:
    interval = min(interval, MINUTES_PER_HOUR)
    return Horizon(hours * MINUTES_PER_HOUR, method, nowcast, step, interval, past)
