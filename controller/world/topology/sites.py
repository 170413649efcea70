"""A CSV that gives coordinates to cities or single routers."""

import re

from common.errors import InputError
from common.inputs.sheet import Sheet
from common.inputs.text import Text
from weather.places import Place

_NAME = ("site", "router", "name", "city", "node")
_LATITUDE = ("latitude", "lat")
_LONGITUDE = ("longitude", "lon", "lng", "long")


def site_key(name: str) -> str:
    """`San+Jose,+CA` and `san jose, ca` are one site."""
    return re.sub(r"[\s+_,]+", " ", name).strip().casefold()


def parse_sites(text: Text) -> dict[str, Place]:
    sheet = Sheet(text)
    header = sheet.header(_NAME, _LATITUDE, _LONGITUDE)
    if header is None:
        raise InputError(text.source, "needs the headings site, latitude and longitude.")
    name, north, east = (header.find(labels) or 0 for labels in (_NAME, _LATITUDE, _LONGITUDE))
    columns = sheet.columns(header, [name, north, east])
    places = map(
        Place,
        columns[north].numbers_within(-90, 90).tolist(),
        columns[east].numbers_within(-180, 180).tolist(),
    )
    sites: dict[str, Place] = {}
    for row, (site, place) in enumerate(zip(columns[name].cells, places, strict=True)):
        if not site:
            raise columns[name].error(row, "is empty. Name the site.")
        if sites.setdefault(site_key(site), place) != place:
            raise columns[name].error(row, "is listed before, elsewhere. Remove one of the rows.")
    return sites
