"""The two loops that touch every byte of a table: splitting it into cells, and reading numbers.

Neither makes a Python object per cell. Bounds checks are off when compiled: the splitter works on a copy
that ends in a line feed, at which each of its loops stops, and `parse_numbers` checks each slice it is given.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.graph.columns import notation

# Kinds of row. A damaged row has a quote that never closes.
DATA = _DATA = 0
COMMENT = _COMMENT = 1
DAMAGED = _DAMAGED = 2

# The shapes of number, as C integers.
_WHOLE = notation.WHOLE
_POINT = notation.POINT
_COMMA = notation.COMMA
_UNSURE = notation.UNSURE_POINT - notation.POINT
_OTHER = notation.OTHER

_LINE_FEED = ord("\n")
_TAB = ord("\t")
_SPACE = ord(" ")
_QUOTE = ord('"')
_HASH = ord("#")
_UNFINISHED = -1
_UNCLOSED = -2
_LONGEST_QUOTE = 1 << 16
_POWERS_OF_TEN = np.array([float(10**power) for power in range(16)]).data


class Splitter:
    """Splits UTF-8 into rows of trimmed cells. A space as delimiter stands for any run of blanks."""

    def __init__(self, delimiter: str, quoting: bool) -> None:
        if delimiter not in (",", ";", "|", "\t", " "):
            raise ValueError(f"unsupported delimiter {delimiter!r}")
        self._delimiter = ord(delimiter)
        self._quoting = quoting

    def split(self, block: bytes, final: bool) -> tuple[bytes, NDArray[Any], NDArray[Any], NDArray[Any], int]:
        """The text with quotes undone, the cells' starts and ends in it, the rows, and the bytes used.

        The rows are five arrays: first cell, cell count, count without trailing empty cells, line from 0, and
        kind. Empty rows are left out. Unless `final`, the split stops before a row whose quote is still open.
        """
        if not block.endswith(b"\n") or len(block) >= 2**31:
            raise ValueError("a block must end a line and have under 2 GB")
        self._final = final
        self._size = len(block)
        self._data = memoryview(bytearray(block))
        self._starts = np.empty(self._size, np.int32).data
        self._ends = np.empty(self._size, np.int32).data
        self._cell_count = self._line_feeds = 0
        # A row that is kept has a byte before its line feed.
        rows = np.empty((5, self._size // 2 + 1), np.int32).data
        row = position = 0
        while position < self._size:
            first = self._cell_count
            line = self._line_feeds
            end = self._scan_row(position)
            if end == _UNFINISHED:
                break
            position = end + 1
            self._line_feeds += 1
            width = self._cell_count - first
            while width and self._starts[first + width - 1] == self._ends[first + width - 1]:
                width -= 1
            if width:
                rows[0, row] = first
                rows[1, row] = self._cell_count - first
                rows[2, row] = width
                rows[3, row] = line
                rows[4, row] = self._kind
                row += 1
        starts = np.asarray(self._starts)[: self._cell_count]
        ends = np.asarray(self._ends)[: self._cell_count]
        return np.asarray(self._data).tobytes(), starts, ends, np.asarray(rows)[:, :row], position

    def _scan_row(self, position: int) -> int:
        """Adds the row's cells and returns the position of its line feed."""
        delimiter = self._delimiter
        position = self._skip_blanks(position)
        byte = self._data[position]
        if byte in (_HASH, 37) or (byte == 47 and self._data[position + 1] == 47):  # #, % or //
            self._kind = _COMMENT
            end = self._line_end(position)
            self._add_cell(position, end)
            return end
        self._kind = _DATA
        while True:
            start = position
            end = _UNCLOSED
            if self._quoting and self._data[position] == _QUOTE:
                end = self._closing_quote(position)
                if end == _UNFINISHED:
                    return end
            if end >= 0:
                self._add_quoted(start + 1, end)
                position = self._skip_blanks(end + 1)
            else:
                byte = self._data[position]
                while byte != delimiter and byte != _LINE_FEED and (byte != _TAB or delimiter != _SPACE):
                    position += 1
                    byte = self._data[position]
                self._add_cell(start, position)
            if self._data[position] == _LINE_FEED:
                return position
            position = self._skip_blanks(position if delimiter == _SPACE else position + 1)
            if delimiter == _SPACE:
                if self._data[position] == _LINE_FEED:
                    return position
                if self._data[position] == _HASH and self._data[position + 1] <= _SPACE:
                    return self._line_end(position)

    def _closing_quote(self, opening: int) -> int:
        """Where a quoted cell closes. `_UNCLOSED` makes the opening quote plain text, as in `"A" Street`."""
        crossed = False
        position = opening + 1
        while position < self._size and not (crossed and position - opening > _LONGEST_QUOTE):
            byte = self._data[position]
            position += 1
            if byte == _LINE_FEED:
                crossed = True
            elif byte == _QUOTE and self._data[position] == _QUOTE:
                position += 1
            elif byte == _QUOTE:
                end = self._skip_blanks(position)
                byte = self._data[end]
                if byte in (self._delimiter, _LINE_FEED) or (self._delimiter == _SPACE and end > position):
                    return position - 1
                if not crossed:
                    return _UNCLOSED
                position -= 1
                break
        if position == self._size and not self._final:
            return _UNFINISHED
        self._kind = _DAMAGED
        return _UNCLOSED

    def _add_quoted(self, start: int, closing: int) -> None:
        position = end = start
        while position < closing:
            self._data[end] = self._data[position]
            self._line_feeds += self._data[position] == _LINE_FEED
            position += 2 if self._data[position] == _QUOTE else 1
            end += 1
        self._add_cell(start, end)

    def _add_cell(self, start: int, end: int) -> None:
        """Trims blanks, control characters and no-break spaces (C2 A0)."""
        while start < end:
            if self._data[start] <= _SPACE:
                start += 1
            elif self._data[end - 1] <= _SPACE:
                end -= 1
            elif self._data[start] == 0xC2 and end - start > 1 and self._data[start + 1] == 0xA0:
                start += 2
            elif self._data[end - 1] == 0xA0 and end - start > 1 and self._data[end - 2] == 0xC2:
                end -= 2
            else:
                break
        self._starts[self._cell_count] = start
        self._ends[self._cell_count] = end
        self._cell_count += 1

    def _skip_blanks(self, position: int) -> int:
        byte = self._data[position]
        while byte == _SPACE or (byte == _TAB and self._delimiter != _TAB):
            position += 1
            byte = self._data[position]
        return position

    def _line_end(self, position: int) -> int:
        while self._data[position] != _LINE_FEED:
            position += 1
        return position


