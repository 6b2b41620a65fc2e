"""Square distance matrices, with or without labels along the top and down the side."""

from dataclasses import dataclass

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.numbers import NumberColumn
from stream_dsssp.files.text.rows import Cells, Row
from stream_dsssp.files.text.skipped import unused_above
from stream_dsssp.files.text.table import SAMPLE_LINES, Table
from stream_dsssp.graph.columns.notation import is_absent, is_number, read_number
from stream_dsssp.graph.draft import Draft, Floats, Indexes, Listing, joined, numbered_ids
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.weights import first_bad_weight, weight_fault

_MAX_TITLE_ROWS = 8


@dataclass(frozen=True)
class MatrixLayout:
    first_line: int
    size: int
    header: Row | None = None
    """Its cells are the columns' labels, without the cell above the rows' labels."""
    labelled_rows: bool = False


def find_matrix(table: Table, options: ReadOptions) -> MatrixLayout | None:
    """The layout, if the table is a matrix rather than an edge list."""
    is_forced = options.graph_format == "matrix"
    for top, first in enumerate(table.sample[:_MAX_TITLE_ROWS]):
        rows = table.sample[top:]
        layout = None if options.header is False else _with_header(rows, is_forced, options.header)
        if layout or (layout := _without_header(rows, is_forced)):
            return layout
        if len(first.cells) >= table.width and all(map(_is_entry, first.cells[2:])) and len(first.cells) > 1:
            break
    if is_forced:
        raise InputError("found no rows of numbers that could form a matrix")
    return None


def _is_entry(cell: str) -> bool:
    return is_absent(cell) or is_number(cell)


def _mostly_entries(rows: list[Row], first_column: int) -> bool:
    cells = [cell for row in rows for cell in row.cells[first_column : first_column + SAMPLE_LINES]]
    return 4 * sum(map(_is_entry, cells)) >= 3 * len(cells) > 0


def _has_blank_diagonal(rows: list[Row], first_column: int) -> bool:
    diagonal = (row.cell(first_column + position) for position, row in enumerate(rows))
    return all(is_absent(cell) or read_number(cell)[0] in (0, np.inf) for cell in diagonal)


def _with_header(rows: list[Row], is_forced: bool, header: bool | None) -> MatrixLayout | None:
    top, *below = rows
    if not below or not _mostly_entries(below, 1):
        return None
    sides = {row.cells[0] for row in below}
    width = max(len(row.cells) for row in below)
    named = not any(map(_is_entry, top.cells))
    if len(sides) == len(below) and sides <= set(top.cells):
        # The top left cell may be empty, missing or a word. A number there would make this row data.
        has_corner = top.cells[0] not in sides and len(top.cells) >= width
        labels = top.cells[1:] if has_corner else top.cells
        plain_corner = not top.cells[0] or len(top.cells) == width - 1
        word_corner = has_corner and not is_number(top.cells[0]) and _has_blank_diagonal(below, 1)
        if len(labels) > 1 and (header or named or word_corner or (plain_corner and len(below) > 1)):
            square = len(below) == len(labels) or _has_blank_diagonal(below, 1)
            if is_forced or square or len(labels) > 3:
                return MatrixLayout(top.line + 1, len(labels), Row(top.line, labels), labelled_rows=True)
    if len(top.cells) == width and all(top.cells) and (header or named) and _mostly_entries(below, 0):
        numbered = all(_is_entry(side) for side in sides)
        if numbered and (is_forced or _is_square(below, width, 0)):
            return MatrixLayout(top.line + 1, width, top)
    return None


def _without_header(rows: list[Row], is_forced: bool) -> MatrixLayout | None:
    side = int(not any(_is_entry(row.cells[0]) for row in rows))
    size = max(len(row.cells) for row in rows) - side
    if len(rows[0].cells) < 2 or not _mostly_entries(rows[:1], side) or not _mostly_entries(rows, side):
        return None
    if is_forced or (size > 1 + side and _is_square(rows, size, side)):
        return MatrixLayout(rows[0].line, size, labelled_rows=bool(side))
    return None


def _is_square(rows: list[Row], size: int, side: int) -> bool:
    """Whether unlabelled numbers are a matrix. Two or three columns of them could also list edges."""
    if len(rows) < 2 or not _has_blank_diagonal(rows[:size], side):
        return False
    if size > 3:
        return len(rows) >= 4
    if len(rows) != size or any(len(row.cells) < size + side - 1 for row in rows):
        return False
    grid = [[row.cell(side + column) for column in range(size)] for row in rows]
    symmetric = grid == [list(column) for column in zip(*grid, strict=True)]
    if symmetric or side or not all(cell.isdigit() for row in grid for cell in row[:2]):
        return True
    raise InputError(
        f"these {size} rows of {size} numbers could be a matrix or a list of edges. "
        "Pass --graph-format matrix or --graph-format edges"
    )


