"""A client of Open-Meteo's archive: https://open-meteo.com/en/docs/historical-weather-api"""

import http.client
import json
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from urllib.parse import urlencode, urlsplit

from common.errors import InputError, SunwardError
from weather.places import Place

ADDRESS = "https://archive-api.open-meteo.com/v1/archive"
FIRST_YEAR = 1940
DAYS_LATE = 5  # The archive lags this many days behind today.
CREDIT = "Weather data by Open-Meteo.com (https://open-meteo.com/), under CC BY 4.0."
_VARIABLES = ("shortwave_radiation", "wind_speed_10m")
# A call is ten variables for 14 days, and a larger request counts as several.
CALLS_PER_YEAR = len(_VARIABLES) / 10 * 366 / 14
CALLS_A_MINUTE, CALLS_AN_HOUR = 600, 5000
_MOST_BYTES = 4 * 2**20
_TIMEOUT_S = 60
_PAUSES_S = (2, 10, 30)
_MINUTE_S = 61


class Archive:
    """A client that makes one request at a time, and gives `on_wait` a message for long waits."""

    def __init__(
        self,
        address: str,
        on_wait: Callable[[str], None],
        sleep: Callable[[float], None] = time.sleep,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        try:
            self._address = urlsplit(address)
            usable = self._address.scheme in ("http", "https") and self._address.port != 0
        except ValueError:
            usable = False
        if not usable or not self._address.hostname or not address.isascii():
            raise InputError("--url", f"is not a web address. Write it like {ADDRESS}.")
        self._on_wait = on_wait
        self._sleep = sleep
        self._now = now
        self._request_times: list[float] = []

    @property
    def name(self) -> str:
        """The address without its query, which may hold a customer's key."""
        return f"{self._address.scheme}://{self._address.netloc.rpartition('@')[2]}{self._address.path}"

    def year(self, place: Place, year: int) -> bytes:
        """One year of a place's weather, as CSV in UTC."""
        wanted = {
            "latitude": f"{place.latitude:.2f}",
            "longitude": f"{place.longitude:.2f}",
            "start_date": f"{year}-01-01",
            "end_date": f"{year}-12-31",
            "hourly": ",".join(_VARIABLES),
            "wind_speed_unit": "ms",
            "timezone": "GMT",
            "format": "csv",
        }
        query = "&".join(filter(None, [self._address.query, urlencode(wanted)]))
        pauses = iter(_PAUSES_S)
        while True:
            self._keep_to_limits()
            status, body = _get(self._address._replace(query=query).geturl())
            if status == 200:
                return body
            reason = _reason(body) or f"HTTP {status}"
            if status == 429 and reason.startswith(("Hourly", "Daily")):
                raise SunwardError(f"{self.name} says: {reason}")
            pause_s = next(pauses, None)
            if pause_s is None or (0 < status < 500 and status != 429):
                raise SunwardError(f"{self.name} gave no weather: {reason.rstrip('.')}.")
            self._wait(_MINUTE_S if reason.startswith("Minutely") else pause_s, reason)

    def _keep_to_limits(self) -> None:
        """Wait at the minute's limit on calls, and stop at the hour's, which is below the day's."""
        if (len(self._request_times) + 1) * CALLS_PER_YEAR > CALLS_AN_HOUR:
            raise SunwardError(
                f"This is all that {self.name} allows in an hour. Wait for the next."
            )
        most = int(CALLS_A_MINUTE / CALLS_PER_YEAR)
        if len(self._request_times) >= most:
            left_s = self._request_times[-most] + _MINUTE_S - self._now()
            if left_s > 0:
                self._wait(left_s, f"The archive allows {most} sites a minute")
        self._request_times.append(self._now())

    def _wait(self, seconds: float, reason: str) -> None:
        if seconds >= 2:
            self._on_wait(f"{reason.rstrip('.')}. Waiting {seconds:.0f} s.")
        self._sleep(seconds)


def _get(url: str) -> tuple[int, bytes]:
    """The status and the body. If no whole answer came, the status is 0 and the body says why."""
    request = urllib.request.Request(url, headers={"User-Agent": "sunward"})
    try:
        try:
            answer = urllib.request.urlopen(request, timeout=_TIMEOUT_S)
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            body = answer.read(_MOST_BYTES + 1)
    except (OSError, http.client.HTTPException) as error:
        # The text of a bad address would repeat its query.
        cause = getattr(error, "reason", None) or getattr(error, "strerror", None)
        return 0, str(cause or type(error).__name__).encode()
    if len(body) > _MOST_BYTES:
        return 413, b"Its answer is far larger than a year of weather"
    # The server begins to answer before it has read its data.
    bytes_owed = getattr(answer, "length", None)
    if bytes_owed or b"Unexpected error while streaming" in body[-1000:]:
        return 0, b"Its answer broke off"
    return answer.status, body


def _reason(body: bytes) -> str:
    try:
        reason = str(json.loads(body)["reason"])
    except (ValueError, KeyError, TypeError, RecursionError):
        reason = "" if b"<" in body else body.decode(errors="replace")
    return "".join(filter(str.isprintable, reason[:300]))
