"""Prints a made-up past as OpenMetrics, for promtool to turn into Prometheus's blocks.

Usage: past.py START STEP_SECONDS. The supply is the meters' typical year, the demand is the
traffic's daily wave, and every machine was on. Your own Prometheus has a real past already.
"""

import sys
from collections.abc import Iterator

from meters import supply_w
from replay import REAL_STEP_SECONDS, SITES, Clock, requests_per_s

DAYS = 31
# A rate needs two samples in a step, and Prometheus looks back only five minutes for a value.
SAMPLES_PER_STEP = 4


def lines(clock: Clock) -> Iterator[str]:
    apart = clock.step_seconds / SAMPLES_PER_STEP
    samples = DAYS * 86_400 // REAL_STEP_SECONDS * SAMPLES_PER_STEP
    for site, given in SITES.items():
        meter = f'{{job="meters",instance="example",site="{site}"}}'
        backend = f'{{job="haproxy",instance="example",proxy="{site}"}}'
        requests = 0.0
        for ago in range(samples, -1, -1):
            wall_time = clock.start - ago * apart
            replayed = clock.replayed(wall_time)
            requests += apart * requests_per_s(site, replayed)
            at = f"{wall_time:.3f}"
            yield f"meter_supply_watts{meter} {supply_w(site, replayed):.1f} {at}"
            yield f"meter_last_reading_timestamp_seconds{meter} {at} {at}"
            yield f"meter_max_age_seconds{meter} {clock.step_seconds} {at}"
            yield f"pool_machines_ready{meter} {given['machines']} {at}"
            yield f"haproxy_backend_http_requests_total{backend} {requests:.0f} {at}"
    yield "# EOF"


if __name__ == "__main__":
    print("\n".join(lines(Clock(*map(float, sys.argv[1:])))))
