"""Made-up weather in every format, and the ways in which people save files again."""

import contextlib
import csv
import gzip
import io
import math
import re
import zipfile
from datetime import datetime, timedelta

import openpyxl

LATITUDE, LONGITUDE, ZONE = 40.5, -105.25, -7
START = datetime(2001, 1, 1)


def ghi_at(hour):
    return round(
        max(0, math.sin((hour % 24 + 0.5 - 6) * math.pi / 12)) * (700 + 7 * (hour // 24 % 9))
    )


def wind_at(hour):
    return round(2 + (hour * 7 % 60) / 10, 1)


def _hours(count, start=START):
    return [(start + timedelta(hours=n), ghi_at(n), wind_at(n)) for n in range(count)]


def _lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def tmy3(count=72, start=START, place=(LATITUDE, LONGITUDE), zone=ZONE):
    return _lines(
        f'700001,"PEÑA MESA, NORTH",CO,{zone}.0,{place[0]},{place[1]},1500',
        "Date (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2),GHI (W/m^2),GHI source,Wspd (m/s),Wspd source",
        *(f"{t:%m/%d/%Y},{t.hour + 1:02}:00,0,{g},1,{w},A" for t, g, w in _hours(count, start)),
    )


def epw(count=72, start=START):
    return _lines(
        f"LOCATION,Peña Mesa,CO,USA,TMY3,700001,{LATITUDE},{LONGITUDE},{ZONE}.0,1500.0",
        "DESIGN CONDITIONS,0",
        "COMMENTS 1,made up",
        "DATA PERIODS,1,1,Data,Sunday,1/1,1/3",
        *(
            f"{t.year},{t.month},{t.day},{t.hour + 1},0,?9,{'1.5,' * 7}{g},{'0,' * 7}{w}{',9' * 13}"
            for t, g, w in _hours(count, start)
        ),
    )


def tmy2(count=72):
    rows = (
        f" {t:%y%m%d}{t.hour + 1:02}{0:08}{g:04}{0:074}{round(w * 10):03}{0:044}"
        for t, g, w in _hours(count)
    )
    return _lines(f" 70001 {'PENA MESA':22} CO  -7 N 40 30 W 105 15  1500", *rows)


def psm(count=72, source="NSRDB"):
    return _lines(
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Local Time Zone",
        f"{source},1,-,{LATITUDE},{LONGITUDE},{ZONE},{ZONE}",
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Wind Speed",
        *(f"{t.year},{t.month},{t.day},{t.hour},30,1000,{g},{w}" for t, g, w in _hours(count)),
    )


def sam(count=72):
    return _lines(
        "Source,City,Latitude,Longitude,Time Zone",
        f"TMY2,Peña Mesa,{LATITUDE},{LONGITUDE},{ZONE}",
        "Year,Month,Day,Hour,GHI,Wspd",
        *(f"{t.year},{t.month},{t.day},{t.hour},{g},{w}" for t, g, w in _hours(count)),
    )


def toolkit(count=72):
    return _lines(
        f"SiteID,1,Site Timezone,{ZONE},Data "
        f"Timezone,{ZONE},Longitude,{LONGITUDE},Latitude,{LATITUDE}",
        "Year,Month,Day,Hour,Minute,wind speed at 80m (m/s),wind speed at 10m (m/s)",
        *(f"{t.year},{t.month},{t.day},{t.hour},30,20.5,{w}" for t, _, w in _hours(count)),
    )


def srw(count=72):
    return _lines(
        f"1,Peña Mesa,CO,USA,2001,{LATITUDE},{LONGITUDE},1500,1,{count}",
        "Made up",
        "Temperature,Speed,Temperature,Speed",
        "C,m/s,C,m/s",
        "100,100,80,80",
        *(f"4.5,20.5,4.5,{w}" for _, _, w in _hours(count)),
    )


def plain(count=72, start=START, ghi=None, wind=None):
    rows = (
        f"{t:%Y-%m-%dT%H:%M},{g if ghi is None else ghi},{w if wind is None else wind}"
        for t, g, w in _hours(count, start)
    )
    return _lines("time,ghi,wind_speed", *rows)


WRITERS = {writer.__name__: writer for writer in (tmy3, epw, tmy2, psm, sam, toolkit, srw, plain)}


def workbook(**sheets):
    """Of CSV texts, with numbers, dates and times as a spreadsheet would hold them."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(text)):
            sheet.append([_typed(cell) for cell in row])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _typed(cell):
    if re.fullmatch(r"-?\d{1,13}(\.\d+)?", cell):
        return float(cell) if "." in cell else int(cell)
    if re.fullmatch(r"\d\d:\d\d", cell):
        return timedelta(hours=int(cell[:2]), minutes=int(cell[3:]))
    for form in ("%m/%d/%Y", "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S"):
        with contextlib.suppress(ValueError):
            return datetime.strptime(cell, form)
    return cell or None


def zipped(**files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def _recelled(text, cell=lambda cell: cell, row=lambda row: row, **dialect):
    out = io.StringIO()
    rows = (row([cell(value) for value in cells]) for cells in csv.reader(io.StringIO(text)))
    csv.writer(out, lineterminator="\n", **dialect).writerows(rows)
    return out.getvalue().encode()


def _comma(cell):
    return cell.replace(".", ",") if re.fullmatch(r"-?\d+\.\d+", cell) else cell


def _dates(form):
    def respell(text):
        def one(found):
            day = datetime.strptime(
                found[0].rstrip("T"), "%m/%d/%Y" if "/" in found[0] else "%Y-%m-%d"
            )
            return f"{day:{form}}" + " " * found[0].endswith("T")

        return re.sub(r"\d\d/\d\d/\d{4}|\d{4}-\d\d-\d\dT", one, text).encode()

    return respell


# Ways that suit any text file, and those that suit only tables.
ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16-unmarked": lambda text: text.encode("utf-16-be"),
    "latin1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: zipped(file=text),
    "blank-lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no-last-newline": lambda text: text.rstrip("\n").encode(),
}
TABLES = {
    "workbook": lambda text: workbook(data=text),
    "semicolons": lambda text: _recelled(text, _comma, delimiter=";"),
    "semicolons-with-points": lambda text: _recelled(text, delimiter=";"),
    "tabs": lambda text: _recelled(text, delimiter="\t"),
    "tabs-with-commas": lambda text: _recelled(text, _comma, delimiter="\t"),
    "quoted": lambda text: _recelled(text, quoting=csv.QUOTE_ALL),
    "quoted-commas": lambda text: _recelled(text, _comma),
    "padded-cells": lambda text: _recelled(text, lambda cell: f"  {cell} "),
    "padded-rows": lambda text: _recelled(text, row=lambda row: row + [""] * (40 - len(row))),
    "margin": lambda text: _recelled(text, row=lambda row: ["", *row]),
    "empty-rows": lambda text: text.replace("\n", "\n,,,\n", 5).encode(),
    "title": lambda text: f"Exported for the study\n\n{text}".encode(),
    "upper": lambda text: text.upper().encode(),
    "wide-letters": lambda text: text.replace("Latitude", "\uff2catitude").encode(),
    "lower": lambda text: text.lower().encode(),
    "iso-dates": _dates("%Y-%m-%d"),
    "day-first": _dates("%d/%m/%Y"),
    "dotted-dates": _dates("%d.%m.%Y"),
    "short-dates": _dates("%-m/%-d/%y"),
    "named-months": _dates("%d-%b-%Y"),
    "seconds": lambda text: re.sub(r"(\d\d:\d\d)", r"\1:00", text).encode(),
    "midnight-as-zero": lambda text: text.replace(",24:00", ",00:00").encode(),
}
RESAVES = ENCODINGS | TABLES
