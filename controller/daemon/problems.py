"""All that is wrong at this moment. The API, the page, the metrics and the log show this list."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from common.errors import count, some
from controller.backends.refusals import Quarantine
from controller.backends.sdn.openflow.flows import MOST_PATCHED_HOPS
from controller.daemon.engine import ActivePlan, Engine
from controller.planning.limits import link_names, pool_breaches
from controller.world.pairs import pairs_of

log = logging.getLogger(__name__)
FAILURE_SHOWN_S = 10
SLOW_S = 3
_LOG_EVERY_S = 2
_CONSEQUENCES = {
    Quarantine.HELD: "Paths go around it, or stay as they were",
    Quarantine.EMPTIED: "It counts as down",
    Quarantine.LEFT_ALONE: "It counts as down",
}


class Problem(NamedTuple):
    kind: str
    text: str


class Fallback(NamedTuple):
    key: str
    wanted: str
    in_effect: str
    reason: str


def fallbacks(engine: Engine) -> list[Fallback]:
    """For each policy that failed and is still the one that is asked for."""
    now = engine.current
    if now is None:
        return []
    scenario = now.situation.scenario
    found = [
        Fallback(error.key, error.name, scenario.value(error.key), str(error))
        for error in now.failures
    ]
    connected = engine.agents.connected["router"].values()
    if failed := {
        agent.name: agent.tally.failure
        for agent in connected
        if agent.tally and agent.tally.failure
    }:
        key, name = "caching.strategy", scenario.caching.strategy
        reason = f"{key} {name!r} failed at {some(sorted(failed))}: {failed[min(failed)]}"
        found.append(Fallback(key, name, "none", reason))
    return [
        fallback
        for fallback in found
        if engine.controls.scenario.value(fallback.key) == fallback.wanted
    ]


def _named(engine: Engine, routers: Iterable[int]) -> str:
    return some(engine.world.network.named(sorted(routers)))


def _policies(engine: Engine) -> Iterator[str]:
    for fallback in fallbacks(engine):
        yield f"{fallback.reason} {fallback.in_effect!r} is in effect instead."
    for error in engine.baseline.failures:
        yield f"For the weather-blind figures, {error} Another policy stands in there."


def _planning(engine: Engine) -> Iterator[str]:
    if overdue := engine.policies.overdue:
        yield overdue


def _absent_switches(engine: Engine) -> Iterator[str]:
    if absent := _named(engine, np.flatnonzero(~engine.fabric.connected())):
        yield f"Switch disconnected: {absent}."


def _turned_away(engine: Engine) -> Iterator[str]:
    if reasons := engine.fabric.turned_away():
        yield f"Switch turned away: {some(reasons, most=3)}."


def _refusing(engine: Engine) -> Iterator[str]:
    names = engine.world.network.names
    for router, (stage, reason) in (
        engine.current.health.rejecting.items() if engine.current else ()
    ):
        yield f"Switch {names[router]} refuses changes ({reason}). {_CONSEQUENCES[stage]}."
    for (router, what), reason in engine.fabric.inspector.refused.items():
        yield f"Switch {names[router]} refuses to give its {what} ({reason})."


def _slow_switches(engine: Engine) -> Iterator[str]:
    switches = engine.fabric.switches.items()
    if slow := _named(engine, (router for router, switch in switches if switch.silent_s > SLOW_S)):
        yield f"Switch has not answered for over {SLOW_S} s: {slow}."


def _silent_agents(engine: Engine) -> Iterator[str]:
    agents = engine.agents
    if silent := _named(engine, np.flatnonzero(~agents.present("router"))):
        yield f"Agent silent, so counted as brown: {silent}."
    for role in ("client", "origin"):
        if silent := _named(engine, np.flatnonzero(agents.gone(role))):
            yield f"The {role}'s agent is silent: {silent}."


def _failing_origins(engine: Engine) -> Iterator[str]:
    sites: dict[str, list[str]] = {}
    for _, agent in sorted(engine.agents.connected["origin"].items()):
        if agent.tally and agent.tally.failure:
            sites.setdefault(agent.tally.failure, []).append(agent.name)
    for failure, names in sites.items():
        yield f"Application failing at {some(names)}: {failure.rstrip('.')}."


def _failing_requests(engine: Engine) -> Iterator[str]:
    since = time.monotonic() - FAILURE_SHOWN_S
    if failing := _named(
        engine, (client for client, at in engine.counters.failed_at.items() if at > since)
    ):
        yield f"Requests failed in the last {FAILURE_SHOWN_S} s at {failing}."
    connected = engine.agents.connected["client"].values()
    stalled = (
        agent.router for agent in connected if agent.tally and (agent.tally.waiting_s or 0) > SLOW_S
    )
    if waiting := _named(engine, stalled):
        yield f"Requests have waited for over {SLOW_S} s at {waiting}."


def _overrun(engine: Engine) -> Iterator[str]:
    clock, now = engine.controls.clock, time.monotonic()
    if engine.current and clock.behind(now):
        yield f"An hour takes {clock.pace_s(now):.1f} s, and should take {clock.epoch_seconds:g}."


def _unsaved(engine: Engine) -> Iterator[str]:
    if problem := engine.store.problem:
        yield f"A restart would lose the latest hours: {problem}"


def _failed_links(engine: Engine, now: ActivePlan) -> Iterator[str]:
    if failed := link_names(engine.world.network, ~now.health.usable):
        yield f"Link down: {some(failed)}."


def _overloads(engine: Engine) -> Iterator[str]:
    peaks, network = engine.link_monitor.overloaded, engine.world.network
    if len(arcs := np.flatnonzero(peaks)):
        ends = network.links.ravel()
        over = [
            f"{' to '.join(network.named(ends[[arc, arc ^ 1]]))} ({peaks[arc]:.0%})"
            for arc in arcs[np.argsort(-peaks[arcs], kind="stable")]
        ]
        yield f"Link over its limit of {engine.link_monitor.limit:.0%}: {some(over, most=3)}."


def _overloaded_pools(engine: Engine, now: ActivePlan) -> Iterator[str]:
    if load := engine.counters.hours.last_load:
        for key, names in pool_breaches(
            engine.world.network, now.situation.scenario, load.by_server
        ).items():
            yield f"Pool over {key} in the last hour: {some(names)}."


def _unmet_limits(engine: Engine, now: ActivePlan) -> Iterator[str]:
    for key, places in now.plan.breaches.items():
        yield f"No plan was found that keeps {key}{f': {some(places, most=3)}' * bool(places)}."


def _partition(engine: Engine, now: ActivePlan) -> Iterator[str]:
    if cut_off := int((~now.plan.paths.joined).sum()):
        yield f"The network is partitioned: no path for {count(cut_off, 'client-server pair')}."
    matrix = pairs_of(engine.world.network).matrix
    if cut_off := int((~now.plan.routes.every_path.joined[matrix]).sum()):
        yield f"The network is partitioned: no path for {count(cut_off, 'pair')} of the matrix."


def _long_paths(engine: Engine, now: ActivePlan) -> Iterator[str]:
    too_long = int((now.plan.paths.hops > MOST_PATCHED_HOPS).sum())
    if too_long and engine.world.scenario.testbed.links == "patch":
        yield (
            f"Open vSwitch drops all but content on {count(too_long, 'path')} of over "
            f"{MOST_PATCHED_HOPS} hops on patch ports. Start with testbed.links=veth."
        )


Finder = Callable[[Engine], Iterable[str]]


def _of_plan(find: Callable[[Engine, ActivePlan], Iterable[str]]) -> Finder:
    return lambda engine: find(engine, engine.current) if engine.current else ()


KINDS: dict[str, Finder] = {
    "policy_failed": _policies,
    "planning_stalled": _planning,
    "switch_disconnected": _absent_switches,
    "switch_turned_away": _turned_away,
    "switch_refusing": _refusing,
    "switch_slow": _slow_switches,
    "agent_silent": _silent_agents,
    "link_down": _of_plan(_failed_links),
    "link_overloaded": _overloads,
    "pool_overloaded": _of_plan(_overloaded_pools),
    "limit_unmet": _of_plan(_unmet_limits),
    "partitioned": _of_plan(_partition),
    "path_too_long": _of_plan(_long_paths),
    "origin_failing": _failing_origins,
    "requests_failing": _failing_requests,
    "replay_behind": _overrun,
    "state_unsaved": _unsaved,
}


def problems(engine: Engine) -> list[Problem]:
    return [Problem(kind, text) for kind, find in KINDS.items() for text in find(engine)]


async def log_problems(engine: Engine) -> None:
    """Each kind of problem, as it begins and ends."""
    before: set[str] = set()
    while True:
        await asyncio.sleep(_LOG_EVERY_S)
        found = problems(engine)
        for problem in found:
            if problem.kind not in before:
                log.warning("%s", problem.text)
        kinds = {problem.kind for problem in found}
        for kind in before - kinds:
            log.info("Over: %s", kind)
        before = kinds