def parse_numbers(data: bytes, starts: memoryview, ends: memoryview) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each slice's value, correctly rounded with either mark as decimal, and its shape. `OTHER` is NaN."""
    if len(starts) != len(ends) or data is None:
        raise ValueError("every cell needs text, a start and an end")
    text = data
    values = np.full(len(starts), np.nan).data
    shapes = np.full(len(starts), _OTHER, np.uint8).data
    for cell in range(len(starts)):
        start = starts[cell]
        end = ends[cell]
        if not 0 <= start < end <= len(data):
            continue
        position = first = start + 1 if text[start] in (43, 45) else start  # + or -
        mark = -1
        mantissa = digits = 0
        while position < end:
            byte = text[position]
            if 48 <= byte <= 57:
                digits += 1
                if digits <= 15:
                    mantissa = mantissa * 10 + byte - 48
            elif mark < 0 and byte in (44, 46):  # , or .
                mark = position
            else:
                break
            position += 1
        if not digits or (position < end and not _is_exponent(text, position, end)):
            continue

        shape = _WHOLE
        decimals = 0
        if mark >= 0:
            shape = _POINT if text[mark] == 46 else _COMMA
            decimals = position - mark - 1
            if decimals == 3 and position == end and 1 <= mark - first <= 3 and text[first] != 48:
                shape += _UNSURE
        if digits <= 15 and position == end:
            # Both are exact doubles, so their quotient is rounded just once.
            value = mantissa / _POWERS_OF_TEN[decimals]
            if text[start] == 45:
                value = -value
        elif shape == _COMMA:
            value = float(data[start:end].replace(b",", b"."))
        else:
            value = float(data[start:end])
        values[cell] = value  # type: ignore[call-overload]
        shapes[cell] = shape
    return np.asarray(values), np.asarray(shapes)


def _is_exponent(text: bytes, position: int, end: int) -> bool:
    if text[position] not in (69, 101):  # E or e
        return False
    position += 1
    if position < end and text[position] in (43, 45):
        position += 1
    if position == end:
        return False
    while position < end and 48 <= text[position] <= 57:
        position += 1
    return position == end
