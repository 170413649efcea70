"""An experiment on the live testbed. It needs root."""

from pathlib import Path

import sunward

DARK = Path(__file__).with_name("dark-week.csv")
MORNING = {"weather.start": "04-07T09:00", "replay.epoch_seconds": 1}

with sunward.testbed("default", MORNING, hours=3, results="experiment") as lab:
    path = lab.plan()["paths"]["Seattle"]["Atlanta"]
    lab.fault("link", path[0], path[1], "down")
    lab.feed(DARK, routers=["Denver"])
    lab.step()
    print(lab.run("Seattle", "curl", "-sI", "http://Atlanta/content/1").stdout)
    lab.set({"routing.alpha": 0.9})
    lab.step()

result = lab.result()
print(f"{result.requests} requests, {result.failed_requests} failed")
print(
    f"{result.brown_kwh:.1f} brown kWh, and a median latency of {result.median_latency_ms:.0f} ms"
)
