"""A block of a table as arrays of cells, so that whole columns are converted at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.errors import InputError
from stream_dsssp.files.text.decoding import line_too_long
from stream_dsssp.files.text.scanner import COMMENT, DAMAGED, DATA, Splitter
from stream_dsssp.graph.draft import Indexes
from stream_dsssp.graph.ids import VertexIds, vertex_id
from stream_dsssp.limits import MAX_COLUMNS, MAX_LINE_BYTES

UNCLOSED_QUOTE = "a quote opens and never closes"


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without trailing empty cells, and at most `MAX_COLUMNS + 1` of them. A comment is one cell."""
    kind: int = DATA
    size: int = 0
    """The number of cells with the trailing empty ones."""

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class Cells:
    """Slices of `data`, the same number from each of the rows at `lines`."""

    data: bytes
    starts: Indexes
    ends: Indexes
    lines: NDArray[Any]
    unit: str = "line"

    def text(self, cell: int) -> str:
        return self.data[self.starts[cell] : self.ends[cell]].decode()

    def location(self, cell: int) -> str:
        return f"{self.unit} {self.lines[cell * len(self.lines) // len(self.starts)]}"

    def add_to(self, ids: VertexIds) -> Indexes:
        """The cells' indexes as vertex ids, which are added if they are new."""
        indexes = ids.index_cells(self.data, self.starts.data, self.ends.data, True)
        if indexes.min(initial=0) < 0:
            bad = int(np.argmin(indexes))
            try:
                vertex_id(self.text(bad))
            except InputError as error:
                raise InputError(f"{self.location(bad)}: {error}") from None
        return indexes

    def find_in(self, ids: VertexIds) -> Indexes:
        return ids.index_cells(self.data, self.starts.data, self.ends.data, False)


@dataclass(frozen=True)
class Rows:
    data: bytes
    starts: Indexes
    ends: Indexes
    first_cells: Indexes
    counts: Indexes
    widths: Indexes
    """The counts without trailing empty cells."""
    lines: NDArray[np.int64]
    kinds: Indexes

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Row]:
        starts, ends = self.starts.data, self.ends.data
        columns = (self.first_cells, self.widths, self.lines, self.kinds, self.counts)
        for first, width, line, kind, size in zip(*(column.tolist() for column in columns), strict=True):
            cells = range(first, first + min(width, MAX_COLUMNS + 1))
            yield Row(line, [self.data[starts[cell] : ends[cell]].decode() for cell in cells], kind, size)

    def where(self, chosen: NDArray[np.bool_]) -> Self:
        if chosen.all():
            return self
        columns = ("first_cells", "counts", "widths", "lines", "kinds")
        return replace(self, **{name: getattr(self, name)[chosen] for name in columns})

    def first(self, chosen: NDArray[np.bool_]) -> Row | None:
        return next(iter(self.where(chosen))) if chosen.any() else None

    def below(self, header: Row | None, first_line: int = 1) -> Self:
        """The rows under a header, without the repeats of the header that concatenated files have."""
        if header is None:
            return self.content(first_line)
        rows = self.content(header.line + 1)
        column, name = max(enumerate(map(str.encode, header.cells)), key=lambda named: len(named[1]))
        if name not in rows.data:
            return rows
        # Only rows whose cell has this name's length and first byte are compared in full.
        cells = rows.cells(column)
        initials = np.frombuffer(rows.data, np.uint8).take(cells.starts, mode="clip")
        is_copy = (cells.ends - cells.starts == len(name)) & (initials == name[0])
        is_copy[is_copy] = [row.cells == header.cells for row in rows.where(is_copy)]
        return rows.where(~is_copy)

    def content(self, first_line: int = 1) -> Self:
        """The rows from `first_line` on, without comments. A quote that never closes is an error."""
        rows = self.where((self.kinds != COMMENT) & (self.lines >= first_line))
        if damaged := rows.first(rows.kinds == DAMAGED):
            raise InputError(f"line {damaged.line}: {UNCLOSED_QUOTE}")
        return rows

    def cells(self, *columns: int) -> Cells:
        """These columns, row by row. A cell that a row lacks is empty."""
        wanted = np.array(columns, np.intp)
        cells = np.empty((len(self), len(columns)), np.intp)
        # NumPy is quick only when the long axis is the inner loop.
        if len(columns) < len(self):
            for position, column in enumerate(columns):
                np.add(self.first_cells, column, out=cells[:, position])
        else:
            np.add(self.first_cells[:, None], wanted, out=cells)
        starts, ends = self.starts.take(cells, mode="clip"), self.ends.take(cells, mode="clip")
        if len(self) and self.counts.min() <= wanted.max():
            ends = np.where(wanted < self.counts[:, None], ends, starts)
        return Cells(self.data, starts.ravel(), ends.ravel(), self.lines)

    def letters(self) -> NDArray[np.uint8]:
        """Each row's first cell as one byte, or 0 if it is not one byte long."""
        starts, ends = self.starts.take(self.first_cells), self.ends.take(self.first_cells)
        letters = np.frombuffer(self.data, np.uint8).take(starts)
        letters[ends - starts != 1] = 0
        return letters


def split_rows(blocks: Iterable[bytes], delimiter: str, *, quoting: bool = True) -> Iterator[Rows]:
    """Each block's rows as soon as they are complete."""
    splitter = Splitter(delimiter, quoting)
    line, held = 1, b""

    def split(final: bool) -> Rows:
        nonlocal line, held
        data, starts, ends, (first_cells, counts, widths, lines, kinds), used = splitter.split(held, final)
        rows = Rows(data, starts, ends, first_cells, counts, widths, lines + np.int64(line), kinds)
        line += int(np.count_nonzero(np.frombuffer(held, np.uint8, used) == ord("\n")))
        held = held[used:]
        return rows

    for block in blocks:
        held += block
        if held.endswith(b"\n"):
            yield split(final=False)
        if len(held) > MAX_LINE_BYTES:
            raise line_too_long(line)
    if held:
        held += b"\n"
        yield split(final=True)


def split_text(text: bytes, delimiter: str) -> list[Row]:
    return [row for rows in split_rows([text], delimiter) for row in rows]
