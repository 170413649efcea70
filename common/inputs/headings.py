"""What the heading of a column says, and the names that every table shares."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache

from common.zones import parse_zone

SITE = ("site", "router", "city", "node")
LATITUDE = ("latitude", "lat")
LONGITUDE = ("longitude", "lon", "lng", "long")
UNIT = ("unit", "units")

_LONGEST = 200
_METRES = {"m": 1, "f": 0.3048}
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_HEIGHT = re.compile(
    r"(?:(?<![a-z])at|@)?[ _]?(?<![\d.,])(\d{1,3}(?:[.,]\d)?)[ _]?(m|met(?:er|re)s?|ft|feet)"
    r"(?![a-z\d/^])",
    re.IGNORECASE,
)
_TRAILING_ZONE = re.compile(
    r"(time|stamp|date|hour|start|end|ending)[ _]?(?:in )?((?:utc|gmt)[-+:\d]*|[a-z]{2,3}t)$",
    re.IGNORECASE,
)
_BYTES = re.compile(r"(?<![A-Za-z])([kKMGT]?)B(?=ps|[/_]s)")
_MILLI = re.compile(r"(?<![A-Za-z])m(?=(?:W(?:h|p|atts?)?|J)(?![A-Za-z]))")
_PER_SECOND = re.compile(r"(bits?|bytes?|b)\s*[/_ ]\s*s\b")


def folded(text: str) -> str:
    """A text without case, spacing or punctuation.

    What only case tells apart is spelled out. `MB/s` becomes `mbyteps` and `Mb/s` becomes `mbps`.
    `mW` becomes `milliw`, while `MW` and `mw` are both megawatts.
    """
    spelled = _MILLI.sub("milli", _BYTES.sub(r"\1byte", _normal(text))).casefold()
    spelled = _PER_SECOND.sub(r"\1ps", spelled)
    return re.sub(r"[\W_]+", "", spelled.replace("\u03bc", "u").replace("°", "deg"))


@dataclass(frozen=True)
class Heading:
    """The parts of a column's heading.

    `name` is folded, and may end in a unit. `remarks` are the texts in brackets that are neither a
    height nor a time zone.
    """

    name: str
    remarks: tuple[str, ...] = ()
    height_m: float | None = None
    zone: tzinfo | None = None


@lru_cache(maxsize=4096)
def read_heading(cell: str) -> Heading:
    text = _normal(cell[:_LONGEST])
    height_m = None
    zone = None
    if (found := _HEIGHT.search(text)) and (height := float(found[1].replace(",", "."))):
        height_m = height * _METRES[found[2][0].lower()]
        text = f"{text[: found.start()]} {text[found.end() :]}"
    remarks = []
    for remark in _BRACKETED.findall(text):
        if any(map(str.isalpha, remark)) or remark.startswith(("+", "-")):
            if stated := parse_zone(remark):
                zone = stated
            else:
                remarks.append(remark.strip(" ,;"))
        elif remark.strip():
            remarks.append(remark.strip())
    words = outside_brackets(text)
    if (found := _TRAILING_ZONE.search(words)) and (stated := parse_zone(found[2])):
        words = words[: found.end(1)]
        zone = stated
    return Heading(folded(re.sub(r"(?i) in (?=\S)", " ", words)), tuple(remarks), height_m, zone)


def outside_brackets(text: str) -> str:
    """A text with a space in place of each remark in round or square brackets."""
    return _BRACKETED.sub(" ", text).strip()


def label(cell: str) -> str:
    """A heading's name, without what stands in brackets, a height or a zone."""
    return read_heading(cell).name


def words_of(cell: str) -> list[str]:
    """A heading's words in lower case. `intervalEnd` is two words, and `UTC+1` is one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _normal(cell[:_LONGEST])).casefold()
    return re.findall(r"(?:utc|gmt) ?[-+\u2212][\d:.]+|[^\W\d_]+", spaced)


def _normal(text: str) -> str:
    # A spreadsheet that took UTF-8 for Windows-1252 puts Â before ², ° and µ.
    return unicodedata.normalize("NFKC", re.sub("\u00c2(?=[²°µ])", "", text))
