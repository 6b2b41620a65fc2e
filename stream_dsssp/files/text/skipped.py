"""Names the lines of a table that are not read as its rows."""

from collections.abc import Sequence
from itertools import islice

from stream_dsssp.errors import quoted
from stream_dsssp.files.text.rows import Row, Rows, split_text
from stream_dsssp.files.text.scanner import COMMENT
from stream_dsssp.files.text.table import Table
from stream_dsssp.graph.columns.notation import is_number
from stream_dsssp.unused import MOST_NAMED

_SHEET_ERRORS = ("#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!")
_MAX_SHOWN = 5


def unused_above(table: Table, line: int, what: str, used_line: int | None = None) -> list[str]:
    """The warning for rows above `line`, which may be a title, another table, or data sorted there."""
    rows = [row for row in table.sample if row.line < line and row.line != used_line]
    return _warning(rows, len(rows), table.delimiter, f"what stands above {what} was taken as a title")


class Comments:
    """Collects the comments to warn of: all that are among the data, and any above it that look like rows."""

    def __init__(self, table: Table, header: Row | None, first_line: int) -> None:
        self._table, self._header_line = table, header.line if header else 0
        first_row = next((row.line for row in table.sample if row.line >= first_line), first_line)
        self._top = self._header_line or first_row
        self._rows: list[Row] = []
        self._count = 0

    def note(self, block: Rows) -> None:
        comments = block.where((block.kinds == COMMENT) & (block.lines != self._header_line))
        above = islice(comments.where(comments.lines < self._top), MOST_NAMED)
        like_rows = list(filter(self._is_like_a_row, above))
        among = comments.where(comments.lines >= self._top)
        self._count += len(like_rows) + len(among)
        self._rows = [*self._rows, *like_rows, *islice(among, _MAX_SHOWN)][:_MAX_SHOWN]

    @property
    def has_sheet_error(self) -> bool:
        return self._sheet_error is not None

    def warnings(self) -> list[str]:
        advice = "comments are skipped, so a name that begins with #, % or // needs double quotes"
        if self._sheet_error:
            advice = f"line {self._sheet_error.line} begins with a spreadsheet's error"
        return _warning(self._rows, self._count, "", advice)

    @property
    def _sheet_error(self) -> Row | None:
        return next((row for row in self._rows if row.cells[0].startswith(_SHEET_ERRORS)), None)

    def _is_like_a_row(self, comment: Row) -> bool:
        text, table = comment.cells[0].lstrip("#%/"), self._table
        if text[:1].isalnum() or comment.cells[0].startswith(_SHEET_ERRORS):
            return True
        cells = [cell for row in split_text(text.strip().encode(), table.delimiter) for cell in row.cells]
        numeric = table.numeric_columns(table.body)
        is_prose = table.width < 2 or (table.delimiter == " " and not numeric)
        return (
            not is_prose
            and len(cells) == table.width
            and all(is_number(cells[n]) for n in numeric if n < len(cells))
        )


def _warning(rows: Sequence[Row], count: int, delimiter: str, advice: str) -> list[str]:
    if not rows:
        return []
    shown = [f"{row.line} ({quoted(delimiter.join(row.cells), 40)})" for row in rows[:_MAX_SHOWN]]
    rest = f" and {count - len(shown):,} more" * (count > len(shown))
    subject = f"line {shown[0]} was" if count == 1 else f"lines {', '.join(shown)}{rest} were"
    return [f"{subject} not used; {advice}"]
