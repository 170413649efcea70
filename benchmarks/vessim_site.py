"""The site of one_site.py in Vessim. It imports nothing of Sunward's, so it can be timed alone."""

import json
import sys

import pandas as pd
import vessim

DRAW_W = 1000
BATTERY_KWH = 2
BATTERY_KW = 1.5


class _Meter(vessim.Controller):
    """Adds up the power that the site takes from the grid, and the power that it cannot use."""

    brown_w = spilled_w = 0.0

    def step(self, now, microgrid_states):
        exported_w = microgrid_states["site"]["p_grid"]
        self.brown_w += max(0, -exported_w)
        self.spilled_w += max(0, exported_w)


def accounts(supply_file):
    """The site's energy, in the steps of that file and under the names of Sunward's figures."""
    supply_w = 1000 * pd.read_csv(supply_file, index_col="time", parse_dates=True)["output_kw"]
    start = supply_w.index[0]
    step_s = int((supply_w.index[1] - start).total_seconds())
    battery = vessim.SimpleBattery("battery", 1000 * BATTERY_KWH, c_rate=BATTERY_KW / BATTERY_KWH)
    environment = vessim.Environment(start, step_s)
    environment.add_microgrid(
        name="site",
        actors=[
            vessim.Producer("supply", vessim.Trace(supply_w, anchor=start)),
            vessim.Consumer("router", DRAW_W),
        ],
        dispatchables=[battery, vessim.GridConnection()],
    )
    meter = _Meter()
    environment.add_controller(meter)
    environment.run(until=len(supply_w) * step_s)
    kwh_per_w = step_s / 3.6e6
    return {
        "brown_kwh": meter.brown_w * kwh_per_w,
        "spilled_kwh": meter.spilled_w * kwh_per_w,
        "charge_kwh": battery.charge_level / 1000,
    }


if __name__ == "__main__":
    print(json.dumps(accounts(sys.argv[1])))
