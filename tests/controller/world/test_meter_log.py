"""A log is held against a plain list of all that was ever written to it."""

import tracemalloc

import numpy as np
import pytest

from controller.world.meter_log import MeterLog
from weather.forecasts import PastForecaster
from weather.horizon import Horizon
from weather.nowcast import NOWCAST_PAST_HOURS, hours_before
from weather.usual import FARTHEST_DAYS, NEAREST_DAYS

ROUTERS = 2
# A nowcast may need the past that it had a week ago.
NEEDED_HOURS = NOWCAST_PAST_HOURS + 7 * 24


def writes(random, begins, per_hour):
    """Steps and readings that go on for months, with some rewritten and some very long."""
    end = begins
    for hours in [NEEDED_HOURS - 20, *[12] * 25, 3 * NEEDED_HOURS, *[12] * 15, NEEDED_HOURS, 12]:
        steps = hours * per_hour
        again = random.choice([0, 0, random.integers(steps), random.integers(2 * steps)])
        first = max(begins, end - int(again))
        end += int(random.integers(1, steps)) if hours == 12 else steps
        yield first, random.uniform(0, 100, (end - first, ROUTERS))


@pytest.mark.parametrize(("seed", "per_hour"), [(0, 1), (1, 1), (2, 2), (3, 4)])
def test_a_log_holds_the_end_of_a_plain_list(seed, per_hour):
    random = np.random.default_rng(seed)
    log, begins = MeterLog(ROUTERS, per_hour), -per_hour * int(random.integers(2000))
    log.start_afresh(begins)
    plain, firsts = [], set()
    for first, values in writes(random, begins, per_hour):
        log.write(first, values)
        plain[first - begins :] = values.tolist()
        firsts.add(log.first)

        end, kept = begins + len(plain), np.array(plain[log.first - begins :])
        assert log.end == end
        assert len(kept) >= min(len(plain), NEEDED_HOURS * per_hour)
        assert np.array_equal(log.values, kept)
        assert np.allclose(log.mean, kept.mean(axis=0))
        assert np.array_equal(log.week_peak(), kept[-168 * per_hour :].max(axis=0))
        assert log.during(end - 2, 4).tolist() == [plain[-2], *[plain[-1]] * 3]
        back = int(random.integers(168 * per_hour))
        before = log.before(end - back, 30).reshape(-1, ROUTERS)
        assert before.tolist() == plain[len(plain) - back - 30 * per_hour : len(plain) - back]
        step_minutes = 60 // per_hour
        usual = log.usual(Horizon(step_minutes, "adaptive", True, step_minutes, step_minutes), end)
        days = [plain[-24 * per_hour * day] for day in range(NEAREST_DAYS, FARTHEST_DAYS + 1)]
        assert np.allclose(usual, [[np.mean(days, axis=0)], [np.std(days, axis=0)]])
    assert len(firsts) > 5, "The rows were hardly ever moved up."


def test_moving_the_rows_up_changes_no_forecast():
    readings = np.random.default_rng(0).uniform(0, 100, (2 * (NEEDED_HOURS + 200), ROUTERS))
    horizon = Horizon(24 * 60, "adaptive", True, 30, 30)
    log, begun = MeterLog(ROUTERS, 2), 2 * NEEDED_HOURS
    log.write(0, readings[:begun])
    for step in range(begun, len(readings)):
        if step % 23 == 0:
            plain = PastForecaster(lambda at, hours: hours_before(readings, at, hours, 2))
            assert np.array_equal(log.expected(horizon, step), plain.expected(horizon, step))
        log.write(step, readings[step : step + 1])
    assert log.first > 0


def test_the_rows_are_moved_up_without_a_second_copy():
    log, day = MeterLog(50, 1), np.ones((24, 50))
    tracemalloc.start()
    try:
        while not log.first:
            log.write(log.end, day)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < log.values.nbytes / 10
