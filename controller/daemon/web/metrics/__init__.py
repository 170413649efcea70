"""Every metric, with its help text. docs/metrics.md is generated from these groups.

Samples are read at scrape time from one snapshot, so a scrape never waits for planning and
a series ends with the thing that it describes.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, chain

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from agents.protocol import LATENCY_BOUNDS_S
from controller.accounts.latency import Latencies
from controller.daemon.snapshot import Snapshot
from controller.daemon.web.metrics.content import CONTENT
from controller.daemon.web.metrics.controller import CONTROLLER
from controller.daemon.web.metrics.definition import Definition, define
from controller.daemon.web.metrics.energy import ENERGY
from controller.daemon.web.metrics.network import NETWORK
from controller.daemon.web.metrics.serving import SERVING
from controller.daemon.web.metrics.steering import STEERING

GROUPS = {
    "Energy": list(define(ENERGY)),
    "Network": list(define(NETWORK)),
    "Content": list(define(CONTENT)),
    "Serving": list(define(SERVING)),
    "Steering": list(define(STEERING)),
    "Controller": list(define(CONTROLLER)),
}


class SnapshotCollector(Collector):
    def __init__(self, take_snapshot: Callable[[], Snapshot]) -> None:
        self._take_snapshot = take_snapshot

    def collect(self) -> Iterator[Metric]:
        snapshot = self._take_snapshot()
        for definition in chain.from_iterable(GROUPS.values()):
            samples = definition.read(snapshot)
            if isinstance(samples, Latencies):
                yield _histogram(definition, samples)
                continue
            kind = CounterMetricFamily if definition.kind == "counter" else GaugeMetricFamily
            family = kind(definition.name, definition.help, labels=definition.labels)
            for labels, value in samples if isinstance(samples, Iterable) else [([], samples)]:
                family.add_metric(labels, float(value))
            yield family


def _histogram(definition: Definition, latencies: Latencies) -> Metric:
    bounds = [*(str(float(bound)) for bound in LATENCY_BOUNDS_S), "+Inf"]
    buckets = list(zip(bounds, accumulate(latencies.counts), strict=True))
    return HistogramMetricFamily(definition.name, definition.help, buckets, latencies.sum_s)
