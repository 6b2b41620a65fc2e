"""Finds an edge list's header and its first row of data, even if the columns have unfamiliar names."""

from collections.abc import Sequence

from stream_dsssp.errors import InputError
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.tables import Columns
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.rows import Row
from stream_dsssp.files.text.table import HeaderTest, Table
from stream_dsssp.graph.columns.ends import end_candidates
from stream_dsssp.graph.columns.names import is_weight_name, listed
from stream_dsssp.graph.columns.notation import is_absent, is_number


def edge_header_test(options: ReadOptions) -> HeaderTest:
    def is_header(cells: Sequence[str]) -> bool:
        asked = (options.from_column, options.to_column)
        named = all(name in cells for name in asked) or bool(end_candidates(cells)[0])
        return named and not all(map(is_number, cells[2:] or [""])) and not all(map(is_number, cells[:2]))

    return is_header


def split_edges(text: Text, options: ReadOptions) -> Table:
    is_header = edge_header_test(options)
    table = Table.detect(text, is_header, options.delimiter)
    if options.delimiter or text.opened.is_sheet or table.width < 3:
        return table
    if table.numeric_columns(table.body) or table.named_header(is_header):
        return table
    # In a table separated by spaces, names may hold commas, as in `Paris,+France Lyon,+France 4`.
    spaced = Table.split_by(text, " ")
    is_weighted = all(len(row.cells) == 3 and is_number(row.cells[2]) for row in spaced.sample)
    return spaced if is_weighted else table


def find_columns(table: Table, options: ReadOptions) -> Columns:
    warnings = []
    header = None if options.header is False else table.named_header(edge_header_test(options))
    if header and not options.header and _is_edge_from_u_to_v(header, table):
        header = None
    first = header or _below_title(table)
    if header is None:
        if options.header is not False:
            header = _header_of_another_width(table, first)
        if header is None and (options.header or (options.header is None and _reads_as_header(first, table))):
            header = first
        if header and not options.header:
            warnings.append(f"line {header.line} was taken as the header (see --no-header)")
    columns = Columns(table, header, options, first_line=first.line)
    if len(columns.names) < 2:
        raise InputError(
            f"line {first.line}: expected at least an edge's two ends, "
            f"but found {listed(first.cells)}. If this is a table, pass --delimiter"
        )
    columns.warnings += warnings
    return columns


def _header_of_another_width(table: Table, first: Row) -> Row | None:
    """A header just above the data that is wider or narrower than the rows.

    It is wider if the last columns are mostly empty. R writes a narrower one, with no name for the first.
    """
    above = [row for row in table.sample if row.line < first.line]
    if not above or any(map(is_number, above[-1].cells)) or _reads_as_header(first, table):
        return None
    row = above[-1]
    if len(row.cells) == table.width - 1 and end_candidates(row.cells)[0] and first.cells[0] == "1":
        return row._replace(cells=["", *row.cells])
    is_wider = len(row.cells) > table.width and table.delimiter != " "
    has_room = any(other.size >= len(row.cells) for other in table.below(row))
    return row if is_wider and (has_room or any(map(is_weight_name, row.cells))) else None


def _vertices(rows: Sequence[Row]) -> set[str]:
    return {cell for row in rows for cell in row.cells[:2]}


def _is_edge_from_u_to_v(row: Row, table: Table) -> bool:
    if sorted(row.cells) != ["u", "v"]:
        return False
    above = [other for other in table.sample if other.line < row.line and len(other.cells) == 2]
    return bool(above or _vertices(table.below(row)) & {"u", "v"})


def _below_title(table: Table) -> Row:
    """The first row that could be a header or an edge, even an edge with a mistake in it."""
    numeric = table.numeric_columns(table.body)
    for row in table.sample:
        below = table.below(row)
        mentions_vertex = not _vertices(below).isdisjoint(row.cells[:2]) and len(row.cells) > 1
        has_weight = any(is_number(row.cell(column)) for column in numeric if column >= 2)
        if (
            len(row.cells) == table.width
            or mentions_vertex
            or (has_weight and len(row.cells) < 2 * table.width)
        ):
            return row
    return table.sample[0]


def _reads_as_header(row: Row, table: Table) -> bool:
    """Whether a row of unfamiliar names looks like a header, because it has words above numbers."""
    below = table.below(row)
    if any(cell[:1].isdigit() or is_number(cell) for cell in row.cells):
        return False
    if any(map(is_weight_name, row.cells[2:])):
        return True
    numeric = table.numeric_columns(below)
    named = bool(numeric) and any(not is_absent(row.cell(column)) for column in numeric)
    return named and _vertices(below).isdisjoint(row.cells[:2])
