"""The live source: the agents' reports, with what the switches and the counters show."""

from dataclasses import replace

import numpy as np

from agents.protocol import Tick
from controller.backends.sdn.backend import SdnBackend
from controller.loop.interfaces import Readings
from controller.world.period import Period


class AgentReports:
    """Asks each router's agent for its supply and forecast, and adds what the backend has seen."""

    def __init__(self, backend: SdnBackend) -> None:
        self._backend = backend

    async def read(self, period: Period) -> Readings:
        backend = self._backend
        backend.refusals.forget_if_due()
        # An agent that connects while the others answer must cause a repair, to get its report.
        resets = backend.resets
        horizon = period.horizon
        after_new_year = period.scenario.calendar.is_after_new_year(period.hour)
        tick = Tick.of(horizon, period.hour_of_year, period.span.start, after_new_year, period.hour)
        reports = await backend.agents.reports(period.climate, tick)

        routers = len(period.climate.names)
        supply_w = np.zeros((horizon.rows, routers))
        for router, report in reports.items():
            later_w = report.later_w or []
            supply_w[:, router] = later_w if horizon.nowcast else [report.supply_w, *later_w]
        health = backend.health()
        working = health.working._replace(reporting=np.isin(np.arange(routers), list(reports)))
        return Readings(
            supply_w,
            replace(health, working=working, refusing=backend.refusals.by_router, resets=resets),
            reports,
            application=backend.meter.expected_application,
            metered=backend.link_monitor.metered(),
            surging=backend.link_monitor.surging,
        )
