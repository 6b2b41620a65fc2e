"""Reads the commonest record straight from its bytes, making no objects: a msgpack map about one edge.

It takes a block at a time, since the cache misses of many look-ups then overlap. Anything else, valid or
not, is left to `codec`, which alone decides what a record means. Tests check that the two agree.
"""

import numpy as np

from stream_dsssp.engine.arrays import flags, floats, ints
from stream_dsssp.engine.engine import Engine
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.limits import MAX_WEIGHT

BLOCK = 64
PLAIN_OPERATIONS = ("delete", "increase", "set", "restore")
PLAIN_FIELDS = ("op", "u", "v", "weight", "id", "time")
DELETE, INCREASE, SET, RESTORE = range(4)
LONGEST, WEIGHT_LIMIT = 512, MAX_WEIGHT
TEXT, INTEGER, FLOAT, OTHER = range(4)
FIXMAP, FIXSTR, STR8, FLOAT64, UINT8, UINT64 = 0x80, 0xA0, 0xD9, 0xCB, 0xCC, 0xCF


class PlainEvents:
    def __init__(self, ids: VertexIds) -> None:
        self.ids = ids
        self.op = flags(BLOCK)
        self.edge = ints(BLOCK)  # -1 for a record that is not plain
        self.weight = floats(BLOCK)
        self.tail = ints(BLOCK)
        self.head = ints(BLOCK)
        bits = np.zeros(1, np.uint64)
        self.bits, self.bits_as_float = bits.data, bits.view(np.float64).data
        self.at = self.start = self.size = 0

    def read(self, engine: Engine, values: list[bytes | None]) -> None:
        for row in range(len(values)):
            value = values[row] or b""
            if not (0 < len(value) <= LONGEST and self._read_map(value, len(value), row)):
                self.tail[row] = -1
        engine.find_loaded_edges(self.tail, self.head, self.edge, len(values))

    def _read_map(self, data: bytes, size: int, row: int) -> bool:
        """Fills in the row, and returns whether the record is plain."""
        if data[0] & 0xF0 != FIXMAP:
            return False
        self.at, self.size = 1, size
        op = tail = head = -1
        weight = -1.0
        for _ in range(data[0] & 0x0F):
            if self._read_value(data) != TEXT:
                return False
            name, name_end = self.start, self.at
            kind = self._read_value(data)
            if kind == OTHER:
                return False
            if _spells(data, name, name_end, b"u", 1):
                tail = self._vertex(data, kind)
            elif _spells(data, name, name_end, b"v", 1):
                head = self._vertex(data, kind)
            elif _spells(data, name, name_end, b"op", 2):
                op = _operation(data, self.start, self.at) if kind == TEXT else -1
            elif _spells(data, name, name_end, b"weight", 6):
                weight = self.bits_as_float[0] if kind == FLOAT else self.bits[0] if kind == INTEGER else -1.0
            elif kind == FLOAT or not _is_harmless(data, name, name_end):
                return False
            if kind == TEXT and not _is_ascii(data, self.start, self.at):
                return False
        is_weighed = op in (DELETE, RESTORE) or 0.0 < weight <= WEIGHT_LIMIT
        self.op[row], self.tail[row], self.head[row], self.weight[row] = op & 3, tail, head, weight
        return op >= 0 and is_weighed and self.at == size

    def _read_value(self, data: bytes) -> int:
        """Reads a value and returns its kind. Text lies from `start` to `at`, and a number is in `bits`."""
        if self.at >= self.size:
            return OTHER
        first = data[self.at]
        self.start = self.at + 1
        if first < FIXMAP:
            self.bits[0], self.at = first, self.start
            return INTEGER
        if first & 0xE0 == FIXSTR:
            self.at = self.start + (first & 0x1F)
            return TEXT if self.at <= self.size else OTHER
        if first == STR8 and self.start < self.size:
            self.start += 1
            self.at = self.start + data[self.start - 1]
            return TEXT if self.at <= self.size else OTHER
        if not FLOAT64 <= first <= UINT64:
            return OTHER
        self.at = self.start + (8 if first == FLOAT64 else 1 << (first - UINT8))
        if self.at > self.size:
            return OTHER
        bits = 0
        for position in range(self.start, self.at):
            bits = bits << 8 | data[position]
        self.bits[0] = bits
        return FLOAT if first == FLOAT64 else INTEGER

    def _vertex(self, data: bytes, kind: int) -> int:
        if kind == TEXT:
            return self.ids.find_spelled(data, self.start, self.at)
        return self.ids.find_integer(self.bits[0]) if kind == INTEGER and not self.bits[0] >> 63 else -1


def _operation(data: bytes, start: int, end: int) -> int:
    if _spells(data, start, end, b"increase", 8):
        return INCREASE
    if _spells(data, start, end, b"set", 3):
        return SET
    if _spells(data, start, end, b"delete", 6):
        return DELETE
    return RESTORE if _spells(data, start, end, b"restore", 7) else -1


def _is_harmless(data: bytes, start: int, end: int) -> bool:
    """Fields that do not bear on what the event does."""
    return _spells(data, start, end, b"id", 2) or _spells(data, start, end, b"time", 4)


def _spells(data: bytes, start: int, end: int, word: bytes, length: int) -> bool:
    position = 0
    while end - start == length and position < length and data[start + position] == word[position]:
        position += 1
    return position == length


def _is_ascii(data: bytes, start: int, end: int) -> bool:
    while start < end and data[start] < 0x80:
        start += 1
    return start == end
