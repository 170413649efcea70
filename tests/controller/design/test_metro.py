from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import sunward
from controller.design import metro
from controller.design.metro import dynamic, heuristic, static
from controller.design.metro.case import ACCESS, CORE, METRO, ORIGIN, Case
from controller.design.metro.refinement import refine
from controller.design.metro.settings import MetroSettings
from controller.design.tiers import Tier

TINY = {
    "core_routers": 1,
    "rings": 1,
    "switches_per_ring": 0,
    "access": ["olt", "enodeb"],
    "videos": 2,
}
SMALL = {
    "core_routers": 2,
    "rings": 2,
    "switches_per_ring": 1,
    "videos": 30,
    "cache_gb": [6, 15, 30],
}


def exhaustive_mj(case):
    """Every placement, and for those that could win, every number of interfaces on every link."""
    settings, caches = case.settings, range(1, len(case.nodes))
    paths = [(t, path) for t, sources in enumerate(case.sources) for path in sources]
    arcs = sorted({arc for _, path in paths for arc in case.arcs_of(path)})
    columns = list(product(paths, range(settings.videos)))
    cost = [case.gbit[t, video] * case.switching_j_per_gbit(path) for (t, path), video in columns]
    whole = [
        [(t, video) == row for (t, _), video in columns]
        for row in product(range(len(case.terminals)), range(settings.videos))
    ]
    loads = [
        [case.gbit[t, video] * (arc in case.arcs_of(path)) for (t, path), video in columns]
        for arc in arcs
    ]
    rate = settings.interface_gbit_s * 3600
    assert case.gbit.sum() < rate  # so one interface per link is enough
    best = np.inf
    for choice in product([False, True], repeat=len(caches) * settings.videos):
        holds = np.vstack(
            [np.ones(settings.videos, dtype=bool), np.reshape(choice, (len(caches), -1))]
        )
        held_gb = holds[1:] @ case.sizes_gb
        if (held_gb > np.array(settings.cache_gb)[case.segments[1:]]).any():
            continue
        caching_j = (
            3600
            * (
                settings.cache_idle_w * (held_gb > 0) + settings.cache_w_per_gbit * 8 * held_gb
            ).sum()
        )
        bounds = [(0, float(holds[path[0], video])) for (_, path), video in columns]
        # No choice of interfaces switches for less than all of them do.
        least_j = linprog(cost, A_eq=whole, b_eq=np.ones(len(whole)), bounds=bounds).fun
        for interfaces in product([0, 1], repeat=len(arcs)):
            fixed_j = caching_j + sum(interfaces) * settings.interface_w * 3600
            if fixed_j + least_j < best:
                flow = linprog(
                    cost, loads, np.array(interfaces) * rate, whole, np.ones(len(whole)), bounds
                )
                best = min(best, fixed_j + flow.fun) if flow.success else best
    return best / 1e6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("load", "converged", "idle_w"), [(5, True, 5), (120, True, 1), (120, False, 1), (60, True, 9)]
)
def test_the_program_equals_exhaustive_search(load, converged, idle_w):
    inputs = {"requests_per_node_hour": load, "converged": converged, "cache_idle_w": idle_w}
    settings = MetroSettings(**TINY, **inputs, cache_gb=[3, 3, 5], classes="none", gap=0)
    assert metro.plan(settings).strategies["program"].energy_mj == pytest.approx(
        exhaustive_mj(Case(settings))
    )


def test_the_program_beats_the_baselines_and_reports_its_gap():
    found = sunward.plan_metro(**SMALL, requests_per_node_hour=50, seconds=20)
    energy = {name: outcome.energy_mj for name, outcome in found.strategies.items()}
    assert (
        energy["program"]
        <= 1.02 * energy["refined"]
        <= 1.02 * energy["heuristic"]
        <= 1.02 * min(energy["all_on"], energy["no_caching"])
    )
    assert 0 <= found.strategies["program"].gap < 0.2


def test_a_program_out_of_time_answers_with_what_it_started_from():
    found = metro.plan(MetroSettings(rings=4, requests_per_node_hour=800, seconds=1e-6))
    assert found.heuristic_excess > 0.25
    assert found.refined_excess > -0.03
    assert found.strategies["program"].gap > 0.01


@given(
    st.sampled_from([0, 5, 100, 900]),
    st.lists(st.integers(0, 9), min_size=3, max_size=3),
    st.booleans(),
)
def test_refining_fits_each_cache_and_never_costs_more(load, cache_gb, converged):
    inputs = {"requests_per_node_hour": load, "cache_gb": cache_gb, "converged": converged}
    case = Case(MetroSettings(**TINY | {"videos": 8}, **inputs))
    placed = heuristic.place(metro.tiers_of(case), case.sizes_gb, case.gbit.sum(axis=0))
    start = metro.holdings(case, placed)
    holds = refine(case, start)
    assert holds[0].all()
    assert (holds[1:] @ case.sizes_gb <= np.array(cache_gb)[case.segments[1:]]).all()
    assert static.score(case, holds).energy_mj <= static.score(case, start).energy_mj


