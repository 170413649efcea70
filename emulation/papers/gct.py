"""The reproduction of Modrzejewski et al., on the Green Content Threshold."""

import numpy as np
from scipy import stats

from common.arrays import Floats
from controller.design.gct import PRESETS, GctPlan, GctSettings, plan
from emulation.papers.claims import Margin, judged, near
from emulation.reports.document import Chart, Claim, Part, Report, Table
from emulation.studies.batch import Progress

# Table II gives the energy, the bandwidth, the k€ a year, and the GB by level.
_PUBLISHED = {
    "ft": (0.087, 0.182, 769, [0, 0, 32546, 0, 35878, 2041]),
    "morocco": (0.110, 0.302, 122, [0, 0, 0, 23510, 5581, 46]),
}
# Tables III and IV give these first-order indices of the energy savings on the FT network.
_CONTENT_INDICES = {
    "zipf_exponent": 0.995,
    "throughput_gbit_s": 0.0004,
    "videos": 0.0001,
    "video_gbit": 0,
}
_POWER_INDICES = {"storage_w_per_gbit": 0.2738, "read_j_per_gbit": 0.0303} | {
    f"hop {level}": index
    for level, index in enumerate((0.1942, 0.3062, 0.0367, 0.0152, 0.0066, 0.1251), 1)
}
_SAMPLES = 2048
_DIGIT = Margin(0.001, "One in the table's last digit.")
_CLOSE = Margin(0.01, "The paper approximates the Zipf sums, and prints three digits.", True)
_INDEX = Margin(0.05, "Several times the noise of our samples.")
_NOT_REPRODUCED = (
    "Table IV is not reproduced, and the cause is not known. The paper finds that the first two "
    "hops matter and the fifth does not, and we find the opposite. None of these brings it near: "
    "equation 4 as printed, savings in joules or of bandwidth, log-uniform samples, hops in "
    "reverse order or all alike, and the Moroccan network."
)


def present(found: GctPlan) -> Report:
    totals = [
        ["Energy savings", f"{found.energy_savings:.2%}"],
        ["Money saved a year", f"{found.euro_per_year:,.0f} €"],
        ["Bandwidth savings", f"{found.bandwidth_savings:.2%}"],
        ["Bandwidth savings, with filling", f"{found.bandwidth_savings_with_fill:.2%}"],
    ]
    levels = [str(level) for level in range(1, len(found.cache_gb) + 1)]
    rows = [
        [level, f"{size:,.0f}", f"{videos:,}", first and f"{first:,}", f"{share:.2%}"]
        for level, size, videos, first, share in zip(
            levels, found.cache_gb, found.videos, found.first_rank, found.view_share, strict=True
        )
    ]
    tables = [
        Table(["Against no caching", ""], totals),
        Table(["Level", "GB per device", "Videos", "From rank", "Views"], rows),
    ]
    charts = [
        Chart("Cache per device", "Level", "GB", levels, {"": found.cache_gb}, "bar"),
        Chart("Views served", "Level", "Views", levels, {"": found.view_share}, "bar", True),
    ]
    return Report("GCT plan", [Part("Plan", tables=tables, charts=charts)])


def reproduce(progress: Progress = lambda done, total: None) -> Report:
    claims = []
    printed = []
    for name, (energy, bandwidth, money, sizes) in _PUBLISHED.items():
        found = plan(PRESETS[name])
        # The reading of equations 4 and 20 was chosen to give this table.
        shares = [found.energy_savings, found.bandwidth_savings]
        claim = f"{name}: energy and bandwidth savings"
        ours_k_euro = found.euro_per_year / 1000
        claims += [
            near(claim, [energy, bandwidth], shares, _DIGIT, kind="calibration"),
            near(f"{name}: money a year", money, ours_k_euro, _CLOSE, "k€", "calibration"),
            near(f"{name}: cache by level", sizes, found.cache_gb, _CLOSE, "GB", "calibration"),
        ]
        as_printed = plan(PRESETS[name].model_copy(update={"equation_4": "printed"}))
        energies = found.energy_savings, as_printed.energy_savings
        bandwidths = found.bandwidth_savings, found.bandwidth_savings_with_fill
        printed.append([name, *(f"{share:.2%}" for share in energies + bandwidths)])
    text = (
        "Table II follows when a view served at a level is not charged for crossing that "
        "level, and when bandwidth leaves out the traffic that fills the caches. Equations 4 "
        "and 20 print otherwise."
    )
    headings = ["Network", "Energy", "Energy, as printed", "Bandwidth", "Bandwidth, as printed"]
    readings = Part("Two readings", [text], [Table(headings, printed)])
    claims += _other_inputs()
    progress(1, 2)
    variance = _variance(claims)
    progress(2, 2)
    return Report("GCT (Modrzejewski et al.), reproduced", [readings, _sweeps(), variance], claims)


