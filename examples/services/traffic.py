"""Sends each site's requests to HAProxy on loopback, and prints a line for each.

Usage: traffic.py PORT MINUTES START STEP_SECONDS. A line has the time at which the request was
sent, the client's site, and the status or the error. It never retries, so every failure shows.
"""

import sys
import time
from contextlib import closing
from http.client import HTTPConnection, HTTPException

from replay import SITES, Clock, requests_per_s


def request(port: int, site: str) -> str:
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
            connection.request("GET", "/", headers={"X-Client-Site": site})
            response = connection.getresponse()
            response.read()
            return str(response.status)
    except (OSError, HTTPException) as error:
        return type(error).__name__


def send(port: int, minutes: float, clock: Clock) -> None:
    end = time.monotonic() + 60 * minutes
    due = dict.fromkeys(SITES, time.monotonic())
    while time.monotonic() < end:
        site = min(due, key=due.__getitem__)
        time.sleep(max(0, due[site] - time.monotonic()))
        sent = time.time()
        print(f"{sent:.3f} {site} {request(port, site)}", flush=True)
        # After a stall it makes up for one second at most, so that there is no flood.
        due[site] = max(due[site], time.monotonic() - 1)
        due[site] += 1 / requests_per_s(site, clock.replayed(sent))


if __name__ == "__main__":
    port, minutes, start, step_seconds = sys.argv[1:]
    send(int(port), float(minutes), Clock(float(start), float(step_seconds)))
