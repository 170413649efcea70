"""Runs inside the guest kernel, in a folder with a scenario, and leaves what it measured there."""

import json
import re
from pathlib import Path

import sunward

EXAMPLES = Path(__file__).parents[2] / "examples"


def ping(lab, *options):
    said = lab.run("a", "ping", "-q", *options, "c").stdout
    times = re.search(r"= ([\d.]+)/", said)
    return {
        "least_ms": float(times[1]),
        "loss": float(re.search(r"([\d.]+)% packet", said)[1]) / 100,
    }


def best_mbit_s(lab, enough):
    """A busy host stalls the guest, which only ever lowers a rate."""
    rates = []
    while len(rates) < 3 and max(rates, default=0) < enough:
        port = f"-p{5201 + len(rates)}"
        lab.run("c", "iperf3", "-s", "-1", "-D", port)
        said = lab.run("a", "iperf3", "-c", "c", "-t3", "-O2", "-J", port).stdout
        rates.append(json.loads(said)["end"]["sum_received"]["bits_per_second"] / 1e6)
    return max(rates)


def latencies(lab):
    """The hour's mean includes requests that queue in a slow guest, or open a connection.

    Those only ever add to a latency, so the quickest of some that are made in turn is taken too.
    """
    lab.step(2)
    hour = lab.result().hourly[-1]
    words = "curl", "-sf", "-o/dev/null", "-w%{time_total} ", "http://Phoenix/content/[1-20]"
    quickest_s = min(map(float, lab.run("LosAngeles", *words).stdout.split()))
    return {
        "quickest_ms": 1000 * quickest_s,
        "mean_ms": hour.mean_latency_ms,
        "modelled_ms": hour.mean_round_trip_ms,
    }


found = {}
with sunward.testbed(
    EXAMPLES / "video/scenario.toml", json.loads(Path("far.json").read_text())
) as lab:
    found["near"] = latencies(lab)
    lab.feed(EXAMPLES / "dark-week.csv", routers=["Phoenix"])
    found["far"] = latencies(lab)
with sunward.testbed("scenario.toml") as lab:
    found["shaped"] = ping(lab, "-c20", "-i0.1")
    found["fault_notes"] = lab.fault("link", "a", "b", "delay=60ms")
    found["slower"] = ping(lab, "-c20", "-i0.1")
    lab.fault("link", "a", "b", "delay=0", "loss=25%")
    found["lossy"] = ping(lab, "-c300", "-i0.005", "-W0.5")
    lab.fault("link", "a", "b", "up")
    found["mbit_s"] = best_mbit_s(lab, enough=4.5)
    lab.step()
    found["result"] = lab.result().model_dump()
Path("found.json").write_text(json.dumps(found))
