"""Every sample that a testbed's Prometheus holds of Sunward, as CSV."""

import gzip
import json
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from controller.daemon.web.remote import Remote
from emulation.reports.csv_files import write_csv

_WINDOW_S = 120  # One query covers this much time, which bounds the size of its answer.
_LAST_SCRAPE_S = 12


def export_metrics(prometheus_url: str, since: float, path: Path) -> None:
    """Write the samples since a time as gzipped CSV.

    Raises SunwardError if Prometheus does not answer.
    """
    prometheus = Remote(prometheus_url)
    _await_scrape(prometheus)
    with gzip.open(path, "wt", encoding="utf-8", compresslevel=3) as file:
        write_csv(_rows(prometheus, since), file)


def _query(prometheus: Remote, expression: str, at: float) -> list[dict[str, Any]]:
    asked = urlencode({"query": expression, "time": at})
    return list(json.loads(prometheus.fetch(f"/api/v1/query?{asked}"))["data"]["result"])


def _await_scrape(prometheus: Remote) -> None:
    """Wait for one more scrape, so that the last samples show the end of the run."""
    now = time.time()
    while time.time() < now + _LAST_SCRAPE_S:
        if _query(prometheus, f'timestamp(up{{job="sunward"}}) > {now}', time.time()):
            return
        time.sleep(0.1)


def _rows(prometheus: Remote, since: float) -> Iterator[dict[str, Any]]:
    for start in range(int(since), int(time.time()) + 1, _WINDOW_S):
        end = start + _WINDOW_S
        for series in _query(prometheus, f'{{__name__=~"sunward_.+"}}[{_WINDOW_S}s]', end):
            name = series["metric"].pop("__name__")
            labels = {
                key: value
                for key, value in series["metric"].items()
                if key not in ("job", "instance")
            }
            router, neighbour = labels.pop("router", ""), labels.pop("neighbour", "")
            rest = " ".join(f"{key}={value}" for key, value in labels.items())
            for at, value in series["values"]:
                if at > start:  # Before Prometheus 3, a range holds both its ends.
                    yield {
                        "time": datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds"),
                        "metric": name,
                        "router": router,
                        "neighbour": neighbour,
                        "labels": rest,
                        "value": float(value),
                    }
