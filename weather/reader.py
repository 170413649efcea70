"""Any weather file to a trace. Formats are told apart by content."""

from dataclasses import replace
from pathlib import Path, PurePath

from common.arrays import Floats
from common.errors import InputError
from common.inputs.column_names import headings_in, listed
from common.inputs.records import is_json, sheet_and_facts
from common.inputs.text import Text, read_text
from common.notes import Notes
from common.units import MINUTES_PER_DAY
from weather.formats import JSON_PARSERS, PARSERS
from weather.formats.parsed import Parsed
from weather.gaps import SHORT_GAP_HOURS
from weather.readings import BEAM, DIFFUSE, SUN, WIND_SPEED, Kind, Readings, clean
from weather.sun import cos_zenith
from weather.trace import Trace

_NOON_TOLERANCE_H = 1.5


def read_trace(
    path: Path, utc_offset: float | None = None, max_gap_hours: float = SHORT_GAP_HOURS
) -> Trace:
    return parse_trace(read_text(path), utc_offset, max_gap_hours)


def parse_trace(
    text: Text, utc_offset: float | None = None, max_gap_hours: float = SHORT_GAP_HOURS
) -> Trace:
    """Read weather in any known format. `utc_offset` overrides the file's time zone."""
    parsed = _parsed(text)
    timeline = parsed.timeline
    notes = Notes([*text.notes, *parsed.notes, *timeline.notes])

    def series(kind: Kind, readings: Readings | None) -> Floats | None:
        return clean(kind, readings, timeline, max_gap_hours, notes)

    offsets = (utc_offset, timeline.utc_offset, parsed.utc_offset)
    trace = Trace(
        name=parsed.station or PurePath(text.source).name,
        format=parsed.format,
        place=parsed.place,
        utc_offset=next((offset for offset in offsets if offset is not None), None),
        step_minutes=timeline.step_minutes,
        start_minute=timeline.start_minute,
        ghi_w_m2=series(SUN, parsed.ghi),
        wind_m_s=series(WIND_SPEED, parsed.wind),
        wind_height_m=parsed.wind_height_m,
        leap_days=timeline.leap_days,
        year=None if parsed.format.startswith("TMY") else timeline.year,
    )
    beam, diffuse = series(BEAM, parsed.beam), series(DIFFUSE, parsed.diffuse)
    if beam is not None and diffuse is not None:
        trace = replace(
            trace, ghi_w_m2=diffuse + beam * _sun_heights(trace, len(beam), text.source)
        )
        notes.add("Has no GHI, so that is worked out from beam, diffuse and the sun's height.")
    if trace.ghi_w_m2 is None and trace.wind_m_s is None:
        problem = "has neither GHI nor wind speed. Download it again with at least one of them."
        raise InputError(text.source, problem)
    _note_values(trace, notes)
    _note_clock(trace, notes)
    return replace(trace, notes=tuple(notes))


def _sun_heights(trace: Trace, samples: int, source: str) -> Floats:
    if trace.place is None or trace.clock_offset is None:
        problem = "has beam and diffuse, which give the GHI only with a position."
        raise InputError(source, f"{problem} Add the columns latitude and longitude.")
    return cos_zenith(trace.place, trace.middle_minutes(samples) / 60 - trace.clock_offset)


def _parsed(text: Text) -> Parsed:
    sheet, facts = sheet_and_facts(text)
    if is_json(text):
        attempts = (parse(sheet, facts) for parse in JSON_PARSERS)
    else:
        attempts = (parse(sheet) for parse in PARSERS)
    if parsed := next(filter(None, attempts), None):
        return parsed
    raise InputError(
        text.source,
        "is not weather in a known format, such as TMY3, EPW, NSRDB, PVGIS or Open-Meteo. "
        "A plain table needs the headings time, ghi and wind_speed, and this has "
        f"{listed(headings_in(sheet.head))}. Measured output, headed as in solar_kw or named in "
        "supply.columns, is for supply.file or sunward feed.",
    )


def _note_values(trace: Trace, notes: Notes) -> None:
    ghi = trace.ghi_w_m2
    if ghi is not None and len(ghi) * trace.step_minutes >= 12 * 60 and 0 < ghi.max() < 2:
        notes.add(
            f"Its GHI peaks at {ghi.max():.3g} W/m², which looks like kW/m². If so, head the "
            "column ghi (kW/m2)."
        )
    for kind, values in ((SUN, ghi), (WIND_SPEED, trace.wind_m_s)):
        if values is None:
            notes.add(f"Has no {kind.name}, so another file must give it.")


def _note_clock(trace: Trace, notes: Notes) -> None:
    days = trace.samples * trace.step_minutes / MINUTES_PER_DAY
    if trace.leap_days:
        notes.add("29 February is left out of the replay, whose year has 365 days.")
    if days - len(trace.leap_days) > 366:
        notes.add(f"Covers {days / 365.25:.1f} years. The last 365 days are replayed.")
    if trace.clock_offset is None:
        notes.add("States no time zone, so it is read on the scenario's clock.")
    elif trace.utc_offset is None:
        notes.add(f"States no time zone. UTC{trace.clock_offset:+g} is assumed from its longitude.")
    peak = trace.sun_peak_utc_hour
    if peak is not None and trace.place is not None and days >= 1:
        late_h = (peak + trace.place.longitude / 15) % 24 - 12
        if abs(late_h) > _NOON_TOLERANCE_H:
            notes.add(
                f"The sun peaks {abs(late_h):.1f} hours {'after' if late_h > 0 else 'before'} "
                "solar noon. Check the file's time zone and the sign of its longitude."
            )
