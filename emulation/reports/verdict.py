"""A comparison's verdict: what the scenario saves against its rival, and how fair that is."""

import math
from collections.abc import Collection, Iterator

from common.minutes import MINUTES_PER_HOUR
from controller.planning.blind_scenarios import BLIND, TIMETABLE
from controller.planning.limits import BUDGET_KEY, RISK_KEY
from emulation.reports.figures import has_pools, is_number, setting, spelled
from emulation.reports.intervals import method, spread_sentences
from emulation.reports.measures import BY_OBJECTIVE
from emulation.reports.steps import Timing
from emulation.results.comparison import Comparison
from emulation.results.result import Result

_IGNORES = "a plan that ignores the weather"
BLIND_IN_WORDS = {
    BLIND: _IGNORES,
    f"{BLIND}, mean supply": "a plan that knows each site's yearly mean supply but not today's",
    TIMETABLE: "a timetable that knows each site's usual sun and wind but not today's",
    f"{BLIND}, even load": f"{_IGNORES} and spreads the load evenly over the pools",
    f"{BLIND}, nearest": f"{_IGNORES} and serves each client from its nearest pool",
    f"{BLIND}, least energy": f"{_IGNORES} and picks the pools that need the least energy",
}
# Service is clearly worse if the mean round trip is longer both by this share and by this time, or
# if this much more of the steps have a pool overloaded.
_LONGER_SHARE, _LONGER_MS, _MORE_OVERLOADED = 0.05, 0.1, 0.01


def verdict(comparison: Comparison) -> list[str]:
    """The verdict's paragraphs, and then the comparison's notes."""
    if comparison.yours is None:
        return comparison.notes
    words = _Verdict(comparison, comparison.yours)
    return [" ".join(part) for part in words.paragraphs() if part] + comparison.notes


class _Verdict:
    def __init__(self, comparison: Comparison, yours: str) -> None:
        self._comparison = comparison
        self._yours = yours
        self._ours = comparison.steps[yours]
        self._samples = comparison.samples_of(yours)
        self._measure = BY_OBJECTIVE[comparison.objective]

    def paragraphs(self) -> Iterator[list[str]]:
        comparison, ours = self._comparison, self._ours
        yield [f"As set: {loss}" for loss in ours.losses()]
        if gain := comparison.weather_adds:
            rival = comparison.steps[gain.against]
            yield [*self._saving(gain.against), *self._blindness()]
            if gain.against != self._yours:
                yield list(_service(ours, rival))
            yield [*self._own_limits(), *self._rivals_limits(gain.against)]
            if self._measure.lead(ours, rival) > 0 and not self._blindness():
                yield list(_flattery(ours, rival, comparison.broken_limits.get(self._yours, ())))
        else:
            if comparison.blind_left_out:
                yield ["No rival ran, so nothing shows what the weather adds. Add `--rows blind`."]
            yield [*self._blindness(), *self._own_limits()]
        for name in comparison.contenders:
            built_in, plug_in = (
                setting(result, "serving.policy") for result in (comparison.steps[name], ours)
            )
            other = f"it would with the built-in `{built_in}` in place of `{plug_in}`"
            yield [f"The scenario as set {self._against(name, other)}"]
        if comparison.samples:
            yield [method(self._samples, ours)]

    def _against(self, step: str, called: str) -> str:
        """The rest of a sentence on how the scenario compares with a step, and how sure that is."""
        measure, ours, theirs = self._measure, self._ours, self._comparison.steps[step]
        saved = self._comparison.saved_against.get(step)
        spread = spread_sentences(saved, self._samples) if saved and measure.of(theirs) else ""
        amounts = f"{measure.amount(ours)} against {measure.amount(theirs)}"
        return f"{measure.compared(ours, theirs)} {called}: {amounts}.{spread}"

    def _saving(self, rival: str) -> Iterator[str]:
        comparison, measure = self._comparison, self._measure
        if rival == self._yours:
            yield (
                "The scenario as set is its own rival, so it saves nothing. "
                f"Its {measure.noun} is {measure.amount(self._ours)}."
            )
        else:
            loses = measure.lead(self._ours, comparison.steps[rival]) < 0
            subject = "The scenario as set loses. It" if loses else "The scenario as set"
            yield f"{subject} {self._against(rival, 'its rival')}"
            yield f"The rival is {BLIND_IN_WORDS.get(rival, rival)}."
        if comparison.blind_left_out:
            yield "It is the best only of the weather-blind plans that were chosen to run."
        elif len(comparison.blind_steps) > 1:
            breaking = comparison.broken_limits.keys() & comparison.blind_steps
            if rival not in breaking:
                which = " that keep the limits" if breaking else ""
                yield f"It is the best of the weather-blind plans{which}."

    def _blindness(self) -> list[str]:
        """Why the scenario as set gains nothing from the weather, if that is so."""
        if setting(self._ours, "planning.weather") != "known":
            key = "planning.weather"
        elif self._comparison.objective == "energy" and self._comparison.weather_adds:
            key = "planning.objective"
        else:
            return []
        return [
            f"With {_as_set(self._ours, key)} the scenario is itself weather-blind, so no "
            "saving here comes from the weather."
        ]

    def _own_limits(self) -> Iterator[str]:
        if self._yours in self._comparison.broken_limits:
            yield f"The scenario as set breaks its own limits: {self._breaches(self._yours)}."

    def _rivals_limits(self, rival: str) -> Iterator[str]:
        comparison, measure = self._comparison, self._measure
        steps, broken, blind = comparison.steps, comparison.broken_limits, comparison.blind_steps
        if rival in broken and rival != self._yours:
            if set(broken[rival]) <= set(broken.get(self._yours, ())):
                yield f"That lets the rival break them too: {self._breaches(rival)}."
            else:
                yield f"The rival breaks the limits: {self._breaches(rival)}."
        if all(name in broken for name in blind):
            ran = " that ran" if comparison.blind_left_out else ""
            yield f"No weather-blind plan{ran} keeps the limits."
        best = min(blind, key=lambda name: measure.of(steps[name]), default=rival)
        if best in broken and measure.of(steps[best]) < measure.of(steps[rival]):
            yield (
                f'The row "{best}" does better than the rival, with {measure.amount(steps[best])}, '
                f"but was passed over because {self._breaches(best)}. The scenario as set "
                f"{measure.compared(self._ours, steps[best])} that row."
            )

    def _breaches(self, step: str) -> str:
        result = self._comparison.steps[step]
        overloaded = f"{result.overloaded_share or 0:.1%} of its {_steps_noun(result)}"
        facts = {
            RISK_KEY: f"a pool is overloaded in {overloaded}",
            BUDGET_KEY: f"its mean round trip is {result.mean_round_trip_ms or 0:,.2f} ms",
        }
        return " and ".join(
            f"{fact} (over {_as_set(self._ours, key)})"
            for key, fact in facts.items()
            if key in self._comparison.broken_limits[step]
        )


