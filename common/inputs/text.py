"""Bytes to text: size limits, compression, workbooks, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from common.errors import InputError
from common.inputs.limits import MAX_MIB, too_large
from common.inputs.workbook import workbook_text
from common.notes import Notes

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ZIP_MARK, _OLD_WORKBOOK_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PACKED: dict[str, tuple[bytes, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", lambda packed: gzip.GzipFile(fileobj=packed)),
    "xz": (rb"\xfd7zXZ\x00", lzma.LZMAFile),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.BZ2File),
}
# People give these files in place of text. Each is known by its first bytes, and has its own
# message.
_NOT_TEXT = {
    _OLD_WORKBOOK_MARK: "is an .xls workbook, or a locked one. Save it as .xlsx or CSV.",
    rb"\x28\xb5\x2f\xfd": "is packed with zstd. Unpack it, or pack it with gzip or xz.",
    rb"(?s).{257}ustar[ \x00]{1,2}[\x000]": "is a tar archive. Unpack it.",
    rb"CDF[\x01\x02\x05]|\x89HDF|GRIB[^,;\t]{3}[\x01\x02]": "is NetCDF or GRIB. Convert it to CSV.",
    rb"PAR1\x15": "is a Parquet file. Convert it to CSV.",
    rb"(?i)\s*<(!doctype html|html)": "is a web page, and not data. Download the file itself.",
}
_WORKBOOK_PART = "xl/workbook.xml"
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w-]+)")
_NOT_DATA = {".md", ".ddy", ".stat", ".pdf", ".png", ".toml"}
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A), *range(0x1B, 0x20))]


@dataclass(frozen=True)
class Text:
    """A file's text, with `\\n` line ends. `source` names the file in messages."""

    source: str
    content: str
    notes: tuple[str, ...] = ()

    def lines(self) -> Iterator[str]:
        """The lines with their ends. No copy of the whole text is made."""
        return chain.from_iterable(map(io.StringIO, self._blocks()))

    def _blocks(self) -> Iterator[str]:
        start = 0
        while start < len(self.content):
            end = self.content.find("\n", start + 2**16) + 1 or len(self.content)
            yield self.content[start:end]
            start = end


def read_bytes(path: Path, most_mib: int = MAX_MIB) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_mib * 2**20 + 1)
    except OSError as error:
        raise InputError(str(path), f"cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > most_mib * 2**20:
        raise too_large(str(path), most_mib)
    return data


def read_text(path: Path, most_mib: int = MAX_MIB) -> Text:
    return decode(str(path), read_bytes(path, most_mib), most_mib)


def files_in(path: Path, what: str) -> list[Path]:
    """The data files at a path. A folder with none is an error, which names `what` it lacks."""
    if not (files := data_files_in(path)):
        raise InputError(str(path), f"holds no {what} files. Put some there.")
    return files


def data_files_in(path: Path) -> list[Path]:
    """The file at a path, or a folder's files without the kinds often found beside data."""
    if not path.is_dir():
        return [path]
    return [
        child
        for child in sorted(path.iterdir())
        if child.is_file()
        and not child.name.startswith((".", "~"))
        and child.suffix.lower() not in _NOT_DATA
    ]


def decode(source: str, data: bytes, most_mib: int = MAX_MIB) -> Text:
    """The text of a file as people save it: packed or not, in any common encoding."""
    if len(data) > most_mib * 2**20:
        raise too_large(source, most_mib)
    data = _unpacked(source, data, most_mib)
    if data.startswith(_ZIP_MARK):
        data = _unzip(source, data, most_mib)
    for start, problem in _NOT_TEXT.items():
        if re.match(start, data[:1000]):
            raise InputError(source, problem)
    notes = Notes()
    if data.startswith(_ZIP_MARK):
        content = workbook_text(source, data, most_mib, notes)
    else:
        content = _characters(source, data, notes)
    # A search for each is several times as fast as one pattern for all.
    if strays := [at for at in map(content.find, _CONTROLS) if at >= 0]:
        raise InputError(
            source,
            f"is binary, or has a stray control character ({content[min(strays)]!r}). "
            "Give a text file, plain or gzipped.",
            content.count("\n", 0, min(strays)) + 1,
        )
    content = content.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    content = content.rstrip("\x1a")  # DOS tools mark the end of a file with Ctrl-Z.
    if not content.strip():
        raise InputError(source, "is empty. Save or download it again.")
    return Text(source, unicodedata.normalize("NFC", content), tuple(notes))


def _unpacked(source: str, data: bytes, most_mib: int) -> bytes:
    kind = next((kind for kind, (start, _) in _PACKED.items() if re.match(start, data)), None)
    if kind is None:
        return data
    try:
        expanded = _PACKED[kind][1](io.BytesIO(data)).read(most_mib * 2**20 + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        problem = f"is a cut-off or damaged {kind} file. Download it again."
        raise InputError(source, problem) from None
    if len(expanded) > most_mib * 2**20:
        raise too_large(source, most_mib, "expands to")
    return expanded


def _unzip(source: str, data: bytes, most_mib: int) -> bytes:
    """The one file in an archive. A workbook stays as it is, once its size is checked."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [
                member
                for member in archive.infolist()
                if not member.filename.startswith("__MACOSX")
            ]
            # zipfile reads no further than a part's stated size.
            if sum(member.file_size for member in archive.infolist()) > most_mib * 2**20:
                raise too_large(source, most_mib, "expands to")
            if _WORKBOOK_PART in archive.namelist():
                return data
            files = [member for member in parts if not member.is_dir()]
            with archive.open(files[0]) as file:
                only = file.read(files[0].file_size) if len(files) == 1 else _ZIP_MARK
    except InputError:
        raise
    except Exception:  # Each kind of compression has errors of its own.
        problem = "is a cut-off or damaged zip archive or workbook. Download or save it again."
        raise InputError(source, problem) from None
    if only.startswith(_ZIP_MARK):
        problem = "is an archive of several files. Unpack it, or save it as .xlsx or CSV."
        raise InputError(source, problem)
    return only


def _characters(source: str, data: bytes, notes: Notes) -> str:
    if encoding := _marked_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeError:
            raise InputError(
                source, f"is cut off, or not valid {encoding.upper()}. Save it again as UTF-8."
            ) from None
    try:
        return data.decode()
    except UnicodeError:
        pass
    if declared := _DECLARED.match(data):
        try:
            return data.decode(declared[1].decode())
        except (UnicodeError, LookupError):
            pass  # An editor changed the encoding and left the declaration.
    notes.add("Not UTF-8, so read as Windows-1252. If accents look wrong, save it as UTF-8.")
    return data.decode("cp1252", errors="replace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 gives itself away: every other byte of Latin text is zero.
    even, odd = data[:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) > 0 and 0 not in low:
            return encoding
    return None
