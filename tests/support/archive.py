"""A stand-in for Open-Meteo's archive on loopback, after its docs and its server's source."""

import json
import threading
from collections import Counter
from contextlib import contextmanager
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np

WINDS = {"kmh": ("km/h", 3.6), "ms": ("m/s", 1), "mph": ("mp/h", 2.237), "kn": ("kn", 1.944)}
REFUSALS = {
    60: "Minutely API request limit exceeded. Please try again in one minute.",
    3600: "Hourly API request limit exceeded. Please try again in the next hour.",
    86_400: "Daily API request limit exceeded. Please try again tomorrow.",
}


def refusal(status, reason):
    return status, json.dumps({"error": True, "reason": reason}).encode()


class Archive:
    """Time passes only in `sleep`. Each of `mishaps` changes one answer, or is None."""

    def __init__(self):
        self.limits = {60: 600, 3600: 5000, 86_400: 10_000}
        self.seconds, self.calls = 0.0, Counter()
        self.asked, self.statuses, self.mishaps = [], [], []

    def sleep(self, seconds):
        self.seconds += seconds

    def answer(self, target):
        address = urlsplit(target)
        self.asked.append(query := dict(parse_qsl(address.query)))
        answer = self._answer(query) if address.path == "/v1/archive" else refusal(404, "Not Found")
        mishap = self.mishaps.pop(0) if self.mishaps else None
        status, body = mishap(answer[1]) if mishap else answer
        self.statuses.append(status)
        return status, body

    def _answer(self, query):
        for period, most in self.limits.items():
            if self.calls[period, self.seconds // period] >= most:
                return refusal(429, REFUSALS[period])
        try:
            first, last = (date.fromisoformat(query[key]) for key in ("start_date", "end_date"))
            north, east = (round(float(query[key]) * 10) / 10 for key in ("latitude", "longitude"))
            names, (unit, scale) = (
                query["hourly"].split(","),
                WINDS[query.get("wind_speed_unit", "kmh")],
            )
        except (KeyError, ValueError) as error:
            return refusal(400, f"Invalid or missing parameter {error}")
        days = (last - first).days + 1
        for period in self.limits:
            self.calls[period, self.seconds // period] += max(1, len(names) / 10 * days / 14)
        hours = np.arange(days * 24)
        solar = (hours - 0.5 + east / 15) % 24  # a stamp ends its hour
        known = {
            "shortwave_radiation": ("W/m²", (700 * np.sin((solar - 6) * np.pi / 12)).clip(min=0)),
            "wind_speed_10m": (unit, scale * (5 + 4 * np.sin(hours / 17 + north + east))),
        }
        if not known.keys() >= set(names) or query.get("format") != "csv" or first.year < 1940:
            return refusal(400, "Cannot answer these parameters")
        stamps = np.datetime_as_string(np.datetime64(first, "m") + hours * 60)
        columns = [stamps.tolist(), *(map(str, known[name][1].round(2).tolist()) for name in names)]
        lines = [
            "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
            f"{north},{east},38.0,0,GMT,GMT\n",
            ",".join(["time", *(f"{name} ({known[name][0]})" for name in names)]),
            *map(",".join, zip(*columns, strict=True)),
        ]
        return 200, "".join(f"{line}\n" for line in lines).encode()


@contextmanager
def serving():
    """Gives the archive, with its `url`."""
    archive = Archive()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = archive.answer(self.path)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        archive.url = f"http://127.0.0.1:{server.server_port}/v1/archive"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield archive
        finally:
            server.shutdown()
