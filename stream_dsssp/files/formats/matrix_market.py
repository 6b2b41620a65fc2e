"""Matrix Market files. The vertices are numbered from 1, as the entries are."""

import re
from collections.abc import Iterator

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.formats.matrix import add_entries, dense_draft
from stream_dsssp.files.memory import promised_ids
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.numbers import NumberColumn, whole_numbers
from stream_dsssp.files.text.rows import Rows
from stream_dsssp.files.text.table import Table
from stream_dsssp.graph.columns.names import listed
from stream_dsssp.graph.draft import Draft, Listing, joined

BANNER = re.compile(r"%+\s*MatrixMarket\b", re.IGNORECASE)
_READABLE = re.compile(
    r"matrix (coordinate|array(?! pattern)) (real|double|integer|pattern) (general|symmetric)"
)
_FORMAT = "Matrix Market"


def read_matrix_market(text: Text, options: ReadOptions) -> Draft:
    table = Table.split_by(text, " ")
    banner = table.comments[0] if table.comments else None
    if banner is None or not BANNER.match(banner.cells[0]):
        raise InputError("a Matrix Market file must begin with %%MatrixMarket")
    kind = " ".join(BANNER.sub("", banner.cells[0]).lower().split())
    if not (readable := _READABLE.fullmatch(kind)):
        raise InputError(
            f"line {banner.line}: {quoted(kind)} is not a graph; "
            "the matrix must be real, integer or pattern, and general or symmetric"
        )
    storage, field, symmetry = readable.groups()

    expected = "rows, columns and entries" if storage == "coordinate" else "rows and columns"
    if not table.sample:
        raise InputError(f"the line with the numbers of {expected} is missing")
    line, cells, *_ = table.sample[0]
    if len(cells) != (3 if storage == "coordinate" else 2) or not all(
        re.fullmatch("[0-9]{1,18}", c) for c in cells
    ):
        raise InputError(f"line {line}: expected the numbers of {expected}, but found {listed(cells)}")
    size, columns, *count = map(int, cells)
    if size != columns:
        raise InputError(f"line {line}: a graph's matrix must be square, and this one is {size} by {columns}")

    if storage == "array":
        total = size * (size + 1) // 2 if symmetry == "symmetric" else size * size
        draft = _read_array(_entries(table, line, 1, total), size, symmetry == "symmetric", options)
    else:
        blocks = _entries(table, line, 2 if field == "pattern" else 3, count[0])
        draft = _read_coordinates(blocks, size, field != "pattern", options)
    if symmetry == "symmetric":
        draft.listing = Listing.UNDIRECTED
    draft.has_weight_choice = False
    draft.details["Ids"] = "row numbers, from 1"
    return draft


def _entries(table: Table, size_line: int, width: int, promised: int) -> Iterator[Rows]:
    found = 0
    for block in table.blocks():
        rows = block.content(size_line + 1)
        if row := rows.first(rows.widths != width):
            raise InputError(f"line {row.line}: expected {width} numbers, but found {listed(row.cells)}")
        found += len(rows)
        yield rows
    if found != promised:
        raise InputError(f"line {size_line} promises {promised:,} entries, but the file has {found:,}")


def _read_coordinates(blocks: Iterator[Rows], size: int, weighted: bool, options: ReadOptions) -> Draft:
    ids = promised_ids(1, size)
    ends, weights = [], NumberColumn(options.decimal)
    for rows in blocks:
        ends.append(whole_numbers(rows.cells(0, 1), 1, size, "a row or column") - 1)
        if weighted:
            weights.add_weights(rows.cells(2))
    pairs = joined(ends, np.int32).reshape(-1, 2)
    draft = Draft(_FORMAT, Listing.ARCS, ids, pairs[:, 0], pairs[:, 1])
    if weighted:
        draft.weights, draft.weight_origin = weights.finish(), "the matrix"
    return draft


def _read_array(blocks: Iterator[Rows], size: int, symmetric: bool, options: ReadOptions) -> Draft:
    entries = NumberColumn(options.decimal)
    for rows in blocks:
        add_entries(entries, rows.cells(0))
    # Entries run down the columns; a symmetric matrix gives only its lower triangle.
    if symmetric:
        grid = np.full((size, size), np.inf)
        grid[np.triu_indices(size)] = entries.finish()
    else:
        grid = entries.finish().reshape(size, size).T
    return dense_draft(_FORMAT, promised_ids(1, size), grid, np.arange(size, dtype=np.int32), options)
