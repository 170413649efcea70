"""A table of no known source, or a frame that pandas saved, whose index holds the time."""

from dataclasses import replace

from common.inputs.sheet import Sheet
from weather.formats.parsed import Parsed
from weather.formats.table import Conventions, find_header, read_table
from weather.timeline import Stamped


def parse(sheet: Sheet) -> Parsed | None:
    header = find_header(sheet)
    if header is None:
        return None
    # pvlib keeps the stamps of a TMY3 file, and the tenths of a TMY2 file.
    if header.find(["etrn"]) is not None and header.find(["wspduncertainty"]) is not None:
        return read_table(sheet, header, Conventions("pvlib frame of TMY2", wind_factor=0.1))
    if header.find(["ghisource"]) is not None:
        return read_table(sheet, header, Conventions("pvlib frame of TMY3", Stamped.END))
    parsed = read_table(sheet, header, Conventions("plain CSV", known=False))
    if parsed.timeline.stamped is Stamped.MIDDLE:
        note = "Its stamps lie mid-step, so each is its step's middle."
        return replace(parsed, notes=(*parsed.notes, note))
    return parsed
