"""Time zones, as headings and cells name them."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from common.arrays import Floats, Ints

_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]?)(\d\d?)(?::?(\d\d)|([.,]\d+))?")
# CST, IST, BST and AST each name several zones, and so are not here.
_ABBREVIATED = (
    {"utc": 0, "gmt": 0, "z": 0, "wet": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
    | {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
    | {"akst": -9, "hst": -10, "jst": 9, "kst": 9, "aest": 10, "nzst": 12}
)
# A zone's two abbreviations together mean that its clock follows summer time.
_PAIRED = {
    "wet/west": "europe/lisbon",
    "gmt/bst": "europe/london",
    "cet/cest": "europe/brussels",
    "eet/eest": "europe/helsinki",
}
_HOURS = -17_000_000, 70_000_000  # These hours lie within the years that a datetime can have.
HOW_TO_WRITE = "Write it as UTC-7, or as a name such as Europe/Berlin."


def fixed_zone(hours: float) -> tzinfo:
    return timezone(timedelta(hours=hours))


def parse_zone(text: str) -> tzinfo | None:
    spelled = text.strip().casefold().replace("\u2212", "-")
    if spelled in _ABBREVIATED:
        return fixed_zone(_ABBREVIATED[spelled])
    if found := _OFFSET.fullmatch(spelled):
        fraction = float((found[4] or "0").replace(",", "."))
        hours = (int(found[2]) + int(found[3] or 0) / 60 + fraction) * (
            -1 if found[1] == "-" else 1
        )
        return fixed_zone(hours) if -12 <= hours <= 14 else None
    name = _named().get(_PAIRED.get(spelled, spelled)) if "/" in spelled else None
    return ZoneInfo(name) if name else None


def offsets_h(zone: tzinfo, local_hours: Ints) -> Floats:
    """A zone's offsets from UTC, at hours since 1970 on its own clock.

    There are two rows, which differ where the clock shows an hour twice: the offset of the first
    pass, and that of the second.
    """
    if (fixed := zone.utcoffset(None)) is not None:
        return np.full((2, len(local_hours)), fixed / timedelta(hours=1))
    whole, of_row = np.unique(local_hours.clip(*_HOURS), return_inverse=True)
    moments = [datetime(1970, 1, 1, tzinfo=zone) + timedelta(hours=hour) for hour in whole.tolist()]
    both = [[_hours_ahead(moment.replace(fold=fold)) for moment in moments] for fold in (0, 1)]
    return np.array(both)[:, of_row]


def _hours_ahead(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()) / timedelta(hours=1)


@cache
def _named() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
