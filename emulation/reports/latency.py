"""The latency that clients measured on the testbed."""

from collections.abc import Mapping

import numpy as np

from emulation.reports.document import Chart, Part
from emulation.results.result import Live


def latency_part(runs: Mapping[str, Live]) -> Part:
    """The part of a report on measured latency. Each of the runs must have served a request."""
    bounds = next(iter(runs.values())).latency_bounds_ms
    labels = [*(f"{bound:g}" for bound in bounds), "more"]
    shares = {name: np.divide(live.latencies, sum(live.latencies)) for name, live in runs.items()}
    used = np.flatnonzero(np.sum(list(shares.values()), axis=0))
    shown = slice(used[0], used[-1] + 1)
    series = {name: share[shown].tolist() for name, share in shares.items()}
    text = (
        "From a client's request to its last byte. It includes the time that this machine took to "
        "switch and relay it, and the links' delay only if they were shaped with netem. The round "
        "trip is another figure: the links' delay alone, modelled from the map."
    )
    chart = Chart("Latency", "Up to, ms", "Requests", labels[shown], series, "bar", percent=True)
    return Part("Measured latency", [text], charts=[chart])