def _service(ours: Result, rival: Result) -> Iterator[str]:
    """The service of both plans, as far as their results hold it."""

    def both(key: str, written: str) -> tuple[str, ...]:
        values = getattr(ours, key), getattr(rival, key)
        return () if None in values else tuple(map(written.format, values))

    if ours.requests and (mean := both("mean_round_trip_ms", "{:,.1f} ms")):
        yield "The mean round trip is {} as set, against the rival's {}.".format(*mean)
        if p95 := both("p95_round_trip_ms", "{:,.1f} ms"):
            yield "The 95th percentile is {} against {}.".format(*p95)
    if has_pools(ours) and (overloaded := both("overloaded_share", "{:.1%}")):
        our_share, their_share = overloaded
        yield (
            f"A pool is overloaded in {our_share} of the {_steps_noun(ours)}, "
            f"against {their_share}."
        )


def _steps_noun(result: Result) -> str:
    return "hours" if Timing.of(result).step_minutes == MINUTES_PER_HOUR else "steps"


def _flattery(ours: Result, rival: Result, broken: Collection[str]) -> Iterator[str]:
    """What the scenario has that a real controller or its rival lacks, and how to take it away."""
    foresight: dict[str, object] = {}
    follows_the_grid = setting(ours, "planning.objective") in ("carbon", "cost")
    if follows_the_grid or ours.green_kwh or ours.curtailed_kwh or ours.stored_kwh:
        if setting(ours, "planning.present") == "known":
            foresight["planning.present"] = "forecast"
        if setting(ours, "planning.forecast") == "perfect":
            foresight["planning.forecast"] = "adaptive"
    planned = "hour" if Timing.of(ours).interval_minutes >= MINUTES_PER_HOUR else "interval"
    reasons = [f"was shown each {planned}'s weather in advance"] if foresight else []
    spent, limits = [], {}
    our_ms, their_ms = ours.mean_round_trip_ms or 0, rival.mean_round_trip_ms or 0
    if our_ms - their_ms > max(_LONGER_SHARE * their_ms, _LONGER_MS):
        spent.append("has longer round trips")
        limits[BUDGET_KEY] = max(0.1, round(their_ms, 1))
    their_share = rival.overloaded_share or 0
    if (ours.overloaded_share or 0) - their_share > _MORE_OVERLOADED:
        spent.append("leaves less headroom")
        limits[RISK_KEY] = max(0.01, round(their_share, 2))
    if spent:
        reasons.append(f"{' and '.join(spent)} than its rival")
    if not reasons:
        return
    yield f"The saving is flattered: the scenario {', and it '.join(reasons)}."
    # The limits act only on pools, and one that is as tight already, or is broken, changes nothing.
    fixes = foresight | {
        key: limit
        for key, limit in limits.items()
        if has_pools(ours) and limit < _limit(ours, key) and key not in broken
    }
    if fixes:
        *keys, last = (f"`{key}={value}`" for key, value in fixes.items())
        yield f"For a fair figure, set {', '.join(keys)}{' and ' if keys else ''}{last}."


def _limit(result: Result, key: str) -> float:
    value = setting(result, key)
    return value if is_number(value) else math.inf


def _as_set(result: Result, key: str) -> str:
    return f"`{key}={spelled(setting(result, key))}`"
