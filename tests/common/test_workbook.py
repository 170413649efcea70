import io
import zipfile

import openpyxl
import pytest

from common.errors import InputError
from common.inputs.sheet import Sheet
from common.inputs.text import decode
from tests.support.samples import workbook, zipped


def rebuilt(data, part, change):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(**parts | {part: change(parts[part])})


def test_the_first_sheet_with_cells_is_read_and_the_rest_are_named():
    text = decode("a.xlsx", workbook(Empty="", Data="a,b\n1,2.5\n", Old="c\n3\n"))
    assert [row.cells for row in Sheet(text).head] == [("a", "b"), ("1", "2.5")]
    assert text.notes == ("Read the sheet 'Data', and left out 'Old'.",)


def test_an_errors_line_is_the_rows_number():
    sheet = Sheet(decode("a.xlsx", workbook(Data='\n"two\nlines",b\n\n1,x\n')))
    with pytest.raises(InputError, match=r"a\.xlsx, line 4: b 'x' is not a number"):
        sheet.columns(sheet.head[0], [1])[1].numbers()


def test_a_csv_that_was_opened_into_one_column_is_split():
    sheet = Sheet(decode("a.xlsx", workbook(Data='"a,b"\n"1,2"\n')))
    assert [row.cells for row in sheet.head] == [("a", "b"), ("1", "2")]


def test_a_workbook_is_refused_by_its_size_unpacked():
    padded = rebuilt(
        workbook(Data="a\n"), "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 2**21
    )
    with pytest.raises(InputError, match="expands to over the limit of 1 MiB"):
        decode("a.xlsx", padded, most_mib=1)


def test_so_is_one_that_is_small_and_has_far_cells():
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in range(1, 100):
        book.active.cell(row, 16_000, 1)
    book.save(out)
    with pytest.raises(InputError, match="expands to over the limit of 1 MiB"):
        decode("a.xlsx", out.getvalue(), most_mib=1)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (workbook(Data="a\n")[:-100], "cut-off or damaged"),
        (
            rebuilt(workbook(Data="a\n"), "xl/worksheets/sheet1.xml", lambda xml: xml[:-30]),
            "damaged",
        ),
        (workbook(Data=""), "is empty"),
        (zipped(a="1", b="2"), "archive of several files"),
    ],
    ids=["cut", "broken", "empty", "archive"],
)
def test_what_holds_no_table_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        decode("a.xlsx", data)
