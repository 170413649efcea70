"""What a run reports, simulated or live: in all, for each hour, and for each step."""

from operator import not_
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

from common.errors import excerpt
from common.shown import Shown
from controller.accounts.figures import (
    Failure,
    Figures,
    Hour,
    LinkMap,
    SiteFigures,
    SiteHour,
    StepFigures,
)


class Bound(Shown, BaseModel):
    """A lower bound: no plan that joins every client to every server needs less than `brown_kwh`.

    The least that a plan can reach lies within `gap` of the bound, as a share of brown energy. With
    batteries only the sum of the hours is a bound.
    """

    brown_kwh: float
    brown_energy_savings: float
    gap: float
    hourly_brown_kwh: list[float]


class Inputs(BaseModel):
    """What made a result besides its scenario: SHA-256 by file, and versions by package."""

    files: dict[str, str]
    versions: dict[str, str]
    code: str


class Live(BaseModel):
    """How a run on the testbed went. It is `partial` unless it ran all the hours that were asked.

    `latencies` counts good requests up to each of the bounds, and then those beyond the last.
    `readings` names the keys of `[readings]` that were read from live meters.
    """

    partial: bool
    seconds: float
    datapath: str
    latency_bounds_ms: list[float]
    latencies: list[int]
    readings: list[str] = []


def _laid_out_as_a_scenario(scenario: dict[str, Any]) -> dict[str, Any]:
    """Check a result's scenario as far as reports rely on it. It may name absent plug-ins."""
    for name, value in scenario.items():
        if name == "events":
            if not (isinstance(value, list) and all(isinstance(each, dict) for each in value)):
                raise ValueError("events should be a list of tables")
        elif name not in ("version", "set_keys") and not isinstance(value, dict):
            raise ValueError(f"{excerpt(name)} should be a table of keys")
    if not isinstance(scenario.get("weather", {}).get("start", ""), str):
        raise ValueError("weather.start should be text")
    return scenario


class Result(Shown, Figures):
    version: Literal[1] = 1
    routers: int
    links: int
    hours: int | float = Field(gt=0)
    bound: Bound | None = None
    notes: list[str]
    scenario: Annotated[dict[str, Any], AfterValidator(_laid_out_as_a_scenario)]
    hourly: list[Hour]
    inputs: Inputs | None = None
    worst_failure: Failure | None = None
    link_map: LinkMap | None = None
    live: Live | None = None
    sites: dict[str, SiteFigures] = {}
    steps: list[StepFigures] = []
    # A run that did not ask for these rows has no key for them in its JSON.
    site_hours: list[SiteHour] = Field(default=[], exclude_if=not_)