def read_matrix(table: Table, layout: MatrixLayout, options: ReadOptions) -> Draft:
    size, side = layout.size, int(layout.labelled_rows)
    ids = _column_ids(layout)
    entries = table.number_column(options.decimal)
    sides, lines = [], []
    for block in table.blocks():
        rows = block.content(layout.first_line)
        if row := rows.first((rows.widths > size + side) | (rows.counts < size + side)):
            raise InputError(f"line {row.line}: expected {size} entries, but found {len(row.cells) - side}")
        add_entries(entries, rows.cells(*range(side, side + size)))
        lines.append(rows.lines)
        if side:
            sides.append(rows.cells(0).add_to(ids))
    row_lines = joined(lines, np.int64)
    if len(row_lines) != size:
        raise InputError(
            f"a matrix must be square, and this one has {len(row_lines):,} rows of {size:,} entries"
        )

    vertices = joined(sides, np.int32) if side else np.arange(size, dtype=np.int32)
    repeated = np.ones(size, np.bool_)
    repeated[np.unique(vertices, return_index=True)[1]] = False
    if (stray := repeated | (vertices >= size)).any():
        position = int(np.argmax(stray))
        problem = "is repeated" if repeated[position] else "is not among the columns' labels"
        raise InputError(
            f"line {row_lines[position]}: the label {quoted(ids.name(vertices[position]))} {problem}"
        )
    draft = dense_draft("matrix", ids, entries.finish().reshape(size, size), vertices, options)
    draft.has_weight_choice = False
    top = layout.header.line if layout.header else layout.first_line
    draft.unused += unused_above(table, top, f"the matrix at line {top}")
    numbering = "the labels" if side or layout.header else "row numbers, from 0"
    draft.details = {"Delimiter": table.delimiter_name, "Ids": numbering}
    return draft


def _column_ids(layout: MatrixLayout) -> VertexIds:
    if layout.header is None:
        return VertexIds() if layout.labelled_rows else numbered_ids(0, layout.size)
    ids = VertexIds()
    try:
        for position, label in enumerate(layout.header.cells):
            if ids.add(label) != position:
                raise InputError(f"the label {quoted(label)} is repeated")
    except InputError as error:
        raise InputError(f"line {layout.header.line}: {error}") from None
    return ids


def add_entries(entries: NumberColumn, cells: Cells) -> None:
    """Adds a matrix's entries. They must be valid weights, or else infinite or empty for no edge."""
    values = entries.add(cells)
    checked = np.where((values == np.inf) | (cells.starts == cells.ends), 0, values)
    for cell in np.flatnonzero(np.isnan(checked)).tolist():
        if is_absent(cells.text(cell)):
            checked[cell] = 0
    bad = first_bad_weight(checked)
    if bad is not None:
        raise InputError(f"{cells.location(bad)}: {weight_fault(values[bad], cells.text(bad))}")


def dense_draft(
    name: str, ids: VertexIds, grid: Floats, row_vertices: Indexes, options: ReadOptions
) -> Draft:
    """The edges of a full matrix, whose row `i` starts at `row_vertices[i]`."""
    present = np.isfinite(grid)
    zeros = grid == 0
    present[zeros] = options.matrix_zero == "edge"
    diagonal = np.arange(len(grid)), row_vertices
    present[diagonal] &= ~zeros[diagonal]
    zeros[diagonal] = False
    assumptions = []
    if options.matrix_zero is None and zeros.any():
        if not present.any() or (grid[present] != 1).any():
            row, column = divmod(int(np.argmax(zeros)), len(grid))
            raise InputError(
                f"the 0 from {quoted(ids.name(row_vertices[row]))} to {quoted(ids.name(column))} could be an "
                "edge that costs nothing, or no edge. Pass --matrix-zero edge or --matrix-zero no-edge"
            )
        assumptions.append("with only 0 and 1 in the matrix, 0 was taken as no edge (see --matrix-zero)")
    rows, columns = np.nonzero(present)
    tails, heads = row_vertices[rows], columns.astype(np.int32)
    return Draft(name, Listing.ARCS, ids, tails, heads, grid[present], "the matrix", assumptions=assumptions)
