"""The engine's state as the API's JSON."""

import time
from collections.abc import Iterator

import numpy as np

from agents.protocol import LATENCY_BOUNDS_S
from common.errors import count
from common.losses import losses
from controller.accounts.baseline import Cause
from controller.accounts.totals import ratio
from controller.daemon.engine import ActivePlan, Engine
from controller.daemon.problems import fallbacks, problems
from controller.daemon.web import schemas
from controller.planning.policies import POLICIES
from controller.scenario.live_keys import live_settings
from controller.world.pairs import pairs_of
from weather.year import moment_of


def network_view(engine: Engine) -> schemas.NetworkView:
    world, network = engine.world, engine.world.network
    sites = zip(network.names, world.sites.names, world.positions, world.full_draw_w, strict=True)
    return schemas.NetworkView(
        routers=[
            schemas.Site(name=name, site=site, latitude=north, longitude=east, full_draw_w=draw_w)
            for name, site, (north, east), draw_w in sites
        ],
        links=network.links.tolist(),
        clients=network.named(network.clients),
        servers=_servers(engine),
        delays_ms=network.link_delay_ms.tolist(),
        policies={key: registry.names() for key, registry in POLICIES.items()},
        notes=list(world.notes),
        on_globe=world.on_globe,
        has_supply=world.has_supply,
        members=network.members.tolist(),
        capacities_mbit_s=network.bundles.capacity_mbit_s(network.members)[::2].tolist()
        if network.bundles
        else None,
    )


def replay_view(engine: Engine) -> schemas.Replay:
    clock, scenario, now = engine.controls.clock, engine.world.scenario, time.monotonic()
    return schemas.Replay(
        hour=clock.hour,
        time=None if clock.hour is None else moment_of(scenario.hour_of_year(clock.hour)),
        utc_offset=scenario.weather.utc_offset,
        paused=clock.paused,
        epoch_seconds=clock.epoch_seconds,
        achieved_seconds=clock.pace_s(now),
        behind=clock.behind(now),
        hours_done=engine.hours_done,
        last_hour_done=engine.all_begun and engine.hours_done == engine.counters.hours.begun,
    )


def settings_view(engine: Engine) -> schemas.Settings:
    found = fallbacks(engine)
    return schemas.Settings(
        settings=live_settings(engine.controls.scenario)
        | {fallback.key: fallback.in_effect for fallback in found},
        replaced={
            fallback.key: schemas.Replaced(wanted=fallback.wanted, reason=fallback.reason)
            for fallback in found
        },
    )


def state_view(engine: Engine, current: ActivePlan) -> schemas.State:
    network, plan = engine.world.network, current.plan
    found, settings = problems(engine), settings_view(engine)
    return schemas.State(
        hour=plan.hour,
        replay=replay_view(engine),
        totals=_totals(engine),
        routers_awake=int(plan.awake.sum()),
        stretch=plan.routes.stretch(network),
        planning_seconds=current.planning_s,
        rollout_seconds=current.rollout_s,
        settings=settings.settings,
        replaced=settings.replaced,
        problems=[problem.text for problem in found],
        problem_kinds=[problem.kind for problem in found],
        routers=[_router(engine, current, router) for router in range(network.size)],
        links=list(_links(engine, current)),
        clients=network.named(network.clients),
        servers=_servers(engine),
        pools=list(_pools(engine, current)),
        flows=list(_flows(current)),
        mean_round_trip_ms=current.round_trips_ms[0],
        max_round_trip_ms=current.round_trips_ms[1],
        changes=current.changes,
        utilisation_limit=engine.link_monitor.limit,
        links_asleep=(network.members * plan.intact.links - current.members_on).sum(),
        links_failed=(~current.health.usable).sum(),
        routers_failed=(~plan.intact.routers).sum(),
    )


