"""Chooses and opens one file of a zip archive, or one sheet of a workbook.

`roads.zip/link.csv` and `roads.xlsx/Links` make the choice explicit.
"""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.memory import require_memory
from stream_dsssp.graph.columns.names import listed, words

MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_CLUTTER = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|(read_?me|licen[cs]e|copying|citation|notes|about)\b[^/]*$)|\.(html?|pdf|md)$",
    re.IGNORECASE,
)
_FILLED_CELL = re.compile(rb'\sr="([A-Z]{1,3})([0-9]{1,9})"[^<>]*+(?<!/)>')
_CELL_BYTES = 64


class Part(NamedTuple):
    name: str
    file: IO[bytes]
    is_sheet: bool
    passed_over: list[str]


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Damaged input makes these libraries raise almost anything, and a Rust panic is not an `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:
        raise InputError(f"this is {kind} that cannot be read: {quoted(str(error), 200)}") from None


def open_archive(file: IO[bytes]) -> zipfile.ZipFile:
    with _reading("a zip archive or a spreadsheet"):
        return zipfile.ZipFile(file)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def open_member(archive: zipfile.ZipFile, asked: str | None, likely: Collection[str]) -> Part:
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    if any(name.lower().endswith(".shp") for name in names) and asked is None:
        raise InputError("this holds an ESRI shapefile, which is not read; export its edges as CSV")
    name, others = _chosen(names, asked, likely, "file")
    with _reading("a zip archive"):
        return Part(name, archive.open(name), False, others)


def open_sheet(archive: zipfile.ZipFile, file: IO[bytes], asked: str | None, likely: Collection[str]) -> Part:
    """The sheet as CSV text, with a line for each row."""
    from python_calamine import CalamineWorkbook

    with _reading("a workbook"):
        for member in archive.namelist():
            _check_extent(archive.read(member))
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        name, others = _chosen([name for name in sheets if sheets[name].height], asked, likely, "sheet")
        text = "".join(map(_csv_line, sheets[name].to_python(skip_empty_area=False)))
    return Part(name, io.BytesIO(text.encode()), True, others)


def _chosen(names: list[str], asked: str | None, likely: Collection[str], kind: str) -> tuple[str, list[str]]:
    """The one asked for, else the only one, else the only one with a `likely` word in its name."""
    if asked is not None:
        if asked not in names:
            raise InputError(f"there is no such {kind}; there are {listed(names) or 'none'}")
        return asked, []
    if not names:
        raise InputError(f"there is no {kind} with anything in it")
    names = [name for name in names if not _CLUTTER.search(name)] or names
    fitting = [name for name in names if any(word in likely for word in words(PurePosixPath(name).name))]
    if len(fitting := fitting or names) > 1:
        raise InputError(
            f"the {kind} to read could be any of {listed(fitting)}. "
            f"Choose by ending the path with it, as in {quoted('.../' + fitting[0])}"
        )
    return fitting[0], [name for name in names if name != fitting[0]]


def _check_extent(sheet: bytes) -> None:
    """Refuses a sheet that would not fit in memory. One distant cell makes its whole rectangle load."""
    columns, height = {b""}, 0
    for cell in _FILLED_CELL.finditer(sheet):
        columns.add(cell[1])
        height = max(height, int(cell[2]))
    width = max(sum((letter - 64) * 26**n for n, letter in enumerate(name[::-1])) for name in columns)
    require_memory(width * height * _CELL_BYTES, f"a sheet's {height:,} rows of {width:,} cells")


def _csv_line(row: list[Any]) -> str:
    first = row[0] if row else ""
    if isinstance(first, str) and first.startswith("# ") and not any(row[1:]):
        return " ".join(first.split()) + "\n"
    return ",".join(map(_csv_cell, row)) + "\n"


def _csv_cell(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    text = value.isoformat() if hasattr(value, "isoformat") else " ".join(str(value).splitlines())
    return text and '"' + text.replace('"', '""') + '"'
