"""Which rows and columns of a table hold the edges."""

from collections.abc import Sequence
from dataclasses import dataclass

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.rows import Row
from stream_dsssp.files.text.table import HeaderTest, Table
from stream_dsssp.graph.columns import choose_ends, choose_weight, end_candidates, is_weight_name, listed
from stream_dsssp.graph.notation import is_absent, is_number


@dataclass(frozen=True)
class EdgeLayout:
    header: Row | None
    first_line: int
    names: list[str]
    """From the header, or the columns' numbers from 1."""
    ends: tuple[int, int]
    weight: int | None
    assumptions: list[str]

    def shown(self, column: int) -> str:
        return f"column {quoted(self.names[column]) if self.header else column + 1}"


def edge_header_test(options: ReadOptions) -> HeaderTest:
    def is_header(cells: Sequence[str]) -> bool:
        asked = (options.from_column, options.to_column)
        named = all(name in cells for name in asked) or bool(end_candidates(cells)[0])
        return named and not all(map(is_number, cells[2:] or [""])) and not all(map(is_number, cells[:2]))

    return is_header


def find_layout(table: Table, options: ReadOptions) -> EdgeLayout:
    assumptions = []
    header = None if options.header is False else table.named_header(edge_header_test(options))
    if header and not options.header and _is_edge_from_u_to_v(header, table):
        header = None
    if header is None:
        first = _below_title(table)
        if first is not table.sample[0]:
            assumptions.append(f"what stands above line {first.line} was taken as a title")
        if options.header or (options.header is None and _reads_as_header(first, table)):
            header = first
            if not options.header:
                assumptions.append(f"line {first.line} was taken as the header (see --no-header)")
    first_line = header.line + 1 if header else first.line
    rows = [row for row in table.sample if row.line >= first_line]
    numeric = table.numeric_columns(rows)

    names = header.cells if header else [str(column + 1) for column in range(table.width)]
    if len(names) < 2:
        raise InputError(
            f"line {(header or first).line}: expected at least an edge's two ends, "
            f"but found {listed((header or first).cells)}. If this is a table, pass --delimiter"
        )
    if header or options.from_column:
        ends = choose_ends(names, numeric, options.from_column, options.to_column)
    else:
        ends = 0, 1
    if not header and len(names) > 2:
        # Unnamed, the third column holds the weights or a fault to report; it is never just ignored.
        numeric = numeric - set(ends) or set(range(len(names))) - set(ends)
    return EdgeLayout(
        header, first_line, names, ends, choose_weight(names, numeric, options.weight, ends), assumptions
    )


def _vertices(rows: Sequence[Row]) -> set[str]:
    return {cell for row in rows for cell in row.cells[:2]}


def _is_edge_from_u_to_v(row: Row, table: Table) -> bool:
    if sorted(row.cells) != ["u", "v"]:
        return False
    above = [other for other in table.sample if other.line < row.line and len(other.cells) == 2]
    return bool(above or _vertices(table.below(row)) & {"u", "v"})


def _below_title(table: Table) -> Row:
    """The first row that could be a header or an edge, be it a faulty one."""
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
    """Whether a row of names that we do not know has words above columns of numbers."""
    below = table.below(row)
    if any(cell[:1].isdigit() or is_number(cell) for cell in row.cells):
        return False
    if any(map(is_weight_name, row.cells[2:])):
        return True
    numeric = table.numeric_columns(below)
    named = bool(numeric) and any(not is_absent(row.cell(column)) for column in numeric)
    return named and _vertices(below).isdisjoint(row.cells[:2])