def router_view(engine: Engine, current: ActivePlan, router: int) -> schemas.RouterDetail:
    world, counts = engine.world, engine.counters.counts("router", router)
    agent = engine.agents.connected["router"].get(router)
    report = current.reports.get(router) if agent else None
    return schemas.RouterDetail(
        **_router(engine, current, router).model_dump(),
        reason=_reason(engine, current, router),
        ghi_w_m2=report.ghi_w_m2 if report else None,
        wind_m_s=report.wind_m_s if report else None,
        full_draw_w=world.full_draw_w[router],
        wind_share=world.climate.wind_shares[router],
        line_cards=world.network.line_cards(current.members_on)[router],
        cache_hits=counts["hit"],
        cache_misses=counts["miss"] + counts["neighbour_hit"],
        top_items=agent.tally.top_items if agent and agent.tally else [],
    )


def plan_view(engine: Engine, current: ActivePlan) -> schemas.PlanView:
    network, plan = engine.world.network, current.plan
    paths = map(network.named, plan.paths)
    return schemas.PlanView(
        hour=plan.hour,
        awake=network.named(np.flatnonzero(plan.awake)),
        links=[(network.names[a], network.names[b]) for a, b in network.links[plan.links_on]],
        paths={
            client: dict(zip(network.named(network.servers), paths, strict=False))
            for client in network.named(network.clients)
        },
    )


def _links(engine: Engine, current: ActivePlan) -> Iterator[schemas.LinkState]:
    counters, shares = engine.counters, engine.link_monitor.utilisation
    for link, ends in enumerate(engine.fabric.ends):
        yield schemas.LinkState(
            powered=current.plan.links_on[link],
            failed=not current.health.usable[link],
            bytes=sum(counters.sent_bytes(*end) for end in ends),
            bytes_per_second=sum(counters.port_rates_bytes_s.get(end, 0) for end in ends),
            members_on=current.members_on[link],
            utilisation=None if shares is None else shares[2 * link : 2 * link + 2].max(),
        )


def _pools(engine: Engine, current: ActivePlan) -> Iterator[schemas.Pool]:
    network, plan = engine.world.network, current.plan
    for server, router in enumerate(network.servers.tolist()):
        yield schemas.Pool(
            name=network.names[router],
            serving=plan.placement.serving[server],
            machines=plan.pools.machines[server] if plan.pools else 0,
            size=engine.world.machines.size[server],
            load=plan.pools.load.by_server[server] if plan.pools else 0,
            served=engine.counters.served(router),
            outside_served=engine.counters.counts("origin", router)["outside_served"],
        )


def _flows(current: ActivePlan) -> Iterator[schemas.Flow]:
    network, shares = current.situation.network, current.plan.serving.shares
    if shares is None:
        return
    trips_ms = current.plan.paths.round_trip_ms(network).reshape(shares.shape)
    for client, server in np.argwhere((shares > 0) & np.isfinite(trips_ms)).tolist():
        yield schemas.Flow(
            client=network.names[network.clients[client]],
            server=network.names[network.servers[server]],
            share=shares[client, server],
            requests=shares[client, server] * current.situation.outlook.requests[0, client],
            round_trip_ms=trips_ms[client, server],
        )


def _router(engine: Engine, current: ActivePlan, router: int) -> schemas.RouterState:
    agent = engine.agents.connected["router"].get(router)
    switch = engine.fabric.switches.get(router)
    report = current.reports.get(router) if agent else None
    hour_of_year = current.situation.scenario.hour_of_year(current.plan.hour)
    station, km = engine.climate.station_of(router, hour_of_year)
    awake = bool(current.plan.awake[router])
    return schemas.RouterState(
        name=engine.world.network.names[router],
        awake=awake,
        green_ratio=report.green_ratio if report else 0,
        supply_w=report.supply_w if report else 0,
        draw_w=current.entry.draw_w[router],
        reporting=report is not None,
        connected=switch is not None and switch.connected,
        cache_chunks=agent.tally.chunks if agent and agent.tally and awake else 0,
        cache_capacity=current.plan.placement.chunks[router],
        station=station.name,
        station_km=km,
        solar_w=report.solar_w if report else None,
        wind_w=report.wind_w if report else None,
        stored_j=engine.counters.ledger.stored_j[router],
        battery_j=engine.world.batteries.capacity_j[router],
        brown_w=current.entry.balance.brown_w[router],
    )


