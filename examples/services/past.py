"""Prints a made-up past as OpenMetrics, for promtool to turn into Prometheus's blocks.

Usage: past.py START STEP_SECONDS. The supply is the meters' typical year, the demand is the
traffic's daily wave, and every machine was on. Your own Prometheus has a real past already.
"""

import sys
from collections.abc import Iterator
from itertools import pairwise

from meters import supply_w
from replay import REAL_STEP_SECONDS, SITES, Clock, requests_per_s

DAYS = 31
# A rate needs two samples in its window, and this many let steps of five minutes be tried too.
SAMPLES_PER_STEP = 6


def sample_times(clock: Clock) -> list[float]:
    """The last step is dense, since a rate reads low if its window turns from sparse to dense."""
    steps = DAYS * 86_400 // REAL_STEP_SECONDS
    sparse = [n / SAMPLES_PER_STEP for n in range(steps * SAMPLES_PER_STEP, SAMPLES_PER_STEP, -1)]
    dense = [n / 100 for n in range(100, -1, -1)]
    return [clock.start - steps_ago * clock.step_seconds for steps_ago in sparse + dense]


def lines(clock: Clock) -> Iterator[str]:
    for site, given in SITES.items():
        meter = f'{{job="meters",instance="example",site="{site}"}}'
        backend = f'{{job="haproxy",instance="example",proxy="{site}"}}'
        requests = 0.0
        for before, wall_time in pairwise(sample_times(clock)):
            replayed = clock.replayed(wall_time)
            requests += (wall_time - before) * requests_per_s(site, replayed)
            at = f"{wall_time:.3f}"
            yield f"meter_supply_watts{meter} {supply_w(site, replayed):.1f} {at}"
            yield f"meter_last_reading_timestamp_seconds{meter} {at} {at}"
            yield f"meter_max_age_seconds{meter} {clock.step_seconds} {at}"
            yield f"pool_machines_ready{meter} {given['machines']} {at}"
            yield f"haproxy_backend_http_requests_total{backend} {requests:.0f} {at}"
    yield "# EOF"


if __name__ == "__main__":
    print("\n".join(lines(Clock(*map(float, sys.argv[1:])))))
