"""The scenario's limits. Each is checked here: on the final plan, and on what really happened."""

import numpy as np

from common.arrays import Bools, Floats
from common.minutes import MINUTES_PER_HOUR, during
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.loads.rates import ROUNDING, expected, utilisation_key, utilisation_limit
from controller.planning.plan import Routes, Serving
from controller.planning.redundancy import disjoint_levels
from controller.planning.situation import Situation
from controller.planning.track_record import TrackRecord, keeps_budget, keeps_risk
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.pairs import pairs_of
from controller.world.pools import machines_of

# Breaches list the links, pools or clients at which each limit is broken, by the limit's key.
Breaches = dict[str, list[str]]
SURVIVAL_KEY = "sleep.survive_failure"
POOL_KEY = "serving.max_utilisation"
TRIP_KEY = "serving.max_round_trip_ms"
STARTS_KEY = "serving.max_starts_per_machine_day"
# These two limits are on a whole run, so no single hour breaks them.
RISK_KEY = "serving.overload_risk"
BUDGET_KEY = "serving.mean_round_trip_ms"
# These limits depend on the load, which may turn out otherwise than it was forecast.
LINK_KEYS = ("sleep.max_utilisation", "network.link_capacity_mbit_s", SURVIVAL_KEY)
LOAD_KEYS = (*LINK_KEYS, POOL_KEY)
PATH_KEYS = ("sleep.max_stretch", "sleep.max_extra_hops", "sleep.disjoint_paths")


def path_breaches(situation: Situation, routes: Routes, promised: bool) -> Breaches:
    """The limits on stretch, extra hops and disjoint paths that the routes break.

    A limit at its default counts only for a policy that has `promised` to keep it.
    """
    network, scenario = situation.network, situation.scenario
    sleep = scenario.sleep
    found: Breaches = {}
    if (
        sleep.max_stretch != "none"
        and (promised or scenario.is_set("sleep.max_stretch"))
        and routes.stretch(network) > sleep.max_stretch + 1e-9
    ):
        found["sleep.max_stretch"] = []
    if (
        sleep.max_extra_hops != "none"
        and (promised or scenario.is_set("sleep.max_extra_hops"))
        and routes.most_extra_hops(network) > sleep.max_extra_hops
    ):
        found["sleep.max_extra_hops"] = []
    if sleep.disjoint_paths and _loses_disjoint_paths(network, routes.links_on, situation.usable):
        found["sleep.disjoint_paths"] = []
    return found


def _loses_disjoint_paths(network: Network, links_on: Bools, usable: Bools) -> bool:
    """Whether some pair has less redundancy on the powered links than on all usable ones."""
    pairs = pairs_of(network)
    graph = network.graph
    clients, servers = pairs.view.clients, pairs.view.servers
    kept, possible = (
        disjoint_levels(graph.starts, graph.neighbours, graph.links, on, clients, servers)
        for on in (links_on, usable)
    )
    return bool((kept < possible)[pairs.wanted].any())


def round_trip_breaches(situation: Situation, routes: Routes, serving: Serving) -> Breaches:
    network, limit_ms = situation.network, situation.scenario.serving.max_round_trip_ms
    if limit_ms == "none":
        return {}
    used = routes.paths.joined & (True if serving.shares is None else serving.shares.ravel() > 0)
    slow = used & (routes.paths.round_trip_ms(network) > limit_ms + 1e-9)
    clients = network.clients[slow.reshape(len(network.clients), -1).any(axis=1)]
    return _where_any({TRIP_KEY: network.named(clients)})


def expected_link_breaches(situation: Situation, routes: Routes, serving: Serving) -> Breaches:
    network, scenario = situation.network, situation.scenario
    if not (network.bundles or scenario.sleep.survive_failure):
        return {}
    rates = expected(situation, serving)
    usable = situation.usable | routes.links_on
    return link_breaches(LinkLoads(network, scenario, routes, rates, usable, situation.route_all))


def link_breaches(loads: LinkLoads, measured: Floats | float = 0) -> Breaches:
    """The limits on links that these loads break.

    `measured` is each link's peak utilisation by its port counters.
    """
    network, scenario = loads.network, loads.scenario
    over = np.maximum(loads.utilisation, measured) > utilisation_limit(scenario) * ROUNDING
    found = {utilisation_key(scenario): link_names(network, over)}
    if scenario.sleep.survive_failure and len(network.links):
        found[SURVIVAL_KEY] = link_names(network, loads.failures.fatal)
    return _where_any(found)


def pool_breaches(network: Network, scenario: Scenario, load: Floats) -> Breaches:
    over = machines_of(network, scenario).overloaded(load)
    return _where_any({POOL_KEY: network.named(network.servers[over])})


def run_breaches(record: TrackRecord, steps_per_hour: int) -> dict[str, str]:
    """The limits on a whole run that are broken so far, each with a sentence that says how."""
    found = {}
    risk, budget = record.risk, record.budget
    if not keeps_risk(risk.overloads, risk.allowed, steps_per_hour):
        when = during(round(risk.overloads * MINUTES_PER_HOUR))
        allowed = f"{risk.allowed:,.1f}" if steps_per_hour == 1 else f"{risk.allowed:,.2f} hours"
        found[RISK_KEY] = (
            f"{RISK_KEY} was not kept: a pool was overloaded {when}, and it allows {allowed}."
        )
    if not keeps_budget(budget.spent_ms, budget.allowed_ms):
        found[BUDGET_KEY] = (
            f"{BUDGET_KEY} was not kept: the mean was {budget.spent_ms / budget.requests:.2f} ms, "
            f"and it allows {budget.allowed_ms / budget.requests:.2f}."
        )
    return found


def link_names(network: Network, flags: Bools) -> list[str]:
    return [" to ".join(network.named(link)) for link in network.links[flags].tolist()]


def _where_any(found: Breaches) -> Breaches:
    return {key: places for key, places in found.items() if places}
