"""What the tables of events and of watches share."""

from collections.abc import Iterable, Iterator

from stream_dsssp.files.text.rows import Row
from stream_dsssp.files.text.table import Table
from stream_dsssp.graph.notation import Notation, is_number


def data_rows(table: Table, header: Row | None) -> Iterator[Row]:
    for rows in table.blocks():
        yield from rows.below(header)


def notation_of(table: Table, decimal: str | None, sample: Iterable[tuple[Row, str]]) -> Notation:
    """Has seen the opening numbers, which may settle what `1,234` means."""
    notation = Notation(decimal, points_may_group=table.delimiter == ";")
    for row, cell in sample:
        notation.note(cell, f"line {row.line}")
    return notation


def number_in(cell: str, row: Row, notation: Notation) -> float | str:
    """Anything else stays text, for the caller's check to refuse."""
    return notation.read(cell, f"line {row.line}") if is_number(cell) else cell
