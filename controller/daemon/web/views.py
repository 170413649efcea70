"""A snapshot as the API's JSON."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial

import numpy as np

from agents.protocol import LATENCY_BOUNDS_S
from common.errors import count
from common.minutes import tidy_hours
from controller.accounts.baseline import Cause
from controller.backends.status import SteeringStatus
from controller.daemon.problems import fallbacks, problems
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.daemon.state.controls import check_settings
from controller.daemon.web import schemas
from controller.planning.policies import POLICIES
from controller.scenario.keys import BadKeyError, parts_of
from controller.scenario.live_keys import live_settings
from controller.world.network import Network
from controller.world.pairs import pairs_of

_OF_ROUTERS_AND_CACHES = ("routing", "sleep", "caching", "placement")


def has_effect(snapshot: Snapshot, key: str) -> bool:
    """Whether a setting acts on anything. A steered run sets only machines and their shares."""
    return not (snapshot.status.steering and parts_of(key)[0] in _OF_ROUTERS_AND_CACHES)


def network_view(snapshot: Snapshot) -> schemas.NetworkView:
    world, network = snapshot.world, snapshot.world.network
    sites = zip(network.names, world.sites.names, world.positions, world.full_draw_w, strict=True)
    return schemas.NetworkView(
        routers=[
            schemas.Site(name=name, site=site, latitude=north, longitude=east, full_draw_w=draw_w)
            for name, site, (north, east), draw_w in sites
        ],
        links=network.links.tolist(),
        clients=network.named(network.clients),
        servers=_servers(snapshot),
        delays_ms=network.link_delay_ms.tolist(),
        policies={
            key: [name for name in registry.names() if _can_choose(snapshot, key, name)]
            for key, registry in POLICIES.items()
            if has_effect(snapshot, key)
        },
        notes=list(world.notes),
        on_globe=world.on_globe,
        has_supply=world.has_supply,
        members=network.members.tolist(),
        capacities_mbit_s=network.bundles.capacity_mbit_s(network.members)[::2].tolist()
        if network.bundles
        else None,
        has_map=network.has_map,
    )


def replay_view(snapshot: Snapshot) -> schemas.Replay:
    replay, scenario = snapshot.replay, snapshot.world.scenario
    time = scenario.calendar.time(replay.hour or 0, replay.span.start)
    return schemas.Replay(
        hour=replay.hour,
        time=None if replay.hour is None else scenario.calendar.written(time),
        utc_offset=(time.utcoffset() or timedelta()) / timedelta(hours=1),
        paused=replay.paused,
        epoch_seconds=replay.epoch_seconds,
        achieved_seconds=replay.pace_s,
        behind=replay.behind,
        hours_done=replay.hours_done,
        last_hour_done=replay.last_hour_done,
        minute=replay.span.start,
        minutes=replay.span.minutes,
        minutes_done=replay.minutes_done,
        step_minutes=scenario.weather.step_minutes,
        interval_minutes=scenario.interval_minutes,
        began=replay.real_time.began if replay.real_time else None,
    )


def history_view(snapshot: Snapshot) -> schemas.History:
    steps = snapshot.recent_steps if snapshot.world.scenario.steps_per_hour > 1 else ()
    return schemas.History(hours=list(snapshot.history), steps=list(steps))


def settings_view(snapshot: Snapshot) -> schemas.Settings:
    found = fallbacks(snapshot)
    settings = live_settings(snapshot.settings)
    return schemas.Settings(
        settings={key: value for key, value in settings.items() if has_effect(snapshot, key)}
        | {fallback.key: fallback.in_effect for fallback in found},
        replaced={
            fallback.key: schemas.Replaced(wanted=fallback.wanted, reason=fallback.reason)
            for fallback in found
        },
    )


def state_view(snapshot: Snapshot, current: ActivePlan) -> schemas.State:
    network, plan = snapshot.world.network, current.plan
    found = problems(snapshot)
    settings = settings_view(snapshot)
    return schemas.State(
        hour=plan.hour,
        minute=plan.span.start,
        replay=replay_view(snapshot),
        totals=totals_view(snapshot),
        routers_awake=int(plan.awake.sum()),
        stretch=plan.routes.stretch(network),
        planning_seconds=current.planning_s,
        rollout_seconds=current.rollout_s,
        settings=settings.settings,
        replaced=settings.replaced,
        problems=[problem.text for problem in found],
        problem_kinds=[problem.kind for problem in found],
        routers=[_router(snapshot, current, router) for router in range(network.size)],
        links=list(_links(snapshot, current)),
        clients=network.named(network.clients),
        servers=_servers(snapshot),
        pools=list(_pools(snapshot, current)),
        flows=list(_flows(current)),
        mean_round_trip_ms=current.round_trips_ms[0],
        max_round_trip_ms=current.round_trips_ms[1],
        changes=current.changes,
        utilisation_limit=snapshot.status.links.limit,
        links_asleep=(network.members * plan.intact.links - current.members_on).sum(),
        links_failed=(~current.health.working.usable).sum(),
        routers_failed=(~plan.intact.routers).sum(),
        steering=_steering(snapshot),
        has_map=network.has_map,
    )


def router_view(snapshot: Snapshot, current: ActivePlan, router: int) -> schemas.RouterDetail:
    world = snapshot.world
    counted = partial(snapshot.status.counts.of, "router", router)
    tally = snapshot.status.agents["router"].get(router)
    report = snapshot.report_of(router)
    return schemas.RouterDetail(
        **_router(snapshot, current, router).model_dump(),
        reason=_reason(snapshot, current, router),
        ghi_w_m2=report.ghi_w_m2 if report else None,
        wind_m_s=report.wind_m_s if report else None,
        full_draw_w=world.full_draw_w[router],
        wind_share=world.climate.wind_shares[router],
        line_cards=world.network.line_cards(current.members_on)[router],
        cache_hits=counted("hit"),
        cache_misses=counted("miss") + counted("neighbour_hit"),
        top_items=tally.top_items if tally else [],
    )


def plan_view(current: ActivePlan) -> schemas.PlanView:
    network, plan = current.situation.network, current.plan
    paths = map(network.named, plan.paths)
    return schemas.PlanView(
        hour=plan.hour,
        minute=plan.span.start,
        awake=network.named(np.flatnonzero(plan.awake)),
        links=[(network.names[a], network.names[b]) for a, b in network.links[plan.links_on]],
        paths={
            client: dict(zip(network.named(network.servers), paths, strict=False))
            for client in network.named(network.clients)
        },
    )


def _can_choose(snapshot: Snapshot, key: str, name: str) -> bool:
    if snapshot.status.steering:
        try:
            check_settings(snapshot.world, snapshot.settings.replaced({key: name}))
        except BadKeyError:
            return False
    return True


def _steering(snapshot: Snapshot) -> schemas.Steering | None:
    if (steering := snapshot.status.steering) is None:
        return None
    network = snapshot.world.network
    pools = network.named(network.servers)
    return schemas.Steering(
        mode="steering" if steering.has_output else "advice",
        stage=steering.stage,
        shares={
            client: {pool: share for pool, share in zip(pools, row, strict=True) if share}
            for client, row in zip(
                network.named(network.clients), steering.shares.tolist(), strict=True
            )
        },
    )


def _links(snapshot: Snapshot, current: ActivePlan) -> Iterator[schemas.LinkState]:
    links = snapshot.status.links
    for link in range(len(snapshot.world.network.links)):
        arcs = slice(2 * link, 2 * link + 2)
        yield schemas.LinkState(
            powered=current.plan.links_on[link],
            failed=not current.health.working.usable[link],
            bytes=links.sent_bytes[arcs].sum(),
            bytes_per_second=links.bytes_per_s[arcs].sum(),
            members_on=current.members_on[link],
            utilisation=None if links.utilisation is None else links.utilisation[arcs].max(),
        )


def _pools(snapshot: Snapshot, current: ActivePlan) -> Iterator[schemas.Pool]:
    network, plan = snapshot.world.network, current.plan
    steering = snapshot.status.steering
    ready = steering.ready if steering else None
    for server, router in enumerate(network.servers.tolist()):
        yield schemas.Pool(
            name=network.names[router],
            serving=plan.placement.serving[server],
            machines=plan.pools.machines[server] if plan.pools else 0,
            size=snapshot.world.machines.size[server],
            load=plan.pools.load.by_server[server] if plan.pools else 0,
            served=snapshot.status.counts.served_by(router),
            outside_served=snapshot.status.counts.of("origin", router, "outside_served"),
            ordered=steering.machines[server] if steering else None,
            ready=None if ready is None else ready[server],
            out=bool(steering and steering.pools_out[server]),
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


def _router(snapshot: Snapshot, current: ActivePlan, router: int) -> schemas.RouterState:
    tally = snapshot.status.agents["router"].get(router)
    report = snapshot.report_of(router)
    hour_of_year = current.situation.scenario.hour_of_year(current.plan.hour)
    station, km = snapshot.climate.station_of(router, hour_of_year)
    awake = bool(current.plan.awake[router])
    metered = snapshot.metered if snapshot.metered and snapshot.metered.metered_j[router] else None
    return schemas.RouterState(
        name=snapshot.world.network.names[router],
        awake=awake,
        green_ratio=report.green_ratio if report else 0,
        supply_w=report.supply_w if report else 0,
        draw_w=current.entry.draw_w[router],
        reporting=report is not None,
        connected=snapshot.status.switches[router],
        cache_chunks=tally.chunks if tally and awake else 0,
        cache_capacity=0 if snapshot.status.steering else current.plan.placement.chunks[router],
        station=station.name,
        station_km=km,
        solar_w=report.solar_w if report else None,
        wind_w=report.wind_w if report else None,
        stored_j=snapshot.books.stored_j[router],
        battery_j=snapshot.world.batteries.capacity_j[router],
        brown_w=current.entry.balance.brown_w[router],
        metered_j=metered.metered_j[router] if metered else None,
        modelled_j=metered.modelled_j[router] if metered else None,
    )


def _reason(snapshot: Snapshot, current: ActivePlan, router: int) -> str:
    network, plan = snapshot.world.network, current.plan
    if steering := snapshot.status.steering:
        return _role(network, steering, router)
    if router in current.health.refusing and not plan.awake[router]:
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


def _role(network: Network, steering: SteeringStatus, router: int) -> str:
    """A steered run wakes no router, so this says what a site does."""
    has_clients = router in network.clients
    if router not in network.servers:
        return f"It has {'clients, and no pool' if has_clients else 'no pool and no clients'}."
    pool = network.servers.tolist().index(router)
    if steering.pools_out[pool]:
        return "Its pool is out: it is down or drained, or its machines have not come."
    clients = int(np.count_nonzero(steering.shares[:, pool]))
    serves = "serves" if steering.has_output else "would serve"
    return f"Its pool {serves} {count(clients, 'client') if clients else 'no client'}."


def totals_view(snapshot: Snapshot) -> schemas.Totals:
    figures, books, counts = snapshot.figures, snapshot.books, snapshot.status.counts
    network, energy = snapshot.world.network, books.energy
    played = counts.delivered()
    application = counts.application(network)
    latencies = counts.latencies()
    rival = books.rival(snapshot.in_effect)
    steering, metered = snapshot.status.steering, snapshot.metered
    return schemas.Totals(
        epochs=energy.epochs,
        hours=tidy_hours(energy.hours),
        green_j=energy.green_j.sum(),
        brown_j=energy.brown_j.sum(),
        baseline_brown_j=energy.baseline_brown_j,
        curtailed_j=energy.curtailed_j,
        saved_j={cause.name.lower(): energy.saved_j[cause] for cause in Cause},
        green_share=energy.green_share,
        starts=energy.starts,
        stored_j=books.stored_j.sum(),
        blind_brown_j=books.blind_brown_j[rival],
        best_rival=rival,
        objective=snapshot.in_effect.planning.objective,
        saved=books.saved(snapshot.in_effect),
        cost=energy.cost.sum(),
        overloaded_share=figures.overloaded_share,
        p95_round_trip_ms=figures.p95_round_trip_ms,
        brown_energy_savings=figures.brown_energy_savings,
        co2_kg=figures.co2_kg,
        baseline_co2_kg=figures.baseline_co2_kg,
        power_transitions=figures.power_transitions,
        starts_per_machine_day=figures.starts_per_machine_day,
        transferred_chunks=figures.transferred_chunks,
        requests=figures.requests,
        failed_requests=figures.failed_requests,
        hit_rate=figures.hit_rate,
        unrouted_traffic_share=figures.unrouted_traffic_share,
        over_capacity_share=figures.over_capacity_share,
        losses=figures.losses(),
        measured_link_utilisation=snapshot.status.links.peak if network.bundles else None,
        sampled=snapshot.world.demand.sampled and not steering,
        played_requests=played.requests,
        played_failed_requests=played.failed,
        corrupt_responses=counts.total("client", "corrupt"),
        outside_requests=application.requests.sum(),
        outside_failed_requests=application.failed.sum(),
        estimate=bool(steering and steering.is_estimate),
        metered_j=metered.metered_j.sum() if metered else None,
        model_error=metered.model_error if metered else None,
        latency=schemas.Latency(
            mean_ms=latencies.mean_ms,
            median_ms=latencies.quantile_ms(0.5),
            p95_ms=latencies.quantile_ms(0.95),
            bounds_ms=[1000 * bound_s for bound_s in LATENCY_BOUNDS_S],
            counts=list(latencies.counts),
        ),
    )


def _servers(snapshot: Snapshot) -> list[schemas.Server]:
    addresses = snapshot.status.server_addresses
    return [schemas.Server(name=name, address=address) for name, address in addresses.items()]
