"""Works out a table's delimiter, its header and the start of its data from its first rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from stream_dsssp.errors import InputError
from stream_dsssp.files.options import DELIMITERS
from stream_dsssp.files.text.decoding import Text, line_too_long
from stream_dsssp.files.text.numbers import NumberColumn
from stream_dsssp.files.text.opening import BLOCK_BYTES
from stream_dsssp.files.text.rows import Row, Rows, split_rows, split_text
from stream_dsssp.files.text.scanner import COMMENT
from stream_dsssp.graph.columns.notation import is_absent, is_number
from stream_dsssp.limits import MAX_COLUMNS, MAX_LINE_BYTES

HeaderTest = Callable[[Sequence[str]], bool]

# In order of preference: the earlier a character is, the less often it appears inside a cell.
LIKELIEST_DELIMITERS = ("\t", ";", "|", ",", " ")
COMMENT_MARKS = (b"#", b"%", b"//")
SAMPLE_LINES = 64
_MIN_SAMPLE_LINES = 16
_MAX_COLUMNS_JUDGED = 256
_MAX_COMMENTS = 256
_QUOTED = re.compile(rb'(?<![^\s,;|])"(?:[^"\n]|"")*+"(?![^\s,;|])')


def _opening(text: Text) -> tuple[bytes, list[int]]:
    """The start of the text, through its first lines of content, and the number of each line in it."""
    lines: list[bytes] = []
    numbers: list[int] = []
    content = size = 0
    for number, line in text.peek():
        if numbers and numbers[-1] == number:
            line = lines.pop() + line
            numbers.pop()
        if len(line) > MAX_LINE_BYTES:
            raise line_too_long(number)
        # Of a long run of comments, the first may say what the file is, and the last may be its header.
        if len(lines) > _MAX_COMMENTS and line.strip() and not is_content(line) and not is_content(lines[-1]):
            del lines[-1], numbers[-1]
        if line.strip() or len(lines) < _MAX_COMMENTS:
            lines.append(line)
            numbers.append(number)
        if line.endswith(b"\n") and is_content(line):
            content, size = content + 1, size + len(line)
            if content == SAMPLE_LINES or (content > _MIN_SAMPLE_LINES and size > BLOCK_BYTES):
                break
    return text.recode(b"".join(lines), 1), numbers


def is_content(line: bytes) -> bool:
    return bool(line.strip(b" \t\n,;|")) and not line.lstrip().startswith(COMMENT_MARKS)


@dataclass(frozen=True)
class Table:
    text: Text
    delimiter: str
    sample: list[Row]
    """The first rows, without comments."""
    comments: list[Row]

    @classmethod
    def split_by(cls, text: Text, delimiter: str, opening: tuple[bytes, list[int]] | None = None) -> "Table":
        start, numbers = opening or _opening(text)
        rows = [row._replace(line=numbers[row.line - 1]) for row in split_text(start, delimiter)]
        comments = [row for row in rows if row.kind == COMMENT]
        return cls(text, delimiter, [row for row in rows if row.kind != COMMENT], comments)

    @classmethod
    def detect(
        cls, text: Text, is_header: HeaderTest, delimiter: str | None = None, *, spaced_names: bool = False
    ) -> "Table":
        opening = _opening(text)
        if text.opened.is_sheet or delimiter is not None:
            marks = ["," if text.opened.is_sheet else DELIMITERS.get(delimiter or "", delimiter or "")]
        else:
            marks = _possible_delimiters(opening[0], spaced_names)
        tables = [cls.split_by(text, mark, opening) for mark in marks]
        table = max(tables, key=lambda table: (_fit_for_names if spaced_names else _fit)(table, is_header))
        for row in table.sample:
            if len(row.cells) > MAX_COLUMNS:
                raise InputError(f"line {row.line}: a table may have at most {MAX_COLUMNS:,} columns")
        return table

    @property
    def delimiter_name(self) -> str:
        return next(name for name, mark in DELIMITERS.items() if mark == self.delimiter)

    @cached_property
    def body(self) -> list[Row]:
        """The second half of the sample, which is taken to lie below any title or header."""
        return self.sample[len(self.sample) // 2 :]

    @cached_property
    def width(self) -> int:
        """The usual number of cells in a row of data."""
        counts = Counter(len(row.cells) for row in self.body)
        return max(counts, key=lambda width: (counts[width], width), default=0)

    def numeric_columns(self, rows: Sequence[Row]) -> set[int]:
        """The columns in which at least half of these rows' filled cells are numbers."""
        votes: dict[int, int] = {}
        for row in rows:
            for column, cell in enumerate(row.cells[:_MAX_COLUMNS_JUDGED]):
                if not is_absent(cell):
                    votes[column] = votes.get(column, 0) + (1 if is_number(cell) else -1)
        return {column for column, vote in votes.items() if vote >= 0}

    def named_header(self, is_header: HeaderTest) -> Row | None:
        """The first row that passes the test, or else the comment just above the data if it does."""
        for row in self.sample:
            # If spaces separate the cells, a title could look like a header, so its width must fit too.
            if (self.delimiter != " " or len(row.cells) >= self.width) and is_header(row.cells):
                widest = max((len(other.cells) for other in self.below(row)[:8]), default=len(row.cells))
                if self.delimiter != " " or len(row.cells) in (widest, self.width):
                    return row
        above = [row for row in self.comments if self.sample and row.line < self.sample[0].line]
        if above:
            for row in split_text(above[-1].cells[0].lstrip("#%/").strip().encode(), self.delimiter):
                if len(row.cells) == self.width and is_header(row.cells):
                    return Row(above[-1].line, row.cells)
        return None

    def below(self, row: Row) -> list[Row]:
        return [other for other in self.sample if other.line > row.line]

    def blocks(self) -> Iterator[Rows]:
        """The whole table from its first line. It can be read once."""
        return split_rows(self.text.blocks(), self.delimiter)

    @property
    def points_may_group(self) -> bool:
        return self.delimiter == ";"

    def number_column(self, decimal: str | None) -> NumberColumn:
        return NumberColumn(decimal, self.points_may_group)


