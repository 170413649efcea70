"""The source of a run on live meters."""

from dataclasses import replace

import numpy as np

from agents.power import green_ratio
from agents.protocol import Report
from common.arrays import Bools, Floats
from common.units import JOULES_PER_KWH
from controller.backends.services.meters import Meters
from controller.loop.interfaces import Readings, Source
from controller.world.period import Period
from controller.world.world import World


class MeterReadings:
    """Takes the supply from the meters, and what works from another source.

    The testbed's batteries and machines are not the metered ones, so it reads no charge or draw.
    Nor does advice read the draw, which is that of some other plan.
    """

    def __init__(
        self,
        world: World,
        meters: Meters,
        others: Source,
        reads_charge: bool = False,
        reads_draw: bool = False,
    ) -> None:
        self._world = world
        self._meters = meters
        self._others = others
        self._reads_charge = reads_charge
        self._reads_draw = reads_draw

    async def read(self, period: Period) -> Readings:
        meters, first = self._meters, period.first_step.of_run
        end = first + period.horizon.rows if period.over else first
        await meters.read_up_to(end)
        recoveries = meters.recoveries
        stored_j = draw_w = None
        if period.over and self._reads_draw:
            draw_w = await meters.during("draw_w", first, end)
        elif not period.over and self._reads_charge:
            charge_kwh = await meters.during("charge_kwh", first - 1, first)
            stored_j = None if charge_kwh is None else charge_kwh[0] * JOULES_PER_KWH
        readings = await self._others.read(period)
        reporting = readings.health.working.reporting
        supply_w = period.climate.expected_w(period.horizon, period.first_step) * reporting
        last_w = self._world.meters["supply_w"].during(end - 1, 1)[0]
        reports = self._reports(period, last_w, reporting & ~meters.lacking("supply_w"))
        return replace(
            readings,
            health=readings.health.with_alarms(recoveries),
            supply_w=supply_w,
            reports=reports,
            stored_j=stored_j,
            draw_w=draw_w,
        )

    def _reports(self, period: Period, supply_w: Floats, read: Bools) -> dict[int, Report]:
        """The last readings as agents would report them.

        A meter has sun and wind together. As in a file, they are told apart by the site's ratings,
        and with none it is all sun.
        """
        ratios = green_ratio(supply_w, self._world.full_draw_w)
        wind_w = supply_w * self._world.climate.wind_shares
        return {
            router: Report(
                hour_of_year=period.hour_of_year,
                green_ratio=float(ratios[router]),
                wind_w=float(wind_w[router]),
                solar_w=float(supply_w[router] - wind_w[router]),
                ghi_w_m2=None,
                wind_m_s=None,
            )
            for router in np.flatnonzero(read).tolist()
        }
