"""How often real output and demand are misread, as amounts in each step and as running totals."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import arguments, show
from common.inputs.amount_headings import HeadingReader
from common.inputs.layout import find_layout
from common.inputs.series import read_series
from common.inputs.sheet import Sheet
from common.inputs.text import Text
from common.notes import Notes, doubts_among
from controller.inputs.demand.headings import REQUESTS
from weather.output.headings import OUTPUT

WINDOWS = {"days": 24, "weeks": 168, "years": 8760}


def real_series(folder):
    """Each hourly series of the fleet's files, with a heading that does not hint at its form."""
    grids = pd.read_csv(folder / "grids-2022.csv.gz")
    for _, zone in grids.groupby("zone"):
        for kind in ("solar", "wind"):
            yield OUTPUT, f"{kind} (kWh)", zone[f"{kind}_mw"].to_numpy(float).clip(min=0)
    plants = pd.read_csv(folder / "plants-5min.csv.gz", index_col="time")
    for name, shares in plants.items():
        kwh = (1000 * shares.to_numpy()).reshape(-1, 12).mean(axis=1).round(2)
        yield OUTPUT, f"{'solar' if 'solar' in name else 'wind'} (kWh)", kwh
    for _, rates in pd.read_csv(folder / "demand-2022.csv.gz", index_col="time").items():
        yield REQUESTS, "requests (count)", rates.to_numpy(float)


def outcome(amounts, heading, written, true):
    stamps = np.datetime64("2022-01-01T00") + np.arange(len(written))
    rows = (f"{stamp}:00Z,{value}\n" for stamp, value in zip(stamps, written, strict=True))
    sheet, notes = Sheet(Text("a.csv", f"time,{heading}\n{''.join(rows)}")), Notes()
    layout = find_layout(sheet, HeadingReader(amounts, lambda _: False))
    [series] = read_series(sheet, layout, 0, 1, notes)
    read = series.means * (3600 if amounts is REQUESTS else 1)
    if len(read) == len(true) and np.allclose(read, true, atol=1e-4):
        return "right"
    is_told = doubts_among(notes) or any("meter's slip" in note for note in notes)
    return "wrong, with a note" if is_told else "wrong in silence"


def main(options):
    series = list(real_series(Path(options.scenario).parent))
    for name, hours in WINDOWS.items():
        in_steps, as_totals = Counter(), Counter()
        for amounts, heading, values in series:
            for start in range(0, len(values) - hours + 1, hours):
                true = values[start : start + hours]
                if true.any():
                    readings = 1000 * true.max() + np.append(0, true.cumsum())
                    in_steps[outcome(amounts, heading, true, true)] += 1
                    as_totals[outcome(amounts, heading, readings, true)] += 1
        for form, outcomes in (("in each step", in_steps), ("as totals", as_totals)):
            for result in ("right", "wrong, with a note", "wrong in silence"):
                show(f"{name} {form}: {result}", f"{outcomes[result]:,}")


if __name__ == "__main__":
    main(arguments(__doc__))
