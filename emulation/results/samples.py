"""One plan's runs in several windows and with several seeds, and what they give together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from common.arrays import Floats
from common.errors import count
from common.notes import doubts_first
from common.shown import Shown, ShownInLists
from controller.accounts.figures import Figures, SiteFigures
from controller.accounts.totals import savings
from emulation.results.estimate import Estimate, estimate
from emulation.results.result import Result

_COUNTS = (
    "power_transitions",
    "hours_over_limits",
    "hours_forecast_missed",
    "transferred_chunks",
    "requests",
    "failed_requests",
    "outside_requests",
)
# When runs are put together, each share or mean is weighed by the figure named here. One that is
# not listed is weighed by the hours, which are the same in every run.
_WEIGHED_BY = {
    "brown_energy_savings": "baseline_brown_kwh",
    "energy_savings": "baseline_energy_kwh",
    "hit_rate": "requests",
    "footprint_reduction": "requests",
    "brown_packet_reduction": "requests",
    "over_capacity_share": "requests",
    "mean_round_trip_ms": "requests",
    "p95_round_trip_ms": "requests",
    "mean_latency_ms": "requests",
    "median_latency_ms": "requests",
    "p95_latency_ms": "requests",
}
_MOST_NOTES = 3


class Run(ShownInLists, Figures):
    """The figures of one run, from `start`, with `repeat` added to the scenario's seeds."""

    start: str
    repeat: int


class Samples(Shown, BaseModel):
    """All of one plan's `runs`, window by window, and each figure's estimate for one window."""

    runs: list[Run]
    estimates: dict[str, Estimate] = {}

    @classmethod
    def of(cls, results: Sequence[Result], repeats: int = 1) -> "Samples":
        runs = [
            Run(
                **result.model_dump(include=set(Figures.model_fields)),
                start=result.scenario.get("weather", {}).get("start", ""),
                repeat=number % repeats,
            )
            for number, result in enumerate(results)
        ]
        found = cls(runs=runs)
        for key in Figures.model_fields:
            values = found.table(key)
            known = ~np.isnan(values)
            weights = found.table(_WEIGHED_BY[key]) if key in _WEIGHED_BY else known
            weights = np.nan_to_num(weights if weights.any() else 1.0) * known
            if known.any():
                found.estimates[key] = estimate(np.nan_to_num(values) * weights, weights)
        return found

    @property
    def starts(self) -> list[str]:
        return [run.start for run in self.runs if not run.repeat]

    @property
    def repeats(self) -> int:
        return self.runs[-1].repeat + 1

    def table(self, key: str) -> Floats:
        """One figure of every run, by window and seed. It is NaN where it is not known."""
        values = np.array([getattr(run, key) for run in self.runs], dtype=float)
        return values.reshape(-1, self.repeats)

    def saved(self, other: "Samples", key: str = "brown_kwh") -> Estimate:
        """The share of another plan's figure that this plan saves, from their runs in pairs."""
        return estimate(other.table(key) - self.table(key), other.table(key))

    def saved_by_window(self, other: "Samples", key: str = "brown_kwh") -> list[float]:
        """The share of another plan's figure that this plan saves, in each window."""
        pairs = zip(self.table(key).sum(axis=1), other.table(key).sum(axis=1), strict=True)
        return [savings(amount, baseline) for amount, baseline in pairs]


def is_total(key: str) -> bool:
    """Whether the figure grows with the length of a run."""
    return key.endswith(("_kwh", "_kg")) or key in ("cost", *_COUNTS)


def together(results: Sequence[Result], samples: Samples) -> Result:
    """One result for a plan's runs, as if its windows were one run, averaged over the seeds."""
    if len(results) == 1:
        return results[0]
    first = results[0]
    windows = len(samples.starts)
    figures: dict[str, Any] = dict.fromkeys(Figures.model_fields)
    for key, found in samples.estimates.items():
        if key.startswith("max_") or key.endswith("_utilisation"):
            value = float(np.nanmax(samples.table(key)))
        elif is_total(key):
            value = found.mean * windows
        else:
            value = found.mean
        # Counts are rounded up, so that one failed request among the seeds is not rounded away.
        whole = isinstance(getattr(first, key), int)
        figures[key] = int(np.ceil(round(value, 6))) if whole else float(value)
    sites = {
        name: _site([result.sites[name] for result in results], windows) for name in first.sites
    }
    rest = {"hours": first.hours * windows, "sites": sites, "link_map": None, "worst_failure": None}
    result = first.model_copy(update=figures | rest)
    result.notes = doubts_first([*result.losses(), *_notes(results, samples)])
    return result


def _site(runs: Sequence[SiteFigures], windows: int) -> SiteFigures:
    by_key = {key: [getattr(run, key) for run in runs] for key in SiteFigures.model_fields}
    # A result that was stored before a figure was kept has None for it.
    means = {key: np.mean(values) for key, values in by_key.items() if None not in values}
    totals = {key: means[key] * windows for key in means if is_total(key) and key != "charge_kwh"}
    figures = means | totals | {"most_machines": max(run.most_machines for run in runs)}
    return SiteFigures.model_validate(figures | {"requests": round(figures["requests"])})


def _notes(results: Sequence[Result], samples: Samples) -> list[str]:
    """The notes that all runs share, then a few of single runs. Losses are left to the caller."""
    common = [note for note in results[0].notes if all(note in other.notes for other in results)]
    single = [
        f"In the run from {_name(run)}: {note}"
        for run, result in zip(samples.runs, results, strict=True)
        for note in result.notes
        if note not in common and note not in result.losses()
    ]
    notes = [note for note in common if note not in results[0].losses()]
    notes += single[:_MOST_NOTES]
    more = len(single) - _MOST_NOTES
    if more > 0:
        notes.append(f"Single runs have {count(more, 'more note')}. `simulate` shows those of one.")
    return notes


def _name(run: Run) -> str:
    return f"{run.start} with seeds +{run.repeat}" if run.repeat else run.start
