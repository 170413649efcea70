"""Tables of output and demand read as series, with no world around them."""

from common.inputs.amount_headings import HeadingReader
from common.inputs.layout import find_layout
from common.inputs.records import sheet_and_facts
from common.inputs.series import read_series
from common.inputs.text import decode
from common.notes import Notes
from controller.inputs.demand.headings import REQUESTS
from weather.output.headings import OUTPUT

PLACES = ["Oslo", "San Jose", "b_2"]


def _read(amounts, text, utc_offset, step_minutes):
    sheet, facts = sheet_and_facts(decode("a.csv", text.encode()))
    layout = find_layout(sheet, HeadingReader(amounts, PLACES.__contains__, facts=facts))
    notes = Notes()
    return read_series(sheet, layout, utc_offset, 60 // step_minutes, notes), list(notes)


def read_output(text, utc_offset=0, step_minutes=60):
    return _read(OUTPUT, text, utc_offset, step_minutes)


def read_demand(text, utc_offset=0, step_minutes=60):
    return _read(REQUESTS, text, utc_offset, step_minutes)
