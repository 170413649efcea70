"""What Ayoub et al. claim. Their loads are only plotted: the text calls under 200 low."""

from collections.abc import Iterator

import numpy as np

from controller.design.metro.case import ACCESS
from emulation.papers.claims import Kind, Margin, exceeds, judged, near, span
from emulation.papers.metro.runs import ByLoad, Runs, mj
from emulation.reports.document import Claim

_ROUND = Margin(0.05, "The paper sums its plots up in round figures, and our map is a placeholder.")
_GAPS = Margin(0.02, "About the gap that our programs are left with.")
_ALIKE = Margin(0.1, "Twice the 5% that the paper calls comparable under static traffic.", True)
_SIDEWAYS = (
    "Our program also serves a node from caches beside it, which the text allows and the "
    "heuristic cannot do. See the next row."
)


def claims(runs: Runs) -> list[Claim]:
    found = [*_static(runs), *_convergence(runs), *_arrivals(runs, "bit", "test")]
    # Reading the storage's power per byte was chosen because it brings all on near the heuristic.
    found += _arrivals(runs, "byte", "calibration")
    embodied_mj = runs.dynamic["bit"][runs.medium].embodied_mj
    margin = Margin(0.01, "It is a sum of stated figures.", True)
    cause = "The paper's figure is that of 1,040 TB, and the caches of its Table IV hold 1,060 TB."
    claim = "Embodied energy of all caches"
    return [*found, near(claim, 38_038, embodied_mj, margin, "MJ", cause=cause)]


def _static(runs: Runs) -> Iterator[Claim]:
    low, *_, high = runs.static
    savings = {load: result.energy_savings for load, result in runs.static.items()}
    claim = f"The program's savings against all on at the lowest load, here {low}"
    yield near(claim, 0.45, savings[low], _ROUND, kind="assumption")
    yield near("Its least savings against all on", 0.1, min(savings.values()), _ROUND)
    ours = f"{savings[low]:.1%} at {low}, {savings[high]:.1%} at {high}"
    fall = savings[low] - savings[high]
    yield exceeds("Those savings fall as load rises", "yes", ours, fall, _ROUND)
    plain = {n: mj(run, "no_caching") / mj(run, "all_on") - 1 for n, run in runs.static.items()}
    yield judged(
        "No caching beats all on only at very low load",
        "yes",
        f"it takes {plain[low]:+.0%} at {low}, and {plain[high]:+.0%} at {high}",
        plain[low] < -_GAPS.size
        and all(excess > _GAPS.size for n, excess in plain.items() if n >= 200),
        f"by over {_GAPS} at the lowest load, and the other way from 200 up",
        _GAPS.reason,
    )
    yield _excess("The heuristic's excess over the program", runs.static, "test", _SIDEWAYS)
    yield _excess("The same, sharing only on the path", runs.on_path, "calibration")


def _excess(claim: str, plans: ByLoad, kind: Kind, cause: str = "") -> Claim:
    excess = [result.heuristic_excess or 0 for result in plans.values()]
    agrees = max(excess) <= 0.05 + _GAPS.size
    test = f"at most {_GAPS} more, at every load"
    return judged(claim, "5%", span(excess), agrees, test, _GAPS.reason, kind, cause)


def _convergence(runs: Runs) -> Iterator[Claim]:
    large, small = runs.convergence_gains().values()
    margin = Margin(0.03, "Each is a ratio of two programs that both leave a gap.")
    yield near("What convergence saves with large caches", 0.08, large, margin)
    claim = "It saves more with caches half as large"
    ours = f"{small:.1%} against {large:.1%}"
    yield exceeds(claim, "12% against 8%", ours, small - large, _GAPS)


def _arrivals(runs: Runs, unit: str, kind: Kind) -> Iterator[Claim]:
    plans = runs.dynamic[unit]
    case = f"Arrivals, per {unit}"
    low = [load for load in plans if 20 <= load < 200] or list(plans)[:1]
    high = max(plans)
    lead = min(mj(plans[load], "all_on") / mj(plans[load], "no_caching") - 1 for load in low)
    ours = f"at least {lead:+.0%} against no caching"
    yield exceeds(f"{case}: all on is worst at low load", "yes", ours, lead, _ALIKE, kind)
    all_on, heuristic = (mj(plans[high], strategy) for strategy in ("all_on", "heuristic"))
    yield judged(
        f"{case}: all on is near the heuristic at high load",
        "comparable",
        f"{all_on:.1f} against {heuristic:.1f} MJ at {high}",
        abs(all_on / heuristic - 1) <= _ALIKE.size,
        f"within {_ALIKE}",
        _ALIKE.reason,
        kind,
    )
    used = [load for load, run in plans.items() if run.strategies["heuristic"].served[ACCESS] > 0]
    yield judged(
        f"{case}: the load at which access caches come on",
        "600",
        str(used[0]) if used else f"over {high}",
        used and 400 <= used[0] <= 800,
        "from 400 to 800",
        "One step of the paper's loads either way.",
        kind,
    )
    apart = mj(runs.separate[unit], "heuristic")
    joined = mj(plans[runs.medium], "heuristic")
    claim = f"{case}: convergence saves energy"
    ours = f"{joined:.1f} against {apart:.1f} MJ"
    margin = Margin(0.01, "Above an hour's noise.", True)
    yield exceeds(claim, "yes", ours, 1 - joined / apart, margin, kind)
    yield _payback(case, plans, kind)


def _payback(case: str, plans: ByLoad, kind: Kind) -> Claim:
    """The claim that the caches pay back their embodied energy in 160 days at a medium load.

    The 160 days follow from that energy and 10 MJ saved an hour, so only the load can differ.
    """
    saved = [mj(result, "no_caching") - mj(result, "heuristic") for result in plans.values()]
    load = float(np.interp(10, np.maximum.accumulate(saved), list(plans), right=np.inf))
    days = next(iter(plans.values())).embodied_mj / 10 / 24
    return judged(
        f"{case}: the load that saves 10 MJ an hour, and so pays back in {days:.0f} days",
        "medium, and 160 days",
        f"{load:.0f}" if np.isfinite(load) else "none",
        200 <= load <= 600,
        "from 200 to 600",
        "The text calls loads under 200 low, and has caches fill from 600.",
        kind,
    )
