from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy.optimize import linprog

import sunward
from controller.design import core
from controller.design.core import exact
from controller.design.core.heuristics import groom, ungroomed
from controller.design.core.optical import Optical
from controller.design.core.settings import CoreSettings
from controller.design.core.workload import day

QUICK = {"topology": "topozoo/Arpanet196912", "head_ends": 1, "slots": 2, "seconds": 10}


@pytest.fixture
def line(tmp_path):
    nodes = "".join(
        f'node [ id {n} label "n{n}" Latitude 0 Longitude {2 * n} ]\n' for n in range(3)
    )
    (tmp_path / "line.gml").write_text(
        f"graph [\n{nodes}edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"
    )
    return str(tmp_path / "line.gml")


def build(**inputs):
    net = Optical(CoreSettings(**inputs))
    return net, day(net.settings, net.size, net.head_ends())


def carries(net, lightpaths, traffic):
    """Whether a flow for each pair of its own fits on these lightpaths."""
    pairs, hops = list(permutations(range(net.size), 2)), len(net.hops)
    incidence = (net.hops[:, 0] == np.arange(net.size)[:, None]) * 1.0 - (
        net.hops[:, 1] == np.arange(net.size)[:, None]
    )
    due = np.concatenate(
        [traffic[a, b] * (np.eye(net.size)[a] - np.eye(net.size)[b]) for a, b in pairs]
    )
    capacity = np.array(lightpaths) * net.settings.wavelength_gbit_s + 1e-6
    shared = np.tile(np.eye(hops), len(pairs))
    return linprog(
        np.zeros(shared.shape[1]), shared, capacity, np.kron(np.eye(len(pairs)), incidence), due
    ).success


@pytest.mark.parametrize(("bypass", "fixed"), list(product([True, False], repeat=2)))
def test_the_program_equals_exhaustive_search(line, bypass, fixed):
    sizes = {
        "videos": 2,
        "video_gb": 1,
        "segment_gb": 1,
        "cache_w_per_gb": 250,
        "pair_gbit_s": [14, 14],
    }
    net, [slot] = build(topology=line, head_ends=["n0"], slots=1, bypass=bypass, gap=0, **sizes)
    caches = np.array(
        [choice for choice in product(range(3), repeat=3) if len(set(choice)) == 1 or not fixed],
        dtype=float,
    )
    lightpaths = np.array(
        list(product(range(4 if not bypass else 3), repeat=len(net.hops))), dtype=float
    )
    powers = net.power_w(lightpaths[:, None], slot.traffic(caches), caches)
    for flat in np.argsort(powers, axis=None):
        paths_lit, held = lightpaths[flat // len(caches)], caches[flat % len(caches)]
        traffic = slot.traffic(held)
        enough = all(
            (np.bincount(net.hops[:, end], paths_lit) * 40 >= traffic.sum(axis=1 - end)).all()
            for end in (0, 1)
        )
        if enough and carries(net, paths_lit, traffic):
            break
    solved = exact.solve(net, [slot], 30, fixed=fixed)
    found_w = net.power_w(
        solved.lightpaths[0], slot.traffic(solved.cache_gb[0]), solved.cache_gb[0]
    )
    assert (found_w, solved.bound_w) == pytest.approx((powers.flat[flat],) * 2)
    assert solved.cache_gb.any()


@pytest.mark.parametrize(("bypass", "lightpaths"), [(True, 1), (False, 2)])
def test_power_by_hand(line, bypass, lightpaths):
    # 40 Gbit/s from end to end, over two links of 222 km with three amplifiers each.
    net, _ = build(topology=line, head_ends=1, bypass=bypass)
    traffic = np.zeros((3, 3))
    traffic[0, 2] = 40
    expected = 1000 * (1 + lightpaths) + 2 * 73 + 2 * (3 * 8 + 16) + 3 * 85 + 10 * 7.4
    assert net.power_w(ungroomed(net, traffic), traffic, np.array([0, 0, 10])) == pytest.approx(
        expected
    )


@pytest.mark.slow
def test_grooming_carries_the_traffic_on_fewer_lightpaths():
    net, slots = build(topology="topozoo/Abilene", head_ends=2)
    traffic = slots[1].traffic(np.zeros(net.size))
    assert carries(net, groom(net, traffic), traffic)
    assert groom(net, traffic).sum() < ungroomed(net, traffic).sum()


def test_head_ends_are_the_best_of_all_placements():
    net, _ = build(topology="topozoo/Abilene", head_ends=2, bypass=False)

    def power_w(chosen):
        traffic = np.isin(np.arange(net.size), chosen)[:, None] * (1 - np.eye(net.size)) * 40 * 16
        return net.power_w(ungroomed(net, traffic), traffic, np.zeros(net.size))

    assert power_w(net.head_ends()) == pytest.approx(
        min(map(power_w, combinations(range(net.size), 2)))
    )


def test_variable_beats_fixed_beats_none_and_the_cross_checks_agree():
    found = sunward.plan_core(**QUICK, rd=4.5)
    energy = {name: schedule.energy_kwh for name, schedule in found.schedules.items()}
    assert energy["variable"] < energy["fixed"] < energy["none"]
    assert (energy["grooming"], energy["genetic"]) == pytest.approx(
        (energy["variable"],) * 2, rel=0.06
    )
    assert found.schedules["variable"].gap <= 0.01
    night, evening = np.sum(found.schedules["variable"].cache_gb, axis=1)
    assert night < evening


def test_replacement_adds_refill_traffic_and_still_pays():
    energies = []
    for replacements in (0, 12):
        tv = {
            "service": "tv",
            "replacements": replacements,
            "slots": 12,
            "peak_viewers": 1e6,
            "bypass": False,
        }
        net, slots = build(**QUICK | tv)
        energies.append(core.solve_day(net, slots, "variable").energy_kwh)
        assert slots[0].refill.sum() == pytest.approx(bool(replacements) * (net.size - 1) * 8 / 60)
    assert energies[1] < energies[0]


def test_regular_traffic_takes_its_share():
    _, slots = build(service="tv", regular_share=0.3, head_ends=1)
    regular, video = (
        sum(getattr(slot, name).sum() for slot in slots) for name in ("other", "video")
    )
    assert regular / (regular + video * 14 / 13) == pytest.approx(0.3, abs=0.01)


def test_a_port_limit_that_cannot_be_kept_is_an_error():
    with pytest.raises(sunward.SunwardError, match="none exists"):
        sunward.plan_core(**QUICK, max_ports=1)
