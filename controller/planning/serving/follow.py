"""`follow`: serve from where power is cheapest over the horizon, and of equal pools the nearest.

For each plan it solves the linear program below, and carries out the first step. Only the present
is shared out client by client. For later steps it is enough to know what load each pool could be
given, which keeps the program small. A step of the program is short if it is near and long if it is
far (`stages.py`), and has nothing to do with the steps of the accounts.

Constraints (4) to (9) and (12) are built in this file. (1) to (3) are built by
`assignment.Assignment`, which `nearest` and `even` use too. (10) and (11) are built by
`Batteries.add_to`, which the simulator's bound uses too. (13) and (14) are in service_limits.py.
A part with a mark exists only in that case:

    [links]    Some link might not have room for all of the present requests.
    [starts]   Starting a machine costs energy, or is limited, or plans are for less than an hour.
               And machines are not always on.
    [limit]    As [starts], and serving.max_starts_per_machine_day is set.
    [least]    serving.min_machines is set, and machines are not always on.
    [mean]     planning.weather is "mean".
    [battery]  The site has a battery, and planning.objective is not "energy".
    [cases]    The supply is a nowcast or the usual one, and planning.objective is not "energy".
    [risk]     serving.overload_risk is set.
    [budget]   serving.mean_round_trip_ms is set.

Units, chosen so that the solver's numbers are near 1

    lot        One request, or more where loads are very large: `Assignment.unit`.
    load       Lots in an hour.
    power      What one more lot in an hour draws at the pool where that is most: `unit_w`.
    energy     One unit of power for an hour.
    cost       One unit of energy from the grid, at the dearest site and hour.

Sets

    c          Clients.
    s          Servers. Each is a pool of machines at a site.
    (c,s)      Pairs that have a path and a working server.
    a          Arcs. An arc is a link in one direction.
    t          Steps, from 0 to T. Step 0 is the plan's interval. Data are means over a step.
    g          Groups of servers: each client's `Reach.preferred`, and the union of those.
    j          [cases] Other supplies that may come: `supply_cases`.
    k          [risk] Levels from 0 to 4, at m[k] = 0.1, 0.3, 1, 3 and 9 times the risk.

Data

    hours[t]           h         The step's length. H is the sum over all steps.
    demand[t,c]        load      Requests that get past the caches. 0 if c is in no pair.
    confined[t,g]      load      The demand of the clients that prefer no server outside g.
    full[t,s]          load      The pool's capacity within serving.max_utilisation, or its part
                                 of all demand by capacity if that is more. 0 if s is in no pair.
    room[t,s]          load      As full[t,s], with the capacity divided by 1 + `headroom`.
                                 With [risk], room[0,s] is level_room[4,s].
    link_room[a]       load      What the arc can carry beside a traffic matrix, times the share
                                 of requests that get past the caches.
    trip[c,s]          0 to 1    The round trip, as a share of the longest of any pair.
    penalty[c,s]       cost      0 for a preferred pair. Otherwise 2 if it is within the round-trip
                                 limit but wakes a link, and 10 W (1 + trip) if over the limit.
    price[t,s]         cost      Of grid energy: the same everywhere, or by its carbon or money.
                                 A time h > 0 hours ahead is discounted by 0.9 * 0.997^h.
    P                  cost      The mean price of all times and servers, with no discount.
    W                            The weight of limits: 100 with [budget], and else 1.
    weight[j]                    [cases] The weight of a case. The expected supply has weight[0],
                                 which is 1 without [cases].
    spare[t,s]         power     The site's supply, less what it draws whatever its load. It may
                                 be below 0. Under the objective "energy" the supply counts as 0.
    request_power[s]   power     What a unit of load adds, with its part of an idle machine unless
                                 machines are always on.
  [battery]
    capacity[s]        energy    The battery's size. level[-1,s] is what it holds now.
    rate[s]            power     The most that it takes or gives.
    efficiency         0 to 1    The share of what it takes that it stores.
    worth[t,s]         cost      Of stored energy: price[t,s] * `_chance_of_use`[s] * w, where w is
                                 0.02 in step 0, plus 0.05 in step T, and 0 between.
  [starts] or [least]
    size[s]            machines  The pool's size, or 0 if it is down. on[-1,s] of them are on now.
    least[s]           machines  serving.min_machines, and at most size[s].
    needed[t,s]        machines  For a unit of load: size[s] / full[t,s], or 0 with no room.
    idle_power[s]      power     What an idle machine draws more than one that is off.
    load_power[s]      power     What a unit of load adds on machines that are on.
  [starts]
    reserve                      1.06, or 1 if demand is a nowcast and there is no [limit].
    start_energy       energy    serving.start_j.
    allowance[t]       starts    What the week's limit leaves as step t begins: `starts.allowance`.
    start_price[t]     cost      Paces the starts, and is 0 with no limit:
                                 8 * 10^-max(0, allowance[0] / all machines - 0.7) * min(1, H / 12)
                                 * mean_s idle_power[s] * mean_s price[t,s]
                                 With plans for less than an hour, the first line is at least 0.25,
                                 and all steps of the first hour take price[0,s].
  [cases]
    case_spare[j,t,s]  power     As spare[t,s], under the case's supply. Step 0 adds all that the
                                 battery could give.
  [risk]
    level_room[k,s]    load      As room[0,s], with the headroom for the level's risk.
  [budget]
    allowed            load      The most that the sum of trip[c,s] sent[c,s] may be, if the run's
                                 mean round trip so far is to keep the budget.
    trip_price         cost      `BudgetRecord.price` * P * the longest round trip / the budget,
                                 and at most 400.

Variables, all continuous and at least 0. A "slack" lets a limit be broken at a cost.

    sent[c,s]                                  Load that c sends to s in step 0.
    load[t,s]       <= room[t,s]               The pool's load.
    squeezed[s]     <= full[0,s] - room[0,s]   [risk] Slack: the present load in the headroom.
    excess[s]                                  Slack: the present load beyond that.
    overflow[a]                                [links] Slack: load beyond the arc's room.
    unplaced[t]                                Slack, for t > 0: load that no preferred pool takes.
    on[t,s]         <= size[s], and
                    >= least[s]                [starts] or [least] Machines that are on.
    started[t,s]                               [starts] Machines that are started.
    lacking[s]                                 [starts] Slack: machines short of the reserve.
    overdrawn[t]                               [limit] Slack: starts beyond the allowance.
    unsure[t,s]                                [mean] The draw, which a mean supply may not cover.
    grid[t,s]                                  Power from the grid.
    charge[t,s]     <= rate[s], and
                    <= max(0, spare[t,s])      [battery] Power into it, from the supply alone.
    discharge[t,s]  <= rate[s]                 [battery] Power out of it.
    level[t,s]      <= capacity[s]             [battery] Energy in it as the step ends.
    short[j,t,s]                               [cases] Power from the grid in that case.
    risked[k]       <= 1                       [risk] For k > 0: how much of that level is used.
    spent           <= allowed                 [budget] The round trips that the budget pays for.
    overspent                                  [budget] Slack: the round trips beyond those.

What a pool draws is no variable, but short for

    draw[t,s] = request_power[s] load[t,s]                                    or, with [least],
    draw[t,s] = load_power[s] load[t,s] + idle_power[s] on[t,s]               or, with [starts],
    draw[t,s] = load_power[s] load[t,s] + idle_power[s] on[t,s]
                + start_energy started[t,s] / hours[t]

Minimise, with each term summed over its indices. A term that has no index t is multiplied by
hours[0].

      weight[0] hours[t] price[t,s] grid[t,s]       The objective itself,
    + weight[j] hours[t] price[t,s] short[j,t,s]    and the same under other supplies.
    + 0.001 (m[k] - m[k-1]) P risked[k]
            sum_c demand[0,c]                       The risk has a price,
    + trip_price spent                              and so has the budget.
    + 0.5 hours[t] price[t,s] unsure[t,s]           A mean supply is often not there.
    + start_price[t] started[t,s]                   The week's starts should last.
    + 0.8 idle_power[s] price[0,s] lacking[s]       Load above its forecast forces starts.
    + 100 W excess[s] + 5 W squeezed[s]             Soft limits: pools and their headroom,
    + 400 overspent                                 the budget,
    + 50 W overflow[a]                              links,
    + penalty[c,s] sent[c,s]                        round trips and sleeping links,
    + 10 hours[t] unplaced[t]                       the same in later steps,
    + 10 H mean_s idle_power[s] overdrawn[t]        and starts.
    - worth[t,s] level[t,s]                         Tie-breaks: keep the batteries full,
    + 0.001 hours[t] idle_power[s] on[t,s]          switch off a machine that has no use,
    + 0.001 trip[c,s] sent[c,s]                     and serve from nearby.

Subject to

     (1)  sum_s sent[c,s] = demand[0,c]                                          each c
     (2)  sum_c sent[c,s] = load[0,s] + squeezed[s] + excess[s]                  each s
     (3)  sum_{(c,s) whose responses cross a} sent[c,s]
              <= link_room[a] + overflow[a]                                      each a    [links]
     (4)  sum_{s in g} load[t,s] + unplaced[t] >= confined[t,g]                  t > 0, g
     (5)  reserve needed[0,s] load[0,s] <= on[0,s] + lacking[s]                  each s    [starts]
     (6)  needed[t,s] load[t,s] <= on[t,s]                            t, s      [starts] or [least]
     (7)  on[t,s] - on[t-1,s] <= started[t,s]                                    t, s      [starts]
     (8)  sum_{u <= t} sum_s started[u,s] + sum_s (size[s] - on[t,s])
              <= allowance[t] + overdrawn[t]                                     each t    [limit]
     (9)  draw[t,s] <= unsure[t,s]                                               t, s      [mean]
    (10)  level[t,s] = level[t-1,s]
              + hours[t] (efficiency charge[t,s] - discharge[t,s])               t, s      [battery]
    (11)  draw[t,s] + charge[t,s] <= spare[t,s] + grid[t,s] + discharge[t,s]     t, s
    (12)  draw[t,s] <= case_spare[j,t,s] + short[j,t,s]
              + (discharge[t,s] if t > 0)                                        j, t, s   [cases]
    (13)  load[0,s] <= level_room[0,s]
              + sum_{k > 0} (level_room[k,s] - level_room[k-1,s]) risked[k]      each s    [risk]
    (14)  sum_{c,s} trip[c,s] sent[c,s] <= spent + overspent                               [budget]

The answer is sent[c,s], which the planner scales to shares, and with [starts] on[0,s] rounded up.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints, dot
from common.linear_program import NO_BASIS, Basis, Term
from common.minutes import MINUTES_PER_HOUR
from common.units import SECONDS_PER_HOUR
from controller.planning import objective, starts
from controller.planning.draw import planned_draw_w
from controller.planning.placement import none
from controller.planning.plan import Serving
from controller.planning.serving import nearest
from controller.planning.serving.assignment import OVER_LIMIT_COST
from controller.planning.serving.reach import Reach
from controller.planning.serving.service_limits import assignment_within_limits
from controller.planning.serving.stages import Stages
from controller.planning.serving.supply_cases import supply_cases
from controller.planning.situation import Situation
from controller.planning.traits import declare
from controller.scenario.model import Scenario
from controller.world.batteries import Batteries
from controller.world.caches import has_caches
from controller.world.network import Network
from controller.world.pools import Machines, machines_of

# A later hour's cost counts for less: it may never come, and a battery gives as soon as it can.
_LATER_DISCOUNT = 0.9
_HOURLY_DISCOUNT = 0.997
# Charge is worth these shares of the grid's price after the first step and after the horizon. That
# outweighs the round trip, and never justifies grid power now.
_WORTH_NEXT, _WORTH_AT_END = 0.02, 0.05
# The policy looks this far ahead for a surplus that will fill a battery anyway.
_SPILL_HOURS = 12
# A mean supply is often not there, so power within it costs this share of the grid's price.
_UNSURE_COST = 0.5
# Under a limit, a start costs as much as _DEAREST_START_HOURS idle hours on the grid once the
# week's allowance is down to _LOW_ALLOWANCE starts a machine. Each further start a machine makes it
# _CHEAPER times cheaper.
_DEAREST_START_HOURS = 8.0
_LOW_ALLOWANCE = 0.7
_CHEAPER = 10.0
# A start pays off over some hours. A shorter horizon sees less of that, so it pays less for one.
_PAYBACK_HOURS = 12
# Load above its forecast forces starts. So machines are wanted for _RESERVE times the load, and
# each that is lacking costs _LACKING_COST of an idle hour on the grid.
_RESERVE = 1.06
_LACKING_COST = 0.8
# An idle machine costs this share of the grid's price, so it goes off even if its power is free.
_IDLING_COST = 0.001
# With plans for less than an hour, a start costs at least so many idle hours on the grid. A cloud
# then moves load among the machines that are on, and seldom switches any.
_STEADY_START_HOURS = 0.25
# A policy that wraps this one shares its memory, so the key says whose it is.
_BASIS = "follow.basis"


def _notes(scenario: Scenario, network: Network) -> Iterator[str]:
    if not machines_of(network, scenario).exist:
        yield "With serving.machines at 0, load costs no energy, so `follow` serves the nearest."


@declare(follows_objective=True, notes=_notes, read_only=True, always_ends=True, baseline=True)
def serve(situation: Situation, reach: Reach) -> Serving:
    if _costs_the_same_anywhere(situation):
        return nearest.serve(situation, reach)
    return _FollowProgram(situation, reach).solve()


def _costs_the_same_anywhere(situation: Situation) -> bool:
    request_w = situation.machines.extra_w_per_request
    if not request_w.any():
        return True
    ignores_weather = situation.scenario.planning.objective == "energy"
    counts_machines = _starts_matter(situation.machines) or _keeps_some_on(situation.machines)
    return ignores_weather and not counts_machines and not np.ptp(request_w)


def _keeps_some_on(machines: Machines) -> bool:
    """Whether a pool's first load costs less than the rest, as some machines idle anyway."""
    return machines.settings.min_machines > 0 and not machines.settings.always_on


