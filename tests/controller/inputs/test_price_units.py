"""A price's heading and cells, to money for a kWh."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from common.errors import InputError
from common.inputs.text import decode
from common.notes import Notes
from controller.inputs.grid.formats import parse_series
from controller.inputs.grid.prices import PRICE
from controller.inputs.grid.years import replayed_year
from controller.scenario.loader import load_scenario
from tests.support.fuzzing import damaged

SCENARIO = load_scenario()
# Each heading has the number that it writes for a price of 1 a kWh.
HEADINGS = {
    "price_per_kwh": 1,
    "per_kwh": 1,
    "PricePerKWh": 1,
    "Energy charge ($/kWh)": 1,
    "usd_per_mwh": 1000,
    "price_eur_mwh": 1000,
    "Price (EUR/MWh)": 1000,
    "Price in € per MWh": 1000,
    "Price (EUR) per MWh": 1000,
    "Price (with VAT) [£/MWh]": 1000,
    "$/MWh": 1000,
    "Day-ahead Price [EUR/MWh]": 1000,
    "Day-ahead (EUR/MWh)": 1000,
    "LMP ($/MWh)": 1000,
    "LBMP ($/MWHr)": 1000,
    "ct/kWh": 100,
    "cents/kWh": 100,
    "¢/kWh": 100,
    "p/kWh": 100,
    "Unit rate (GBp/kWh)": 100,
    "Spot price (öre/kWh)": 100,
}


def read(text):
    notes = Notes()
    data = text if isinstance(text, bytes) else text.encode()
    series = parse_series(decode("a.csv", data), PRICE, SCENARIO, {"erco", "zone c"}, notes)
    return series, " ".join(notes)


@pytest.mark.parametrize(("heading", "one"), HEADINGS.items())
def test_a_heading_states_the_unit(heading, one):
    [series], notes = read(f"hour,{heading}\n0,{0.25 * one}\n1,0\n2,{-0.05 * one}\n")
    assert series.per_kwh == pytest.approx([0.25, 0, -0.05])
    assert (series.place, notes) == ("", "")


@pytest.mark.parametrize(
    "text",
    [
        "hour,price,unit\n0,250,EUR/MWh\n1,-5,ct/kWh\n",
        "hour,price (ct/kWh),currency\n0,25,EUR\n1,-5,EUR\n",
        "hour,value,currency,unit\n0,250,USD,MWh\n1,-50,USD,MWh\n",
        "hour,price\n,$/MWh\n0,250\n1,-50\n",
        "hour,per_kwh\n,€\n0,0.25\n1,-0.05\n",
        "hour,price\n0,250 EUR/MWh\n1,-5 ct/kWh\n",
        "hour,per_kwh\n0,$0.25\n1,-$0.05\n",
        "hour,$/MWh\n0,$250.00\n1,($50.00)\n",
        "hour;per_kwh\n0;0,25 €\n1;-0,05 €\n",
        "hour,zone,Our contract ($/MWh)\n0,ERCO,250\n1,ERCO,-50\n",
        json.dumps({"hour": [0, 1], "price": [250, -50], "unit": "EUR / MWh"}),
    ],
)
def test_the_unit_may_stand_elsewhere(text):
    [series], notes = read(text)
    assert series.per_kwh == pytest.approx([0.25, -0.05])
    assert notes == ""


@pytest.mark.parametrize(
    ("heading", "place", "price"),
    [
        ("ERCO", "ERCO", 0.5),
        ("ERCO price", "ERCO", 0.5),
        ("ERCO [ct/kWh]", "ERCO", 0.005),
        ("erco_cents_per_kwh", "erco", 0.005),
        ("Zone C", "Zone C", 0.5),
        ("Germany/Luxembourg [€/MWh]", "Germany/Luxembourg", 0.0005),
    ],
)
def test_a_place_may_head_its_column(heading, place, price):
    [series], _ = read(f"hour,{heading}\n0,0.5\n")
    assert (series.place, series.per_kwh[0]) == (place, pytest.approx(price))


@pytest.mark.parametrize(
    ("text", "price", "note"),
    [
        ("price\n0.3\n", 0.3, "'price' has no unit of energy, so it is read as the price of a kWh"),
        ("Price (ct)\n30\n", 0.3, "has no unit of energy"),
        ("price_per_kwh\n85\n", 85, "comes to 85 a kWh on line 2, which is high"),
        ("usd_per_mwh\n0.085\n", 0.000085, "which is very low"),
        ("hour,$/MWh\n0,40\n1,50\n2,999999\n", 0.04, "999.999 a kWh on line 4"),
        ("cost,price_per_kwh\n7,0.3\n", 0.3, "Read 'price_per_kwh', and not 'cost'"),
        ("JPY/kWh\n31\n", 31, ""),
    ],
)
def test_what_is_assumed_or_unlikely_is_told(text, price, note):
    [series], notes = read(text)
    assert series.per_kwh[0] == pytest.approx(price)
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("price\n85\n", r"line 2: price '85' has no unit of energy.*'price \(per MWh\)'"),
        ("hour,Price (EUR)\n0,0\n1,0\n2,-45\n", "line 4: .*has no unit of energy"),
        ("hour,ERCO\n0,1\n1,1\n2,45\n", "line 4: .*has no unit of energy"),
        ("hour,per_kwh\n0,1\n1,inf\n", "line 3: per_kwh 'inf' is not a number. Correct"),
        ("hour,per_kwh\n0,1\n1,-1e30\n", "line 3: per_kwh '-1e30' is no price.* Correct"),
        ("per_wh\n1e308\n", "line 2: .*is no price"),
        ("hour,per_kwh\n0,1\n1,\n", "line 3: per_kwh is empty"),
        ("per_kwh\n5-\n", "line 2: .*is not a number"),
        ("per_kwh\n5%\n", "line 2: .*is not a number"),
        ("Price (EUR/MW)\n1\n", "line 1: .*says 'EUR/MW', and must be in"),
        ("Price (EUR/100 kWh)\n1\n", "line 1: .*says 'EUR/100 kWh'"),
        ("price_per_kwh (EUR/MWh)\n1\n", "line 1: .*names two units"),
        ("price,unit\n1,MW\n", "line 2: unit 'MW' is not a currency"),
        ("per_kwh,unit\n1,$/MWh\n", "line 2: .*is not the unit that its heading"),
        ("$/MWh,currency\n40,EUR\n", r"line 2: currency 'EUR' is not in \$. Sunward converts no"),
        ("hour,price,unit\n0,9,EUR/MWh\n1,9,p/kWh\n", "line 3: .*in p, and a row above in EUR"),
        ("hour,MWh\n0,1\n", r"needs the heading price_per_kwh.*price\.zones"),
        ("hour,g_per_kwh\n0,1\n", "needs the heading price_per_kwh"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read(text)


@seed(1)
@given(
    st.sampled_from(sorted(HEADINGS)),
    st.lists(st.integers(-500, 9000), min_size=24, max_size=24),
    st.permutations(range(24)),
    st.sampled_from([",.", ";,", "\t."]),
)
def test_a_tariff_reads_back_however_it_is_written(heading, per_mwh, order, marks):
    delimiter, decimal = marks
    cells = [f"{price * HEADINGS[heading] / 1000:.4f}".replace(".", decimal) for price in per_mwh]
    rows = [f"hour{delimiter}{heading}", *(f"{hour}{delimiter}{cells[hour]}" for hour in order)]
    series, _ = read("\n".join(rows))
    year = replayed_year(series, PRICE, SCENARIO, Notes())
    assert year.means[-24:] == pytest.approx(np.array(per_mwh) / 1000)


@seed(1)
@given(
    damaged(
        [
            "time,zone,usd_per_mwh\n2022-01-01T05:00Z,A,79.62\n2022-01-01T06:00Z,A,-3\n",
            "site,hour,price,unit,currency\nDenver,6,€1.5,MWh,EUR\n,0,(5),ct/kWh,EUR\n",
            "time,ERCO [$/MWh],Zone C\n2024-04-06 00:30,40,0.1\n2024-04-06 01:00,,0\n",
        ]
    )
)
def test_a_damaged_file_is_refused_or_in_range(data):
    with contextlib.suppress(InputError):
        for series in read(data)[0]:
            year = replayed_year([series], PRICE, SCENARIO, Notes())
            assert (abs(year.means) <= 1.001e6).all()
            assert year.covered.shape == year.means.shape
