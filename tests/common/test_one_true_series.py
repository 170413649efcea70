"""One true series, written in every form that a meter or a dashboard may give it."""

import csv
import io
import json
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from common.errors import InputError
from tests.support.series import read_demand, read_output

# The sizes are in watts and watt-hours, or in requests a second and requests.
POWERS = {"mW": 1e-3, "W": 1, "kW": 1e3, "MW": 1e6, "GW": 1e9}
ENERGIES = {"J": 1 / 3600, "mWh": 1e-3, "Wh": 1, "kWh": 1e3, "MWh": 1e6, "GWh": 1e9}
RATES = {"req/s": 1, "req/min": 1 / 60, "requests per hour": 1 / 3600}
METRICS = {"W": "watts", "kW": "kilowatts", "J": "joules", "Wh": "watt_hours", "kWh": "kwh"}
METRICS |= {"req/s": "", "count": ""}
FORMS = ("rate", "amount", "counter", "daily counter", "restarted counter")
LAYOUTS = ("long", "wide", "cells", "unit column", "unit row", "json", "query", "series")


def true_rates(draw, kind, step_s, days):
    """Whole numbers of watts or of requests a second, with the shape of the real thing."""
    noise = np.random.default_rng(draw.randrange(2**32))
    hours = (np.arange(days * 86_400 // step_s) + 0.5) * step_s / 3600
    if kind == "solar":
        shape = np.sin((hours % 24 - 6) * np.pi / 12).clip(min=0)
        shape *= noise.uniform(0.5, 1, days)[hours.astype(int) // 24]
    else:
        shape = 0.6 + 0.3 * np.sin(hours * 2 * np.pi / (24 if kind == "requests" else 17))
    size = draw.choice([400, 9000, 200_000])
    return np.rint(size * shape * noise.uniform(0.85, 1, len(hours)))


def in_form(draw, form, rates, step_s, per_amount):
    """The values of the rows. A counter has one more row, for its last reading."""
    if form == "rate":
        return rates
    amounts = rates * step_s / per_amount
    if form == "amount":
        return amounts
    readings = np.append(0, np.cumsum(amounts))
    if form == "counter":
        return readings + draw.choice([0, 1000]) * amounts.max()
    per_day = 86_400 // step_s
    resets = range(per_day, len(rates), per_day)
    if form == "restarted counter":
        resets = [draw.randrange(per_day, per_day * 3 // 2)]
        readings += 1000 * amounts.max()
    # The meter is set back just after a reading, so that no energy goes unseen.
    for row in resets:
        readings[row + 1 :] -= readings[row]
    return readings


def spelled(value, style):
    text = f"{value:,.12f}" if "grouped" in style else f"{value:.18f}"
    text = text.rstrip("0").rstrip(".")
    return text.translate(str.maketrans(",.", ".,")) if "comma" in style else text


def stamps_of(draw, rows, step_s, is_counter):
    start = datetime(2023, draw.randint(1, 12), draw.randint(1, 20))
    starts = [start + timedelta(seconds=step_s * n) for n in range(rows)]
    ends = [moment + timedelta(seconds=step_s) for moment in starts]
    way = draw.choice(["iso", "unix"] if is_counter else ["iso", "unix", "ending", "span"])
    if way == "unix":
        return "time", [str(int((t - datetime(1970, 1, 1)).total_seconds())) for t in starts]
    if way == "span":
        spans = zip(starts, ends, strict=True)
        return "MTU", [f"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M} (UTC)" for a, b in spans]
    if way == "ending":
        return "period_end", [f"{t:%Y-%m-%dT%H:%MZ}" for t in ends]
    return "time", [f"{t:%Y-%m-%dT%H:%MZ}" for t in starts]


def query_for(kind, form, unit, step_s, draw):
    name = "_".join(filter(None, ["site", kind, METRICS[unit]]))
    if form == "rate" and kind != "requests":
        return f'avg_over_time({name}{{site="Oslo"}}[{step_s}s])'
    total = f'{name}_total{{job="edge",site="Oslo"}}'
    if form == "rate":
        return f"sum by (site) (rate({total}[{draw.choice(['30s', '5m', '1h', '1h30m'])}]))"
    return f"increase({total}[{step_s // 60}m])" if form == "amount" else total


def written(draw, kind, form, rates, step_s):
    """A file's text, in a random layout, unit and spelling of numbers."""
    layout = draw.choice(LAYOUTS)
    if kind == "requests":
        units = RATES if form == "rate" else {"count": 1}
    else:
        units = POWERS if form == "rate" else ENERGIES
    is_query = layout in ("query", "series")
    unit = draw.choice([unit for unit in units if unit in METRICS or not is_query])
    values = in_form(draw, form, rates, step_s, 1 if kind == "requests" else 3600) / units[unit]
    time, stamps = stamps_of(draw, len(values), step_s, "counter" in form)
    if layout == "json":
        records = zip(stamps, values.tolist(), strict=True)
        series = [{time: stamp, "site": "Oslo", kind: value} for stamp, value in records]
        return json.dumps({"meter": {"unit": unit, "values": series}})
    style = draw.choice(["", "comma"] + ["grouped", "grouped comma"] * (units[unit] <= 1e3))
    cells = [spelled(value, style) for value in values]
    query = query_for(kind, form, unit, step_s, draw) if is_query else ""
    head, row = {
        "long": (["site", f"{kind} ({unit})"], ["Oslo", "{}"]),
        "wide": ([f"Oslo {kind} [{unit}]"], ["{}"]),
        "cells": (["site", kind], ["Oslo", f"{{}} {unit}"]),
        "unit column": (["site", kind, "unit"], ["Oslo", "{}", unit]),
        "unit row": ([f"Oslo {kind}"], ["{}"]),
        "query": ([query], ["{}"]),
        "series": (["Series", "Value"], [query, "{}"]),
    }[layout]
    rows = [
        [stamp, *(cell if part == "{}" else part.replace("{}", cell) for part in row)]
        for stamp, cell in zip(stamps, cells, strict=True)
    ]
    if draw.random() < 0.3:
        rows.reverse()
    out = io.StringIO()
    delimiter = draw.choice(";\t" if "comma" in style else ",;\t")
    above = [[time, *head], *([["", f"[{unit}]"]] if layout == "unit row" else [])]
    csv.writer(out, delimiter=delimiter).writerows([*above, *rows])
    return out.getvalue()


def outcomes(seed):
    """For each form of one series: its hourly means as read and as they are, or the refusal."""
    draw = random.Random(seed)
    kind = draw.choice(["solar", "wind", "requests"])
    step_s, days = 60 * draw.choice([5, 10, 15, 30, 60, 120]), draw.randint(2, 4)
    rates = true_rates(draw, kind, step_s, days)
    hourly = np.repeat(rates, step_s // 300).reshape(-1, 12).mean(axis=1)
    for form in FORMS:
        text = written(draw, kind, form, rates, step_s)
        try:
            [series], notes = (read_demand if kind == "requests" else read_output)(text)
        except InputError as error:
            yield form, text, error
        else:
            yield form, text, (series, notes, hourly if kind == "requests" else hourly / 1000)


@pytest.mark.parametrize("seed", range(60))
def test_each_form_gives_the_same_energy_or_is_refused_with_the_cause(seed):
    read = 0
    for form, text, outcome in outcomes(seed):
        if isinstance(outcome, InputError):
            # Only a number such as 1,250 with nothing to settle it may be refused.
            assert "no other cell tells which" in outcome.problem, text[:300]
            continue
        series, notes, hourly = outcome
        # Where three decimals are the custom, such a number is read so, with a warning.
        if notes and notes[0].startswith("Check this") and "no other cell tells" in notes[0]:
            continue
        read += 1
        assert series.place == "Oslo"
        assert series.means == pytest.approx(hourly, rel=1e-6, abs=1e-7), (form, text[:300])
        assert any("running total" in note for note in notes) == ("counter" in form), notes
    assert read >= 2