def _starts_matter(machines: Machines) -> bool:
    settings = machines.settings
    return (settings.start_j > 0 or machines.weekly_starts < np.inf) and not settings.always_on


class _Pools(NamedTuple):
    """The data of a program that counts machines, as the top of this file names them."""

    size: Ints
    needed: Floats
    idle_power: Floats
    load_power: Floats


class _FollowProgram:
    """Builds and solves the program at the top of this file, under the names that it has there.

    Arrays are by step and server. Where answers tie, the order of the variables and constraints
    decides which the solver gives, so to change that order moves the figures.
    """

    def __init__(self, situation: Situation, reach: Reach) -> None:
        self.for_minutes = situation.outlook.soon is not None
        if self.for_minutes:
            situation = replace(situation, foreseen=situation.outlook.by_row())
        self.situation, self.reach = situation, reach
        steadied = self.for_minutes and not situation.scenario.serving.always_on
        self.with_starts = _starts_matter(situation.machines) or steadied
        self.batteries = _usable_batteries(situation)
        self.rows_ahead = self._rows_ahead()
        coarse = self.with_starts or situation.scenario.planning.coarse_horizon
        interval_minutes = (
            situation.scenario.interval_minutes if self.for_minutes else MINUTES_PER_HOUR
        )
        self.stages = Stages.of(self.rows_ahead, interval_minutes, coarse)
        price_by_row = self._prices_by_row()
        self.price = self.stages.means(_discounted(price_by_row, self.stages.row_starts))

        # The assignment builds constraints (1) to (3), (13) and (14), with the costs of an hour.
        self.assignment = assignment_within_limits(situation, reach, float(price_by_row.mean()))
        self.program = self.assignment.program
        self.program.scale_costs(self.stages.hours[0, 0])
        self.room = self.stages.means(self.assignment.room)
        request_w = situation.machines.extra_w_per_request
        self.unit_w = request_w.max() * self.assignment.unit
        self.request_power = request_w / request_w.max()
        # Each step and server has this row in a constraint that holds for all of them.
        self.rows = np.arange(self.room.size).reshape(self.room.shape)

    def solve(self) -> Serving:
        load = np.vstack([self.assignment.load, self._add_later_loads()])
        on = None
        draw: list[Term] = [(self.rows, load, self.request_power)]
        if self.with_starts:
            on, draw = self._add_starts(load)
        elif _keeps_some_on(self.situation.machines):
            # The planner finds the same machines from the load, so they are no part of the answer.
            draw = self._add_machines(load, self._machines_on())
        if self.situation.scenario.planning.weather == "mean":
            self._add_unsure_supply(draw)
        self._add_sites(draw)
        sent = self.assignment.solve(self._basis())
        solution = self.assignment.solution
        machines = None if on is None else self.situation.machines.whole(solution[on[0]])
        if solution.basis:
            self.situation.memory[_BASIS] = solution.basis
        return Serving(sent, machines=machines)

    def _basis(self) -> Basis | None:
        """Where the solver starts. For plans that are minutes apart, that is the last answer.

        An hourly plan starts afresh, as in every release. From the last answer it could break ties
        in another way, and move users' figures.
        """
        return self.situation.memory.get(_BASIS, NO_BASIS) if self.for_minutes else None

    def _rows_ahead(self) -> int:
        outlook = self.situation.outlook
        if not (self.with_starts or self.batteries.exist):
            # Only batteries and machines that are on carry anything from one plan to the next.
            return 1
        if self.with_starts and outlook.measured is None and has_caches(self.situation.scenario):
            # Until a hit rate is measured, later loads are a guess, and too poor a one to keep
            # machines on for. To undo that choice costs starts, and under a limit it takes days.
            return 1
        return len(outlook.supply_w)

    def _prices_by_row(self) -> Floats:
        price = objective.prices(self.situation)[: self.rows_ahead, self.situation.network.servers]
        return np.asarray(price / (price.max() or 1))

    def _add_later_loads(self) -> Ints:
        """Add constraint (4), and return the variables load[t,s] of the steps after the first."""
        program, preferred = self.program, self.reach.preferred
        room = self.room[1:]
        load = program.variables(room.shape, high=room)
        if not len(load):
            return load
        unplaced = program.variables(len(room), OVER_LIMIT_COST * self.stages.hours[1:, 0])
        demand = self.stages.means(self.assignment.demand)[1:]
        union = preferred.any(axis=0)
        groups = np.array(sorted(set(map(tuple, np.vstack([preferred, union]).tolist()))))
        is_confined = np.asarray((preferred[:, np.newaxis] <= groups).all(axis=2))
        confined = dot(demand, is_confined)
        # The union's row implies a group's, if the other pools are too small to take its load.
        room_elsewhere = dot(room, (~groups & union).T)
        implied = confined <= demand.sum(axis=1, keepdims=True) - room_elsewhere
        step, group = np.nonzero(~implied | (groups == union).all(axis=1))
        row, server = np.nonzero(groups[group])

        # (4)  sum_{s in g} load[t,s] + unplaced[t] >= confined[t,g]
        program.at_most(
            len(step),
            -confined[step, group],
            (row, load[step[row], server], -1),
            (np.arange(len(step)), unplaced[step], -1),
        )
        return load

    @cached_property
    def _pools(self) -> _Pools:
        machines = self.situation.machines
        capacity = self.stages.means(self.assignment.room_with(0))
        size = machines.size * self.situation.working_servers
        return _Pools(
            size,
            needed=np.divide(size, capacity, out=np.zeros_like(capacity), where=capacity > 0),
            idle_power=(machines.idle_w - machines.settings.off_w) / self.unit_w,
            load_power=machines.load_w_per_request * self.assignment.unit / self.unit_w,
        )

    def _machines_on(self) -> Ints:
        """Add the variables on[t,s]."""
        pools = self._pools
        least = np.minimum(self.situation.machines.least_on, pools.size)
        cost = _IDLING_COST * pools.idle_power * self.stages.hours
        return self.program.variables(self.rows.shape, cost, low=least, high=pools.size)

    def _add_machines(self, load: Ints, on: Ints) -> list[Term]:
        """Add constraint (6), and return the terms of draw[t,s] but for that of the starts."""
        pools, rows = self._pools, self.rows

        # (6)  needed[t,s] load[t,s] <= on[t,s]
        self.program.at_most(load.size, 0, (rows, load, pools.needed), (rows, on, -1))
        return [(rows, load, pools.load_power), (rows, on, pools.idle_power)]

    def _add_starts(self, load: Ints) -> tuple[Ints, list[Term]]:
        """Add constraints (5) to (8), and return the variables on[t,s] and the terms of draw[t,s].

        This is unit commitment, relaxed so that a machine may be on in part.
        """
        situation, program, rows = self.situation, self.program, self.rows
        machines, settings = situation.machines, situation.scenario.serving
        hours, price = self.stages.hours, self.price
        size, needed, idle_power, _ = self._pools
        start_energy = settings.start_j / SECONDS_PER_HOUR / self.unit_w
        start_hours = _start_price_hours(situation) * min(1, hours.sum() / _PAYBACK_HOURS)
        if self.for_minutes:
            start_hours = max(start_hours, _STEADY_START_HOURS)
        mean_price = price.mean(axis=1, keepdims=True)
        # If a start were cheaper a few minutes later, every plan would leave it to the next.
        mean_price[self.stages.starts < 1] = mean_price[0]
        start_price = start_hours * idle_power.mean() * mean_price

        on = self._machines_on()
        started = program.variables(load.shape, start_price)
        lacking = program.variables(len(size), _LACKING_COST * idle_power * price[0] * hours[0])

        # (5)  reserve needed[0,s] load[0,s] <= on[0,s] + lacking[s]
        program.at_most(
            len(size),
            0,
            (rows[0], load[0], needed[0] * _reserve(situation)),
            (rows[0], on[0], -1),
            (rows[0], lacking, -1),
        )

        draw = self._add_machines(load, on)

        # (7)  on[t,s] - on[t-1,s] <= started[t,s], where on[-1,s] is a constant
        on_before = np.zeros(load.shape)
        on_before[0] = np.minimum(size, starts.already_on(situation))
        program.at_most(
            load.size, on_before, (rows, on, 1), (rows[1:], on[:-1], -1), (rows, started, -1)
        )

        if machines.weekly_starts < np.inf:
            self._limit_starts(on, started, size, idle_power)
        return on, [*draw, (rows, started, start_energy / hours)]

    def _limit_starts(self, on: Ints, started: Ints, size: Ints, idle_power: Floats) -> None:
        """Add constraint (8), which leaves enough starts for every machine that is off.

        It must hold in later steps too. Under a tight limit, the machines that stay on now stay on
        for days, and a program that hoped to switch them off later would not care which those are.
        """
        begins = self.stages.starts + self.situation.span.start / MINUTES_PER_HOUR
        allowance = np.array([starts.allowance(self.situation, int(ahead)) for ahead in begins])
        rows = np.arange(len(on))[:, np.newaxis]
        step, earlier = np.tril_indices(len(on))
        cost = OVER_LIMIT_COST * idle_power.mean() * self.stages.hours.sum()
        overdrawn = self.program.variables(rows.shape, cost)

        # (8)  sum_{u <= t} sum_s started[u,s] + sum_s (size[s] - on[t,s])
        #          <= allowance[t] + overdrawn[t]
        self.program.at_most(
            len(on),
            allowance - size.sum(),
            (step[:, np.newaxis], started[earlier], 1),
            (rows, on, -1),
            (rows, overdrawn, -1),
        )

    def _add_unsure_supply(self, draw: list[Term]) -> None:
        cost = _UNSURE_COST * self.price * self.stages.hours
        unsure = self.program.variables(self.rows.shape, cost)

        # (9)  draw[t,s] <= unsure[t,s]
        self.program.at_most(self.rows.size, 0, *draw, (self.rows, unsure, -1))

    def _add_sites(self, draw: list[Term]) -> None:
        """Add constraints (10) to (12), with the variables of the grid and the batteries."""
        situation, servers = self.situation, self.situation.network.servers
        supply_w = objective.free_w(situation)[: self.rows_ahead, servers]
        fixed_w = _fixed_draw_w(situation, self.reach)
        spare_by_row = (supply_w - fixed_w) / self.unit_w
        cases = supply_cases(situation)
        stored_j = situation.outlook.stored_j[servers]
        worth = np.zeros(self.rows.shape)
        worth[0] += _WORTH_NEXT
        worth[-1] += _WORTH_AT_END
        worth *= self.price * self._chance_of_use(stored_j, spare_by_row)
        _, (_, *discharge) = self.batteries.add_to(
            self.program,
            self.stages.means(spare_by_row),
            stored_j,
            self.price * cases.weight,
            *draw,
            unit_w=self.unit_w,
            worth=worth,
            hours=self.stages.hours,
        )
        for weight, case_w in cases.others:
            self._add_case(weight, case_w[: self.rows_ahead, servers] - fixed_w, draw, discharge)

    def _add_case(
        self, weight: float, spare_by_row_w: Floats, draw: list[Term], discharge: list[Term]
    ) -> None:
        """Add constraint (12) for one other supply that may come. `discharge` has its terms.

        In the first step a battery makes up for a shortfall, whatever the plan has it give.
        """
        stored_j = self.situation.outlook.stored_j[self.situation.network.servers]
        spare_w = self.stages.means(spare_by_row_w)
        spare_w[0] -= self.batteries.taken_w(-stored_j, self.stages.hours[0, 0] * SECONDS_PER_HOUR)
        is_later = (self.stages.starts > 0)[:, np.newaxis]
        given: list[Term] = [(rows, variables, -1.0 * is_later) for rows, variables, _ in discharge]
        short = self.program.variables(self.rows.shape, weight * self.price * self.stages.hours)

        # (12)  draw[t,s] <= case_spare[j,t,s] + short[j,t,s] + (discharge[t,s] if t > 0)
        self.program.at_most(
            self.rows.size, spare_w / self.unit_w, *draw, *given, (self.rows, short, -1)
        )

    def _chance_of_use(self, stored_j: Floats, spare_by_row: Floats) -> Floats:
        """How likely each battery's charge is to be needed: less, if it will fill up anyway.

        The program takes its forecast for certain, and so would not care which battery it drains.
        The chance is (1 - tanh((level / capacity - 0.5) / 2)) / 2. That level is the mean over the
        next hours under an even load, with no bounds. With a horizon of 1 it is the present level.
        """
        machines, unit_j = self.situation.machines, SECONDS_PER_HOUR * self.unit_w
        level = stored_j / unit_j
        if self.rows_ahead > 1:
            demand = self.assignment.demand[: self.rows_ahead].sum(axis=1, keepdims=True)
            load = machines.even(demand, machines.size > 0)
            draw = load * self.request_power
            if _keeps_some_on(machines):
                idling = machines.least_on * self._pools.idle_power
                draw = np.maximum(draw, idling + load * self._pools.load_power)
            surplus = spare_by_row - draw
            near = self.stages.row_starts < _SPILL_HOURS
            hours = self.stages.row_hours[near]
            gained = np.cumsum(surplus[near] * hours, axis=0)
            level = level + (gained * hours).sum(axis=0) / hours.sum()
        capacity = np.maximum(self.batteries.capacity_j / unit_j, 1e-9)
        return np.asarray((1 - np.tanh((level / capacity - 0.5) / 2)) / 2)


