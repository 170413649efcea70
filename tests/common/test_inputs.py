import gzip
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from common.inputs.limits import MAX_BYTES
from common.inputs.numbers import NotANumberError, parse_numbers
from common.inputs.sheet import Sheet
from common.inputs.text import decode, read_text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "is binary"),
        (b"PK\x03\x04rest", "damaged zip archive or workbook"),
        (b"\xd0\xcf\x11\xe0rest", "Save it as .xlsx or CSV"),
        (gzip.compress(b"time,ghi\n" * 1000, mtime=0)[:-20], "cut-off or damaged gzip"),
        ("time,ghi".encode("utf-16")[:-1], "not valid UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        decode("file", data)


def test_size_limits(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(10 * MAX_BYTES)
    with pytest.raises(InputError, match="is over the limit of 64 MiB"):
        read_text(tmp_path / "huge")
    with pytest.raises(InputError, match="expands to over the limit"):
        decode("bomb.gz", gzip.compress(b" " * 2**24) * 1000)


def test_a_guessed_encoding_is_reported():
    text = decode("file", "Zürich".encode("latin-1"))
    assert (text.content, len(text.notes)) == ("Zürich", 1)


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,013", "2.5"], None, [1013, 2.5]),
        (["1.013", "2,5"], None, [1013, 2.5]),
        (["1,013"], ",", [1.013]),
        (["1.013"], None, [1.013]),
        (["1 013,5", "1.013,5", "1,013.5", "1'013"], None, [1013.5, 1013.5, 1013.5, 1013]),
        (["\u22125", "1e2", "'7"], None, [-5, 100, 7]),
    ],
)
def test_decimal_marks_and_separators(cells, decimal, expected):
    assert parse_numbers(cells, decimal).tolist() == expected


@pytest.mark.parametrize("cell", ["1,013", "inf", "1e999", "1_0", "1.2.3"])
def test_unclear_numbers_are_refused(cell):
    with pytest.raises(NotANumberError):
        parse_numbers([cell], None)


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.sampled_from(".,"))
def test_numbers_survive_either_decimal_mark(values, mark):
    assert (
        parse_numbers([repr(value).replace(".", mark) for value in values], mark).tolist() == values
    )


def test_errors_cross_process_boundaries():
    assert (
        str(pickle.loads(pickle.dumps(InputError("a.csv", "is bad.", 3))))
        == "a.csv, line 3: is bad."
    )


def test_a_long_column_is_a_sequence_like_any_other():
    cells = [f"{number},x" if number % 7 else "" for number in range(1234)]
    sheet = Sheet(decode("a", "".join(f'0,"{cell}"\n' for cell in ["b", *cells]).encode()))
    packed = sheet.columns(sheet.head[0], [1])[1].cells
    assert list(packed) == packed[:] == cells
    assert (packed[-1], packed[499:502], packed.index("1000,x")) == (
        cells[-1],
        cells[499:502],
        1000,
    )


def test_lines_are_counted_through_blank_rows_and_cells_of_several_lines():
    rows = ["a,b", *["1,2"] * 600, "", '3,"x\ny"', ",", *["4,5"] * 600, "6,7"]
    sheet = Sheet(decode("a", "\n".join(rows).encode()))
    lines = sheet.columns(sheet.head[0], [0])[0].lines
    assert [lines[row] for row in (599, 600, 601, -1)] == [601, 603, 606, 1206]
    broken = Sheet(decode("a", "\n".join([*rows, '8,"' + "x" * 200_000]).encode()))
    with pytest.raises(InputError, match="line 1207: has a quote that never closes"):
        broken.columns(broken.head[0], [0])
