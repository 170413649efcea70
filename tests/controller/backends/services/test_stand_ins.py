"""Stand-ins are the same however the readings are cut up, and follow the rules step by step."""

from functools import cache

import numpy as np
import pytest

from controller.backends.services.stand_ins import StandIns
from controller.inputs.build import build_world
from controller.inputs.metered import build_metered_world
from controller.scenario.real_time import RealTime
from tests.support.fake_services import SITES, three_pools

STEP_S, STALE_STEPS, FIRST = 300, 4, -700
QUANTITIES = ["supply_w", "requests_per_s", "price_per_kwh"]


@cache
def world():
    scenario = three_pools({"readings.stale_minutes": STALE_STEPS * STEP_S // 60})
    return build_metered_world(scenario, RealTime.beginning(1.8e9, scenario), True, build_world)


def stand_ins_for(quantity):
    return StandIns(world(), quantity, STEP_S)


def readings_of(random, steps):
    """Runs of gaps, of zeros and of a few values, some long enough to be stale."""
    values = random.choice([np.nan, np.nan, 0, 1, 2, 3], (len(SITES), steps))
    runs = [np.repeat(row, random.integers(1, 2 * STALE_STEPS, steps))[:steps] for row in values]
    return np.array(runs).T


def can_hold(quantity, readings):
    return np.isfinite(readings) & ((readings != 0) | (quantity != "requests_per_s"))


def step_by_step(quantity, readings, never_read):
    """One site's values, each with whether it stands in."""
    holds = can_hold(quantity, readings)
    last, changed_in = None, 0
    guess = readings[holds][0] if holds.any() else never_read
    for step, reading in enumerate(readings):
        if holds[step] and reading != last:
            last, changed_in = reading, step
        if quantity == "supply_w":
            stands_in = np.isnan(reading) or (reading > 0 and step - changed_in >= STALE_STEPS)
            yield 0 if stands_in else reading, stands_in
        elif np.isnan(reading):
            yield guess if last is None else last, True
        else:
            yield reading, False


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("steps", [1, 9, 2500])
def test_readings_given_at_once_follow_the_rules(quantity, steps):
    readings = readings_of(np.random.default_rng(steps), steps)
    readings[: steps // 2, 0] = np.nan
    [never_read], _ = stand_ins_for(quantity).filled(FIRST, np.full((1, len(SITES)), np.nan))
    given = readings.copy()

    values, stood_in = stand_ins_for(quantity).filled(FIRST, given)

    assert np.array_equal(given, readings, equal_nan=True)
    for site, own in enumerate(readings.T):
        expected = list(step_by_step(quantity, own, never_read[site]))
        assert list(zip(values[:, site], stood_in[:, site], strict=True)) == expected


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_pieces_with_unread_steps_given_again_equal_all_at_once(quantity):
    for seed in range(60):
        random = np.random.default_rng(seed)
        readings = readings_of(random, 60)
        at_once, in_pieces = stand_ins_for(quantity), stand_ins_for(quantity)
        values, stood_in = at_once.filled(FIRST, readings)
        first = 0
        while first < len(readings):
            for outage in range(random.integers(3)):
                unread = np.full((random.integers(1, 12), len(SITES)), np.nan)
                guessed, marks = in_pieces.filled(FIRST + first + outage, unread)
                assert marks.all()
                assert np.isfinite(guessed).all()
            piece = slice(first, first + random.integers(1, 12))
            own_values, own_stood_in = in_pieces.filled(FIRST + first, readings[piece])

            # A gap before a site's first reading cannot take that reading until it has come.
            known = can_hold(quantity, readings[: piece.stop]).any(axis=0)
            promised = known | ~own_stood_in | (quantity == "supply_w")
            assert np.array_equal(own_values[promised], values[piece][promised]), seed
            assert np.array_equal(own_stood_in, stood_in[piece]), seed
            first = piece.stop
        assert np.array_equal(in_pieces.unchanged, at_once.unchanged), seed