def _fit(table: Table, is_header: HeaderTest) -> tuple[bool, ...]:
    """How well the delimiter suits the text; earlier tests count for more."""
    header = table.named_header(is_header)
    return (
        header is not None and len(header.cells) > 1,
        table.width > 1,
        max(table.numeric_columns(table.body), default=0) >= 2,
        table.delimiter == " " or table.width > 1,
    )


def _fit_for_names(table: Table, is_header: HeaderTest) -> tuple[bool, ...]:
    """Like `_fit`, but spaces separate cells only under a header of several columns, or between numbers."""
    header = table.named_header(is_header)
    names = header.cells if header else []
    splits = any(row.size > 1 for row in table.sample)
    if table.delimiter != " ":
        return len(names) > 1, splits
    # `Site name` is one column's name, and `site limit` are two.
    named = sum(is_header(["", name]) for name in names) > 1 and not all(is_header([name]) for name in names)
    return named, splits and all(is_number(cell) for row in table.sample for cell in row.cells)


def _possible_delimiters(opening: bytes, spaced_names: bool) -> list[str]:
    """The delimiters that occur outside quotes. A space counts unless most rows have another delimiter."""
    start = _QUOTED.sub(b"x", opening)
    marks = [mark for mark in LIKELIEST_DELIMITERS[:-1] if mark.encode() in start]
    if spaced_names:
        return [*dict.fromkeys(("\t", *marks, " "))]
    rows = [row for row in split_text(start, " ") if row.kind != COMMENT]
    body = rows[len(rows) // 2 :]
    return marks if 2 * sum(map(_holds_delimiter, body)) > len(body) else [*marks, " "]


def _holds_delimiter(row: Row) -> bool:
    return any(re.search("[,;|]", cell) and not is_number(cell) for cell in row.cells)