def _other_inputs() -> list[Claim]:
    """The claims that the text makes of Figure 3, which played no part in choosing our reading."""
    claims = []
    for name, least in (("ft", 0.09), ("morocco", 0.12)):
        ours = plan(PRESETS[name].model_copy(update={"read_j_per_gbit": 0})).energy_savings
        claim = f"{name}: savings if reading costs nothing"
        test = "above it, by under 1 point"
        reason = "The text rounds down to a whole percent."
        agrees = least < ours < least + 0.01
        claims.append(judged(claim, f"over {least:.0%}", f"{ours:.2%}", agrees, test, reason))
    return claims


def _variance(claims: list[Claim]) -> Part:
    rows = []
    for table, name, theirs in (
        ("III", "content", _CONTENT_INDICES),
        ("IV", "power", _POWER_INDICES),
    ):
        ours = _first_order(theirs)
        rows += [[key, f"{theirs[key]:.3f}", f"{ours[key]:.3f}"] for key in ours]
        claim = f"Table {table}: the share of the variance from each {name} input"
        claims.append(near(claim, list(theirs.values()), list(ours.values()), _INDEX))
    text = (
        "First-order Sobol indices of the energy savings, each input from half to twice its "
        f"value, from {_SAMPLES} samples."
    )
    indices = Table(["Input", "Published", "Ours"], rows)
    return Part("Tables III and IV: sensitivity", [text, _NOT_REPRODUCED], [indices])


def _sweeps() -> Part:
    sweeps = {
        "zipf_exponent": np.linspace(0.4, 1.6, 13),
        "throughput_gbit_s": np.geomspace(100, 1e6, 9),
        "read_j_per_gbit": np.linspace(0, 100, 11),
    }
    charts = []
    for key, values in sweeps.items():
        plans = {
            name: [plan(preset.model_copy(update={key: value})) for value in values]
            for name, preset in PRESETS.items()
        }
        series = {
            f"{name}, {what}": [getattr(found, f"{what}_savings") for found in series]
            for name, series in plans.items()
            for what in ("energy", "bandwidth")
        }
        title = f"Savings by {key}"
        x = values.tolist()
        log_x = "throughput" in key
        charts.append(Chart(title, key, "Savings", x, series, percent=True, log_x=log_x))
    return Part("Figures 1 to 3: one input at a time", charts=charts)


def _first_order(inputs: dict[str, float]) -> dict[str, float]:
    def scaled(factors: dict[str, float]) -> GctSettings:
        values = PRESETS["ft"].model_dump()
        for key, factor in factors.items():
            if key.startswith("hop "):
                values["hop_j_per_gbit"][int(key[4:]) - 1] *= factor
            else:
                values[key] *= factor
        return GctSettings(**values | {"videos": round(values["videos"])})

    def savings(samples: Floats) -> list[float]:
        return [
            plan(scaled(dict(zip(inputs, row, strict=True)))).energy_savings
            for row in samples.T.tolist()
        ]

    found = stats.sobol_indices(
        func=savings, n=_SAMPLES, dists=[stats.uniform(0.5, 1.5)] * len(inputs), rng=1
    )
    return dict(zip(inputs, found.first_order.tolist(), strict=True))
