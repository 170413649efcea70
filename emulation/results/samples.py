"""One plan's runs in several windows and with several seeds, and what they give together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from common.arrays import Floats
from common.errors import count
from controller.accounts.figures import Figures, SiteFigures
from emulation.results.estimate import Estimate, estimate
from emulation.results.result import Result

_COUNTS = (
    *("power_transitions", "hours_over_limits", "hours_forecast_missed", "transferred_chunks"),
    *("requests", "failed_requests", "outside_requests"),
)
# What each share or mean is of. Any other is of the hours, which are the same in every run.
_WEIGHED_BY = {
    "brown_energy_savings": "baseline_brown_kwh",
    "energy_savings": "baseline_energy_kwh",
    **dict.fromkeys(
        (
            *("hit_rate", "footprint_reduction", "brown_packet_reduction", "over_capacity_share"),
            *("mean_round_trip_ms", "mean_latency_ms", "median_latency_ms", "p95_latency_ms"),
        ),
        "requests",
    ),
}
_MOST_NOTES = 3


class Run(Figures):
    """Its `repeat` is added to the scenario's seeds."""

    start: str
    repeat: int


class Samples(BaseModel):
    """`runs` go window by window. `estimates` has each figure for one window."""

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
            known = ~np.isnan(values := found.table(key))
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
        """By window and seed. What is not known is NaN."""
        values = np.array([getattr(run, key) for run in self.runs], dtype=float)
        return values.reshape(-1, self.repeats)

    def saved(self, other: "Samples", key: str = "brown_kwh") -> Estimate:
        """The share of the other's figure that this plan does without, run by run."""
        return estimate(other.table(key) - self.table(key), other.table(key))

    def saved_by_window(self, other: "Samples", key: str = "brown_kwh") -> list[float]:
        ours, theirs = (samples.table(key).sum(axis=1) for samples in (self, other))
        return [1 - mine / its if its else 0.0 for mine, its in zip(ours, theirs, strict=True)]


def is_total(key: str) -> bool:
    """Whether the figure grows with the length of a run."""
    return key.endswith(("_kwh", "_kg")) or key in _COUNTS


def together(results: Sequence[Result], samples: Samples) -> Result:
    """As if the windows were one run, averaged over the seeds."""
    if len(results) == 1:
        return results[0]
    first, windows = results[0], len(samples.starts)
    figures: dict[str, Any] = dict.fromkeys(Figures.model_fields)
    for key, found in samples.estimates.items():
        peak = key.startswith("max_") or key.endswith("_utilisation")
        value = np.nanmax(samples.table(key)) if peak else found.mean * windows ** is_total(key)
        # Upwards, so that one failed request among the seeds is not rounded away.
        whole = isinstance(getattr(first, key), int)
        figures[key] = int(np.ceil(round(value, 6))) if whole else float(value)
    sites = {
        name: _site([result.sites[name] for result in results], windows) for name in first.sites
    }
    rest = {"hours": first.hours * windows, "sites": sites, "link_map": None, "worst_failure": None}
    result = first.model_copy(update=figures | rest)
    result.notes = [*result.losses(), *_notes(results, samples)]
    return result


def _site(runs: Sequence[SiteFigures], windows: int) -> SiteFigures:
    means = {key: np.mean([getattr(run, key) for run in runs]) for key in SiteFigures.model_fields}
    totals = {key: means[key] * windows for key in means if is_total(key) and key != "charge_kwh"}
    figures = means | totals | {"most_machines": max(run.most_machines for run in runs)}
    return SiteFigures.model_validate(figures | {"requests": round(figures["requests"])})


def _notes(results: Sequence[Result], samples: Samples) -> list[str]:
    common = [note for note in results[0].notes if all(note in other.notes for other in results)]
    rest = [
        f"In the run from {run.start}{f' with seeds +{run.repeat}' * bool(run.repeat)}: {note}"
        for run, result in zip(samples.runs, results, strict=True)
        for note in result.notes
        if note not in common and note not in result.losses()
    ]
    more = len(rest) - _MOST_NOTES
    left_out = f"Single runs have {count(more, 'more note')}. `simulate` shows those of one."
    return [
        *(note for note in common if note not in results[0].losses()),
        *rest[:_MOST_NOTES],
        *[left_out] * (more > 0),
    ]
