import pytest

from common.inputs.sheet import Sheet
from common.inputs.text import Text


def read(text):
    sheet = Sheet(Text("a.csv", text))
    header = sheet.head[0]
    columns = sheet.columns(header, range(len(header.cells)))
    return {column.name: list(column.cells) for column in columns.values()}, list(sheet.notes)


@pytest.mark.parametrize(
    "unit", ["kW", "MWh", "kWp", "W/m²", "km/h", "req/s", "g CO2/kWh", "Gbps", "ms", "%", "°N"]
)
@pytest.mark.parametrize("form", ["{}", "[{}]", "({})"])
def test_a_row_of_units_joins_its_headings(unit, form):
    columns, _ = read(f"site,x,y\n-,{form.format(unit)},\nBern,,2\nOslo,1,3\n")
    assert columns == {"site": ["Bern", "Oslo"], f"x ({unit})": ["", "1"], "y": ["2", "3"]}


@pytest.mark.parametrize("row", ["s,eu/ams", "W,MS", "eu/ams,n/a", "Bern,kW", "Total,Bern"])
def test_a_row_that_may_be_data_stays(row):
    columns, notes = read(f"from,to\n{row}\nOslo,Bern\n{row}\n")
    assert (len(columns["from"]), notes) == (3, [])


@pytest.mark.parametrize(
    "last", ["Total;1,5;2", '"Grand Total";;"3"\n;;\n', ";SUM:;-1\n\n", "totals;-;"]
)
def test_a_last_row_of_totals_is_left_out_with_a_note(last):
    columns, notes = read(f"site;x;y\nTotal;1;2\n\nBern;1;2\n{last}")
    assert (columns["site"], notes) == (["Total", "Bern"], ["Left out the totals on line 5."])
