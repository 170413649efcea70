"""The headings under which files hold prices, and the place and the unit that each states."""

import re
from collections.abc import Collection

from common.inputs.headings import SITE, label, outside_brackets, read_heading
from common.inputs.sheet import Column, Row
from controller.inputs.grid.kind import ZONE
from controller.inputs.grid.money import ENERGY, MONEY, Unit, parse_unit, squeezed
from controller.world.sites import site_key

PRICE_ZONE = (*ZONE, "biddingzone", "pricearea", "area", "regionid", "settlementpoint", "hub")
CURRENCY = ("currency",)
CHOICES = "a currency or its cents per kWh or MWh"

_WHICH = (
    "dayahead|realtime|intraday|da|dam|rt|spot|market|wholesale|retail|electricity|energy|power"
    "|grid|import|unit|hourly|average|avg|mean|total|system|settlementpoint|locational|marginal"
    "|auction|clearing|tou|timeofuse"
)
_HEADING = re.compile(
    rf"(?:{_WHICH})*(?:(?P<name>prices?|lmp|lbmp|rrp|spp|tariff)|(?P<vague>rate|cost|charge|value))?"
    rf"(?:{_WHICH})*(?:in)?(?P<money>{MONEY})?(?:(?P<per>per)?(?P<energy>{ENERGY}))?"
)
_WORD = re.compile(r"[^\s_:,]+")


def is_price(heading: str) -> bool:
    """Whether a column has to do with prices, be it for one place or for all."""
    return label(heading) in CURRENCY or _rank(heading) is not None or has_price_unit(heading)


def candidates(header: Row) -> list[int]:
    """The columns of prices that are not headed by a place, the likeliest first."""
    ranks = {n: rank for n, cell in enumerate(header.cells) if (rank := _rank(cell)) is not None}
    # Where the rows name the places, a heading does not, so its unit is proof enough.
    if not ranks and header.find((*SITE, *PRICE_ZONE)) is not None:
        return [n for n, cell in enumerate(header.cells) if has_price_unit(cell)]
    return sorted(ranks, key=ranks.__getitem__)


def place_in(heading: str, places: Collection[str]) -> str | None:
    """The place of `ERCO`, `ERCO price` or `ERCO [$/MWh]`. With a unit, it need not be known."""
    if site_key(whole := _outside_brackets(heading)) in places:
        return whole
    place, _ = _split(heading)
    return place if site_key(place) in places or has_price_unit(heading) else None


def headed_unit(column: Column) -> Unit:
    """All that a column's heading says of its unit."""
    _, found = _split(column.name)
    unit = Unit.of(found["money"], found["energy"]) if found else Unit()
    remarks = {text: parse_unit(text) for text in read_heading(column.name).remarks}
    stated = list(filter(None, remarks.values()))
    unknown = [text for text, meaning in remarks.items() if meaning is None]
    # Beside a whole unit in brackets, another remark is taken for a comment, such as "with VAT".
    if unknown and not any(other.kwh for other in stated):
        raise column.heading_error(f"says {unknown[0]!r}, and must be in {CHOICES}. Convert it.")
    for other in stated:
        if (both := unit.joined(other)) is None:
            raise column.heading_error("names two units. Keep one.")
        unit = both
    return unit


def _rank(heading: str) -> int | None:
    """0 for a heading that names a price and no place, 1 for one that may, and else None."""
    words = _outside_brackets(heading)
    if found := _match(words):
        vague = found["vague"] and not (found["money"] or has_price_unit(heading))
        return 1 if vague else 0
    # A heading may be little more than its unit, as in `Day-ahead (EUR/MWh)`.
    names_no_place = re.fullmatch(f"(?:{_WHICH})*", squeezed(words))
    return 0 if names_no_place and has_price_unit(heading) else None


def _match(words: str) -> re.Match[str] | None:
    """The parts of words that name a price. A bare `MWh` or `EUR` names none."""
    found = _HEADING.fullmatch(squeezed(words))
    if not found or found["name"] or found["per"] or (found["money"] and found["energy"]):
        return found
    # `Cost (EUR)` may be a price, but `value_mwh` is an energy.
    return found if found["vague"] and not found["energy"] else None


def _split(heading: str) -> tuple[str, re.Match[str] | None]:
    """The words of a heading before those that name a price, and the parts of the latter."""
    words = _outside_brackets(heading)
    for word in _WORD.finditer(words):
        if found := _match(words[word.start() :]):
            return words[: word.start()].strip(" _:,-"), found
    return words, None


def has_price_unit(heading: str) -> bool:
    """Whether a heading states both money and energy, as no other quantity's unit does."""
    _, found = _split(heading)
    units = filter(None, map(parse_unit, read_heading(heading).remarks))
    in_words = found is not None and found["money"] and found["energy"]
    return bool(in_words) or any(unit.size and unit.kwh for unit in units)


def _outside_brackets(heading: str) -> str:
    return outside_brackets(heading[:200])