def test_refining_gives_a_rings_caches_different_videos():
    case = Case(MetroSettings(core_routers=1, rings=1, requests_per_node_hour=400))
    holds = refine(case, metro.holdings(case, np.full(100, ORIGIN)))
    copies = holds[case.segments == METRO].sum(axis=0)
    assert (copies == 1).sum() > 5 * (copies > 1).sum()


def test_separate_networks_share_nothing_below_the_edge():
    case = Case(MetroSettings(converged=False))
    for terminal, paths in zip(case.terminals, case.sources, strict=True):
        foreign = "fixed" if case.is_mobile(terminal) else "mobile"
        assert all(case.nodes[node].owner != foreign for path in paths for node in path)
    assert len(case.terminals) == len(Case(MetroSettings()).terminals) == 54


@pytest.mark.parametrize(("idle_j", "expected"), [(0, [0, 1, 2, 3]), (1000, [1, 2, 3, 3])])
def test_a_balancing_pass_empties_a_tier_that_is_not_worth_powering(idle_j, expected):
    tiers = [Tier(0, 1, idle_j, 1), Tier(1, 1, 0, 1), Tier(2, 1, 0, 1), Tier(3)]
    assert heuristic.place(tiers, np.ones(4), np.array([40.0, 30, 20, 10])).tolist() == expected


def test_poisson_arrivals_carry_the_static_traffic():
    static, moving = (
        metro.assess(
            Case(MetroSettings(**SMALL, traffic=traffic, requests_per_node_hour=400, paths=1)),
            np.full(30, CORE),
        )
        for traffic in ("static", "dynamic")
    )
    assert moving.switching_mj == pytest.approx(static.switching_mj, rel=0.05)
    assert moving.blocked_share == 0


def test_blocking_matches_erlang_b():
    # One mobile terminal behind one interface that carries 20 streams, offered 20 Erlang.
    inputs = {
        "access": ["enodeb"],
        "video_gb": [1],
        "minutes_per_gb": 0.1,
        "requests_per_node_hour": 10_000,
    }
    settings = MetroSettings(
        **TINY | inputs, traffic="dynamic", interface_gbit_s=0.06, interfaces=[1, 9, 9]
    )
    blocking, offered = 1.0, 10_000 * 6 / 3600
    for streams in range(1, 21):
        blocking = offered * blocking / (streams + offered * blocking)
    assert metro.assess(Case(settings), np.full(2, ORIGIN)).blocked_share == pytest.approx(
        blocking, abs=0.015
    )


def test_a_request_takes_a_longer_way_over_interfaces_that_are_on():
    case = Case(MetroSettings())
    links, short, long = (
        dynamic.Links(case),
        dynamic.Route([0], 10, ACCESS),
        dynamic.Route([1, 2], 20, CORE),
    )
    assert links.added_w(short, 0.003) < links.added_w(long, 0.003)
    links.add(long, 0.5)
    assert links.added_w(short, 0.003) > links.added_w(long, 0.003)


def test_embodied_energy_pays_back_from_the_savings():
    found = sunward.plan_metro("dynamic", core_routers=2, rings=2, requests_per_node_hour=300)
    saved_mj = found.strategies["no_caching"].energy_mj - found.strategies["heuristic"].energy_mj
    assert found.embodied_mj == pytest.approx(2 * 731.5 + 6 * 365.75 + 18 * 182.875)
    assert found.payback_days == pytest.approx(found.embodied_mj / saved_mj / 24)


ONE_RING = {"core_routers": 1, "rings": 1, "switches_per_ring": 1, "videos": 30, "gap": 0.001}


@pytest.mark.slow
def test_all_on_as_the_program_lies_between_the_program_and_a_fill():
    filled, forced = (
        sunward.plan_metro(**ONE_RING, requests_per_node_hour=10, all_on=reading).strategies
        for reading in ("filled", "program")
    )
    assert forced["all_on"].caches_on == filled["all_on"].caches_on == 9
    assert forced["program"].energy_mj < forced["all_on"].energy_mj < filled["all_on"].energy_mj


def test_on_the_path_every_source_lies_on_the_way_from_the_origin():
    for sharing, all_on_it in (("path", True), ("sideways", False)):
        sources = Case(MetroSettings(sharing=sharing)).sources
        assert all(tail[0] in paths[-1] for paths in sources for tail in paths) == all_on_it


def test_storage_per_byte_costs_an_eighth():
    bit, byte = (
        sunward.plan_metro("dynamic", **ONE_RING, cache_idle_w=0, storage_unit=unit).strategies
        for unit in ("bit", "byte")
    )
    assert byte["all_on"].caching_mj == pytest.approx(bit["all_on"].caching_mj / 8)


@pytest.mark.slow
def test_arrivals_are_served_from_the_refined_placement_of_every_tree():
    small = ONE_RING | {"core_routers": 2, "rings": 3, "requests_per_node_hour": 300}
    known = sunward.plan_metro(**small, seconds=0.1).strategies["refined"]
    arriving = sunward.plan_metro(**small, traffic="dynamic", refine_arrivals=True).strategies
    assert arriving["refined"].caching_mj == pytest.approx(known.caching_mj)
    assert arriving["refined"].served == pytest.approx(known.served, abs=0.03)
    assert arriving["refined"].energy_mj < arriving["heuristic"].energy_mj