def _discounted(price: Floats, hours_ahead: Floats) -> Floats:
    discount = _LATER_DISCOUNT * _HOURLY_DISCOUNT**hours_ahead
    discount[0] = 1
    return np.asarray(price * discount[:, np.newaxis])


def _usable_batteries(situation: Situation) -> Batteries:
    """The batteries at the servers' sites. They have no capacity if all energy counts alike."""
    batteries = situation.batteries.at(situation.network.servers)
    if situation.scenario.planning.objective == "energy":
        return replace(batteries, capacity_j=np.zeros_like(batteries.capacity_j))
    return batteries


def _reserve(situation: Situation) -> float:
    """How many machines are wanted for each that the forecast load needs.

    A nowcast errs so little that a reserve costs more than it saves, unless starts are limited.
    Plans for less than an hour always have a nowcast of their demand.
    """
    horizon, unlimited = situation.scenario.horizon, situation.machines.weekly_starts == np.inf
    return 1 if (horizon.nowcast or horizon.soon) and unlimited else _RESERVE


def _start_price_hours(situation: Situation) -> float:
    """The price of a start, in idle hours on the grid. It rises as the allowance runs out."""
    plenty = starts.allowance(situation) / situation.machines.size.sum() - _LOW_ALLOWANCE
    return float(_DEAREST_START_HOURS * _CHEAPER ** -max(0, plenty))


def _fixed_draw_w(situation: Situation, reach: Reach) -> Floats:
    """What each server's site draws whatever its load. It is taken to stay as it is now."""
    network, settings, machines = situation.network, situation.scenario.serving, situation.machines
    awake = situation.awake(reach.routes)
    unloaded_w: Floats = (
        np.where(settings.always_on, machines.idle_w, settings.off_w) * machines.size
    )
    draw_w = planned_draw_w(
        network,
        situation.scenario,
        awake,
        reach.routes.members(network),
        none.usual(situation, awake),
        pool_w=unloaded_w,
    )
    return np.asarray(draw_w.sum(axis=0)[network.servers])