def _reason(engine: Engine, current: ActivePlan, router: int) -> str:
    network, plan = engine.world.network, current.plan
    if router in current.health.rejecting and not plan.awake[router]:
        return "Avoided: its switch refuses changes."
    if not current.situation.alive[router]:
        return "Down: its switch does not answer."
    if not plan.awake[router]:
        return "Asleep: no path needs it."
    paths = count(int((plan.routes.every_path.routers == router).sum()), "path")
    if network.has_host[router]:
        kinds = {"a server": network.servers, "a client": network.clients}
        hosts = " and ".join(kind for kind, routers in kinds.items() if router in routers)
        return f"Awake: it has {hosts}, and is on {paths}."
    if pairs_of(network).view.has_host[router]:
        return "Awake: it sends or receives traffic of the matrix."
    if router in plan.routes.every_path.routers:
        return f"Awake: it carries {paths}."
    return f"Awake: the sleep policy `{current.situation.scenario.sleep.policy}` keeps it on."


def _totals(engine: Engine) -> schemas.Totals:
    counters = engine.counters
    energy = engine.counters.ledger.totals
    latencies = engine.counters.latencies
    played, outside = counters.load, counters.outside
    served, failed = counters.real_requests
    requests = served + failed
    over_capacity_share = min(1.0, ratio(energy.over_capacity, requests))
    return schemas.Totals(
        unrouted_traffic_share=energy.unrouted_share,
        over_capacity_share=over_capacity_share,
        measured_link_utilisation=counters.peak_utilisation
        if engine.world.network.bundles
        else None,
        losses=losses(failed, energy.unrouted_share, over_capacity_share),
        saved_j={cause.name.lower(): energy.saved_j[cause] for cause in Cause},
        epochs=energy.hours,
        green_j=energy.green_j.sum(),
        brown_j=energy.brown_j.sum(),
        baseline_brown_j=energy.baseline_brown_j,
        green_share=energy.green_share,
        brown_energy_savings=energy.brown_energy_savings,
        co2_kg=energy.co2_kg,
        baseline_co2_kg=energy.baseline_co2_kg,
        stored_j=counters.ledger.stored_j.sum(),
        curtailed_j=energy.curtailed_j,
        power_transitions=energy.transitions,
        transferred_chunks=counters.total("router", "prefetched")
        + counters.total("router", "handed_over"),
        requests=requests,
        failed_requests=failed,
        corrupt_responses=counters.total("client", "corrupt"),
        hit_rate=counters.hit_rate,
        blind_brown_j=counters.hours.blind.totals.brown_j.sum(),
        best_rival=counters.hours.best_rival,
        starts=energy.starts,
        starts_per_machine_day=energy.starts_per_machine_day(int(engine.world.machines.size.sum())),
        sampled=engine.world.demand.sampled,
        played_requests=played.requests + played.failed,
        played_failed_requests=played.failed,
        outside_requests=outside.requests.sum(),
        outside_failed_requests=outside.failed.sum(),
        latency=schemas.Latency(
            mean_ms=latencies.mean_ms,
            median_ms=latencies.quantile_ms(0.5),
            p95_ms=latencies.quantile_ms(0.95),
            bounds_ms=[1000 * bound_s for bound_s in LATENCY_BOUNDS_S],
            counts=list(latencies.counts),
        ),
    )


def _servers(engine: Engine) -> list[schemas.Server]:
    return [
        schemas.Server(name=router.name, address=router.server.address)
        for router in engine.wiring.routers
        if router.server
    ]
