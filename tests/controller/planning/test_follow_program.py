"""The symbols at the top of follow.py, written out one by one, have the optimum that it finds."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import sunward
from controller.planning import objective, starts
from controller.planning.serving import assignment, follow
from controller.planning.serving.assignment import link_room
from controller.planning.serving.supply_cases import supply_cases
from tests.support.plugins import plugged


class Symbols:
    """A linear program whose variables have names, and whose terms are (name, coefficient)."""

    def __init__(self):
        self.cost, self.low, self.high = defaultdict(float), {}, {}
        self.equal, self.at_most = [], []

    def scale_costs(self, factor):
        for name in self.cost:
            self.cost[name] *= factor

    def optimum(self):
        rows = self.equal + self.at_most
        names = [*self.cost, *(name for terms, _ in rows for name, _ in terms)]
        column = {name: place for place, name in enumerate(dict.fromkeys(names))}
        matrix = np.zeros((len(rows), len(column)))
        for row, (terms, _) in enumerate(rows):
            for name, coefficient in terms:
                matrix[row, column[name]] += coefficient
        sides, cut = [side for _, side in rows], len(self.equal)
        costs = [self.cost[name] for name in column]
        bounds = [(self.low.get(name, 0), self.high.get(name)) for name in column]
        return linprog(costs, matrix[cut:], sides[cut:], matrix[:cut], sides[:cut], bounds).fun


def add_present(lp, situation, reach, limits_weight):
    pairs = np.argwhere(np.isfinite(reach.round_trip_ms)).tolist()
    clients, servers = reach.round_trip_ms.shape
    for c, s in pairs:
        trip = reach.round_trip_ms[c, s] / max(reach.round_trip_ms[c, s] for c, s in pairs)
        penalty = 2 if reach.within[c, s] else 10 * limits_weight * (1 + trip)
        lp.cost["sent", c, s] = 0.001 * trip + (0 if reach.preferred[c, s] else penalty)
    for c in range(clients):  # (1)
        sent = [(("sent", c, s), 1) for s in range(servers)]
        lp.equal.append((sent, situation.outlook.misses[0, c]))
    for s in range(servers):  # (2)
        lp.cost["excess", s] = 100 * limits_weight
        lp.cost["squeezed", s] = 5 * limits_weight
        sent = [(("sent", c, s), 1) for c in range(clients)]
        parts = [(name, -1) for name in (("load", 0, s), ("squeezed", s), ("excess", s))]
        lp.equal.append(([*sent, *parts], 0))
    links = link_room(situation, reach)
    for a, room in enumerate(links.requests if links else []):  # (3)
        lp.cost["overflow", a] = 50 * limits_weight
        sent = [(("sent", *divmod(pair, servers)), 1) for pair in links.pairs[links.arcs == a]]
        lp.at_most.append(([*sent, (("overflow", a), -1)], room * situation.outlook.miss_share))


def add_later_steps(lp, reach, hours, demand):
    groups = {tuple(np.flatnonzero(row)) for row in [*reach.preferred, reach.preferred.any(axis=0)]}
    for t, group in product(range(1, len(hours)), groups):  # (4)
        lp.cost["unplaced", t] = 10 * hours[t]
        inside = [set(np.flatnonzero(row)) <= set(group) for row in reach.preferred]
        loads = [(("load", t, s), -1) for s in group]
        lp.at_most.append(([*loads, (("unplaced", t), -1)], -demand[t, inside].sum()))


def add_machines(lp, situation, hours, full, unit_w):
    machines, settings = situation.machines, situation.scenario.serving
    idle_power = (machines.idle_w - settings.off_w) / unit_w
    draw = {}
    for t, s in np.ndindex(full.shape):
        load, on, size = ("load", t, s), ("on", t, s), machines.size[s]
        lp.low[on], lp.high[on] = min(settings.min_machines, size), size
        lp.cost[on] = 0.001 * hours[t] * idle_power[s]
        lp.at_most.append(([(load, size / full[t, s]), (on, -1)], 0))  # (6)
        draw[t, s] = [(load, machines.load_w_per_request[s] / unit_w), (on, idle_power[s])]
    return draw


def add_starts(lp, situation, hours, full, price, unit_w):
    machines, settings = situation.machines, situation.scenario.serving
    size, needed = machines.size, machines.size / full
    for_minutes = situation.scenario.interval_minutes < 60
    nowcast = situation.scenario.planning.nowcasts or for_minutes
    after_nowcast = nowcast and machines.weekly_starts == np.inf
    idle_power = (machines.idle_w - settings.off_w) / unit_w
    pace = 8 * 10 ** -max(0, starts.allowance(situation) / size.sum() - 0.7)
    least = 0.25 if for_minutes else 0
    idle_hours = max(least, pace * min(1, sum(hours) / 12))
    start_price = idle_hours * idle_power.mean() * price.mean(axis=1)
    start_price[np.cumsum(hours) <= 1] = start_price[0]
    draw = add_machines(lp, situation, hours, full, unit_w)
    for t, s in np.ndindex(full.shape):
        load, on, started = ("load", t, s), ("on", t, s), ("started", t, s)
        lp.cost[started] = start_price[t]
        if t == 0:
            lp.cost["lacking", s] = 0.8 * idle_power[s] * price[0, s] * hours[0]
            reserve = [
                (load, (1 if after_nowcast else 1.06) * needed[0, s]),
                (on, -1),
                (("lacking", s), -1),
            ]
            lp.at_most.append((reserve, 0))  # (5)
            lp.at_most.append(([(on, 1), (started, -1)], starts.already_on(situation)[s]))  # (7)
        else:
            lp.at_most.append(([(on, 1), (("on", t - 1, s), -1), (started, -1)], 0))  # (7)
        draw[t, s].append((started, settings.start_j / 3600 / unit_w / hours[t]))
    for t in range(len(hours) if machines.weekly_starts < np.inf else 0):  # (8)
        lp.cost["overdrawn", t] = 10 * sum(hours) * idle_power.mean()
        terms = [(("started", u, s), 1) for u, s in np.ndindex(t + 1, len(size))]
        terms += [(("on", t, s), -1) for s in range(len(size))]
        allowance = starts.allowance(situation, int(situation.span.start / 60 + sum(hours[:t])))
        lp.at_most.append(([*terms, (("overdrawn", t), -1)], allowance - size.sum()))
    return draw


def add_pools(lp, situation, hours, full, price, unit_w):
    machines, interval = situation.machines, situation.scenario.interval_minutes
    if machines.settings.start_j or machines.weekly_starts < np.inf or interval < 60:
        return add_starts(lp, situation, hours, full, price, unit_w)
    if machines.settings.min_machines:
        return add_machines(lp, situation, hours, full, unit_w)
    request_power = machines.extra_w_per_request / unit_w
    return {(t, s): [(("load", t, s), request_power[s])] for t, s in np.ndindex(full.shape)}


def add_risk(lp, situation, room_with, mean_price):
    times = np.array([0.1, 0.3, 1, 3, 9])
    headrooms = situation.outlook.record.risk.headroom(
        times * situation.scenario.serving.overload_risk
    )
    level_room = [room_with(headroom)[0] for headroom in headrooms]
    for k in range(1, 5):
        lp.high["risked", k] = 1
        lp.cost["risked", k] = (
            0.001 * (times[k] - times[k - 1]) * mean_price * situation.outlook.misses[0].sum()
        )
    for s, least in enumerate(level_room[0]):  # (13)
        more = [(("risked", k), level_room[k - 1][s] - level_room[k][s]) for k in range(1, 5)]
        lp.at_most.append(([(("load", 0, s), 1), *more], least))
    return level_room[4]


def add_budget(lp, situation, reach, mean_price, present_hours):
    outlook, budget_ms = situation.outlook, situation.scenario.serving.mean_round_trip_ms
    if budget_ms == "none":
        return
    record, longest_ms = outlook.record.budget, reach.round_trip_ms.max()
    # Loads are rates for an hour, so a short plan can spend what was saved at a higher rate.
    saved_ms = (record.allowed_ms - record.spent_ms) / present_hours
    left_ms = budget_ms * outlook.requests[0].sum() + saved_ms
    lp.high["spent",] = max(0, left_ms) / longest_ms * outlook.miss_share
    lp.cost["spent",] = min(400, record.price * mean_price * longest_ms / budget_ms)
    lp.cost["overspent",] = 400
    trips = [(("sent", *pair), ms / longest_ms) for pair, ms in np.ndenumerate(reach.round_trip_ms)]
    lp.at_most.append(([*trips, (("spent",), -1), (("overspent",), -1)], 0))  # (14)


def stated_optimum(situation, reach, hours):
    """For small loads, where a lot is one request, and with every pair joined."""
    situation = replace(situation, foreseen=situation.outlook.by_row())
    machines, outlook, servers = situation.machines, situation.outlook, situation.network.servers
    # The first hour has a row for each interval, and each later hour has one.
    interval = situation.scenario.interval_minutes
    row_hours = np.array([interval / 60] * (60 // interval) + [1] * 168)
    row_starts = row_hours.cumsum() - row_hours
    ends = row_starts.searchsorted(np.cumsum(hours))
    ahead, lp = ends[-1], Symbols()

    def means(by_row):
        parts = np.split(np.arange(ahead), ends[:-1])
        return np.array([np.average(by_row[rows], 0, row_hours[rows]) for rows in parts])

    unit_w = machines.extra_w_per_request.max()
    request_power = machines.extra_w_per_request / unit_w
    fair = outlook.misses.sum(axis=1, keepdims=True) * machines.capacity / machines.capacity.sum()

    def room_with(headroom):
        return means(np.maximum(machines.capacity / (1 + headroom), fair))

    full, room = room_with(0), room_with(situation.headroom)
    price = objective.prices(situation)[:ahead, servers]
    mean_price = price.mean() / price.max()
    discount = np.array([[0.9 * 0.997**k if k else 1] for k in row_starts[:ahead]])
    price = means(price / price.max() * discount)
    supply_w = objective.free_w(situation)[:ahead, servers]
    spare_by_row = (supply_w - follow._fixed_draw_w(situation, reach)) / unit_w
    spare = means(spare_by_row)
    batteries = situation.batteries.at(servers)
    capacity = batteries.capacity_j / 3600 / unit_w
    stored = outlook.stored_j[servers] / 3600 / unit_w
    near = np.flatnonzero(row_starts[:ahead] < 12)
    idle_w = machines.least_on * (machines.idle_w - machines.settings.off_w)
    at_least = (idle_w + fair[near] * machines.load_w_per_request) / unit_w
    even_draw = np.maximum(fair[near] * request_power, at_least)
    gains = (spare_by_row[near] - even_draw) * row_hours[near, np.newaxis]
    expected = stored + (np.average(gains.cumsum(axis=0), 0, row_hours[near]) if ahead > 1 else 0)

    budgeted = machines.settings.mean_round_trip_ms != "none"
    add_present(lp, situation, reach, 100 if budgeted else 1)
    add_budget(lp, situation, reach, mean_price, hours[0])
    if machines.settings.overload_risk != "none":
        room[0] = add_risk(lp, situation, room_with, mean_price)
    lp.scale_costs(hours[0])  # No term so far has an index t.
    cases = supply_cases(situation)
    add_later_steps(lp, reach, hours, means(outlook.misses))
    draw = add_pools(lp, situation, hours, full, price, unit_w)
    for t, s in np.ndindex(room.shape):
        lp.high["load", t, s] = room[t, s]
        lp.high["squeezed", s] = full[0, s] - room[0, s]
        lp.cost["grid", t, s] = cases.weight * hours[t] * price[t, s]
        for j, (weight, case_w) in enumerate(cases.others):  # (12)
            lp.cost["short", j, t, s] = weight * hours[t] * price[t, s]
            case_spare = spare[t, s] + means(case_w[:ahead, servers] - supply_w)[t, s] / unit_w
            terms = [*draw[t, s], (("short", j, t, s), -1)]
            if t == 0:
                case_spare += min(stored[s] / hours[0], batteries.power_w[s] / unit_w)
            elif capacity[s]:
                terms.append((("discharge", t, s), -1))
            lp.at_most.append((terms, case_spare))
        if situation.scenario.planning.weather == "mean":  # (9)
            lp.cost["unsure", t, s] = 0.5 * hours[t] * price[t, s]
            lp.at_most.append(([*draw[t, s], (("unsure", t, s), -1)], 0))
        balance = [*draw[t, s], (("grid", t, s), -1)]
        if capacity[s]:  # (10)
            charge, discharge, level = ("charge", t, s), ("discharge", t, s), ("level", t, s)
            lp.high[discharge] = batteries.power_w[s] / unit_w
            lp.high[charge] = min(lp.high[discharge], max(0, spare[t, s]))
            lp.high[level] = capacity[s]
            chance = (1 - np.tanh((expected[s] / capacity[s] - 0.5) / 2)) / 2
            lp.cost[level] = (
                -price[t, s] * chance * (0.02 * (t == 0) + 0.05 * (t == len(hours) - 1))
            )
            terms = [(level, 1), (charge, -hours[t] * batteries.efficiency), (discharge, hours[t])]
            if t == 0:
                lp.equal.append((terms, stored[s]))
            else:
                lp.equal.append(([*terms, (("level", t - 1, s), -1)], 0))
            balance += [(charge, 1), (discharge, -1)]
        lp.at_most.append((balance, spare[t, s]))  # (11)
    return lp.optimum()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"planning.horizon_hours": 1},
        {"planning.weather": "mean"},
        {"planning.coarse_horizon": False, "serving.max_round_trip_ms": 6},
        {"serving.machines": 2},
        {"serving.min_machines": 12},
        {"network.link_capacity_mbit_s": 0.002},
        {"serving.start_j": 50_000},
        {"serving.start_j": 50_000, "serving.max_starts_per_machine_day": 0.2},
        {"planning.weather": "usual", "weather.warmup_hours": 14},
        {"planning.present": "forecast", "serving.start_j": 50_000},
        {"serving.overload_risk": 0.02, "serving.machines": 10},
        {"serving.mean_round_trip_ms": 4, "serving.overload_risk": 0.1, "serving.start_j": 50_000},
        {"serving.mean_round_trip_ms": 1, "network.link_capacity_mbit_s": 0.002},
    ],
)
@pytest.mark.parametrize(
    ("minutes", "hours", "as_if_large"), [(60, 3, False), (60, 3, True), (15, 2, False)]
)
def test_the_program_in_symbols_has_the_optimum_that_follow_finds(
    changes, minutes, hours, as_if_large, monkeypatch
):
    if as_if_large:
        monkeypatch.setattr(assignment, "_MANY_PAIRS", 0)
    found, stated = [], []

    def serve(situation, reach):
        program = follow._FollowProgram(situation, reach)
        serving = program.solve()
        if minutes < 60 and situation.hour < -1:
            return serving  # To write out each plan of a warm-up would take long.
        found.append(program.assignment.solution.cost)
        stated.append(stated_optimum(situation, reach, program.stages.hours[:, 0].tolist()))
        return serving

    with plugged("serving.policy", serve) as mine:
        short = {"weather.hours": hours, "weather.step_minutes": minutes, "sleep.policy": "unused"}
        sunward.simulate("cdn", short | changes | mine)
    assert len(found) >= hours * 60 // minutes
    assert found == pytest.approx(stated, rel=1e-7)
