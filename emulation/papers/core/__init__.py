"""The reproduction of Osman's thesis on caches in an IP-over-WDM core, chapters 4 to 7."""

from dataclasses import replace
from typing import Any

import numpy as np

from controller.design.core import CorePlan, plan
from emulation.papers.core import library, sensitivity, television
from emulation.papers.core.days import DAYS, Days, hours_of, power_chart
from emulation.reports.document import Chart, Part, Report, Table
from emulation.studies.batch import Progress

_PLACEHOLDERS = [
    "The thesis plots its traffic and gives no table of it. Here regular traffic has its range, "
    "20 to 120 Gbit/s a pair, over an assumed daily profile. Distances are great circles on "
    "SNDlib's nobel-us, which has NSFNET's nodes and links. Its nodes are taken to be numbered in "
    "the usual way, from Seattle to Washington.",
    "Chapter 4's days are integer programs, cut short at the gap that is shown. The many days of "
    "the other chapters take their cache sizes from the linear relaxation, and their lightpaths "
    "from grooming. Each lightpath has one route over the fibres, and fibres are powered per slot.",
]


def present(found: CorePlan) -> Report:
    rows = [
        {
            "Caches": name,
            "kWh a day": f"{schedule.energy_kwh:,.0f}",
            "Mean savings": f"{schedule.mean_savings:.1%}",
            "Peak savings": f"{schedule.peak_savings:.1%}",
            "Mean GB": f"{np.mean(schedule.cache_gb):,.0f}",
            "Gap": None if schedule.gap is None else f"{schedule.gap:.2%}",
            "Seconds": f"{schedule.seconds:.1f}",
        }
        for name, schedule in found.schedules.items()
    ]
    sizes = {
        name: np.mean(found.schedules[name].cache_gb, axis=1).tolist()
        for name in ("fixed", "variable", "genetic")
    }
    hours = hours_of(found.schedules["none"])
    awake = Chart("Cache awake, mean of the nodes", "Hour", "GB", hours, sizes)
    charts = [power_chart("Power", found.schedules), awake]
    text = f"Head-ends: {', '.join(found.head_ends)}."
    return Report("Core plan", [Part("Plan", [text], [Table.of(rows)], charts)])


def reproduce(progress: Progress = lambda done, total: None, **common: Any) -> Report:
    """Compare our figures with the thesis's. `common` settings override those of every run."""
    days = Days(progress, common)
    chapters = [
        library.chapter_4(days),
        sensitivity.popularity_laws(days),
        sensitivity.parameters(days),
        television.head_ends(days),
        television.mixtures(days),
    ]
    checked = present(plan(days.settings("thesis-vod"))).parts[0]
    parts = [
        Part("Placeholders", _PLACEHOLDERS),
        *(part for part, _ in chapters),
        replace(checked, title="Figures 4-8 and 4-9: the two cross-checks, at Rd 1.5"),
    ]
    progress(DAYS, DAYS)
    claims = [claim for _, chapter_claims in chapters for claim in chapter_claims]
    return Report("Core caches (Osman), reproduced", parts, claims)
