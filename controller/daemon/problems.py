"""All that is wrong at one moment. The API, the page, the metrics and the log show this list."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from agents.protocol import Tally
from common.errors import count, some
from controller.backends.status import Problem
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.loop.health import Quarantine
from controller.planning.limits import link_names, pool_breaches, run_breaches
from controller.world.pairs import pairs_of

log = logging.getLogger(__name__)
# Problems are listed in this order. The backend and the meters find their own.
KINDS = (
    "policy_failed",
    "planning_stalled",
    "prometheus_failing",
    "reading_missing",
    "reading_stale",
    "demand_unplanned",
    "prometheus_warning",
    "balancer_failing",
    "balancer_mismatch",
    "weights_drifted",
    "command_failed",
    "pool_down",
    "machines_late",
    "machines_left_on",
    "switch_disconnected",
    "switch_turned_away",
    "switch_refusing",
    "switch_slow",
    "agent_silent",
    "link_down",
    "link_overloaded",
    "pool_overloaded",
    "limit_unmet",
    "partitioned",
    "path_too_long",
    "origin_failing",
    "requests_failing",
    "replay_behind",
    "run_interrupted",
    "state_unsaved",
)
_LOG_EVERY_S = 2
# These policies run at the routers. Each has its fallback there, and its failure in a tally.
_AT_ROUTERS: dict[str, tuple[str, Callable[[Tally], str | None]]] = {
    "caching.strategy": ("none", lambda tally: tally.failure),
    "caching.eviction": ("lru", lambda tally: tally.eviction_failure),
}
_CONSEQUENCES = {
    Quarantine.HELD: "Paths go around it, or stay as they were",
    Quarantine.EMPTIED: "It counts as down",
    Quarantine.LEFT_ALONE: "It counts as down",
}


class Fallback(NamedTuple):
    key: str
    wanted: str
    in_effect: str
    reason: str


def problems(snapshot: Snapshot) -> list[Problem]:
    found = [*_of_policies(snapshot), *_of_links(snapshot), *_of_daemon(snapshot)]
    if snapshot.current:
        found += _of_plan(snapshot, snapshot.current)
    found += [*snapshot.status.problems, *snapshot.meter_problems]
    return sorted(found, key=lambda problem: KINDS.index(problem.kind))


def fallbacks(snapshot: Snapshot) -> list[Fallback]:
    """What stands in for each policy that has failed and is still the one that is asked for."""
    if snapshot.current is None:
        return []
    scenario = snapshot.current.situation.scenario
    found = [
        Fallback(error.key, error.name, scenario.value(error.key), str(error))
        for error in snapshot.current.failures
    ]
    names, tallies = snapshot.world.network.names, snapshot.status.tallies("router")
    for key, (in_effect, failure_in) in _AT_ROUTERS.items():
        failures = {names[router]: failure_in(tally) for router, tally in tallies.items()}
        if sites := sorted(site for site, failure in failures.items() if failure):
            name = scenario.value(key)
            reason = f"{key} {name!r} failed at {some(sites)}: {failures[sites[0]]}"
            found.append(Fallback(key, name, in_effect, reason))
    return [each for each in found if snapshot.settings.value(each.key) == each.wanted]


def unreachable_pairs(current: ActivePlan) -> int:
    """With no map, a pair may be left out on purpose, so only a client with no pool counts."""
    network = current.situation.network
    apart = ~current.plan.paths.joined.reshape(len(network.clients), len(network.servers))
    return int(apart.sum() if network.has_map else apart[apart.all(axis=1)].sum())


async def log_problems(take_snapshot: Callable[[], Snapshot]) -> None:
    """Log each kind of problem as it begins and as it ends, for ever."""
    before: set[str] = set()
    while True:
        await asyncio.sleep(_LOG_EVERY_S)
        found = problems(take_snapshot())
        for problem in found:
            if problem.kind not in before:
                log.warning("%s", problem.text)
        kinds = {problem.kind for problem in found}
        for kind in before - kinds:
            log.info("Over: %s", kind)
        before = kinds


def _of_policies(snapshot: Snapshot) -> Iterator[Problem]:
    for fallback in fallbacks(snapshot):
        text = f"{fallback.reason} {fallback.in_effect!r} is in effect instead."
        yield Problem("policy_failed", text)
    for error in snapshot.blind_failures:
        text = f"For the weather-blind figures, {error} Another policy stands in there."
        yield Problem("policy_failed", text)
    if snapshot.overdue:
        yield Problem("planning_stalled", snapshot.overdue)


def _of_links(snapshot: Snapshot) -> Iterator[Problem]:
    network, links = snapshot.world.network, snapshot.status.links
    peaks = links.overloaded
    arcs = np.flatnonzero(peaks)
    if len(arcs):
        ends = network.links.ravel()
        over = [
            f"{' to '.join(network.named(ends[[arc, arc ^ 1]]))} ({peaks[arc]:.0%})"
            for arc in arcs[np.argsort(-peaks[arcs], kind="stable")]
        ]
        text = f"Link over its limit of {links.limit:.0%}: {some(over, most=3)}."
        yield Problem("link_overloaded", text)


def _of_daemon(snapshot: Snapshot) -> Iterator[Problem]:
    replay = snapshot.replay
    if snapshot.current and replay.behind:
        text = f"An hour takes {replay.pace_s:.1f} s, and should take {replay.epoch_seconds:g}."
        yield Problem("replay_behind", text)
    if replay.interruption:
        yield Problem("run_interrupted", replay.interruption)
    if snapshot.unsaved:
        yield Problem("state_unsaved", f"A restart would lose the latest hours: {snapshot.unsaved}")


def _of_plan(snapshot: Snapshot, current: ActivePlan) -> Iterator[Problem]:
    network, plan = snapshot.world.network, current.plan
    for router, (stage, reason) in current.health.refusing.items():
        text = f"Switch {network.names[router]} refuses changes ({reason}). {_CONSEQUENCES[stage]}."
        yield Problem("switch_refusing", text)
    if failed := link_names(network, ~current.health.working.usable):
        yield Problem("link_down", f"Link down: {some(failed)}.")
    if load := snapshot.last_load:
        scenario = current.situation.scenario
        last = "hour" if scenario.steps_per_hour == 1 else "epoch"
        for key, names in pool_breaches(network, scenario, load.peak).items():
            yield Problem("pool_overloaded", f"Pool over {key} in the last {last}: {some(names)}.")
    for key, places in plan.breaches.items():
        where = f": {some(places, most=3)}" if places else ""
        yield Problem("limit_unmet", f"No plan was found that keeps {key}{where}.")
    for text in run_breaches(
        snapshot.books.real.closing.record, snapshot.settings.steps_per_hour
    ).values():
        yield Problem("limit_unmet", text)
    if cut_off := unreachable_pairs(current):
        pairs = count(cut_off, "client-server pair")
        yield Problem("partitioned", f"The network is partitioned: no path for {pairs}.")
    if cut_off := int((~plan.routes.every_path.joined[pairs_of(network).matrix]).sum()):
        pairs = f"{count(cut_off, 'pair')} of the matrix"
        yield Problem("partitioned", f"The network is partitioned: no path for {pairs}.")
