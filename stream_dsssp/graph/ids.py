"""Vertex ids: text outside, consecutive indexes inside.

A million Python strings and a dict would cost over 100 MB, so the ids lie end to end in one UTF-8 buffer.
Small whole numbers, the commonest ids, index a plain array. The rest go through an open-addressing table
whose hash is keyed at random in each process, so no file can be written to make it slow. Indexes follow
the order of arrival and never depend on that key.
"""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.limits import MAX_ID_BYTES, MAX_VERTICES

_LONGEST = MAX_ID_BYTES
_MOST = MAX_VERTICES
_SMALL_NUMBERS, _MOST_DIGITS = 1 << 22, 7
_LOW_32 = 0xFFFFFFFF
_LOW_64 = 0xFFFFFFFFFFFFFFFF
_MIXER = 0x9E3779B97F4A7C15
_MULTIPLIERS = memoryview(os.urandom(8 * MAX_ID_BYTES)).cast("Q")


def vertex_id(value: object) -> str:
    """The id that a user's value stands for: the integer 7 and the text "7" are one vertex."""
    if isinstance(value, str):
        text = str.__str__(value)
    elif isinstance(value, (int, np.integer)) and not isinstance(value, bool):
        if int(value).bit_length() > 4 * _LONGEST:
            raise InputError(f"a vertex id may have at most {_LONGEST} bytes, and this integer has more")
        text = str(int(value))
    else:
        raise InputError(f"a vertex id must be text or an integer, not {quoted(value)}")
    if not text:
        raise InputError("a vertex id is empty")
    try:
        size = len(text) if text.isascii() else len(text.encode("utf-8"))
    except UnicodeEncodeError:
        raise InputError(f"the vertex id {quoted(text)} is not valid Unicode") from None
    if size > _LONGEST:
        raise InputError(f"a vertex id may have at most {_LONGEST} bytes, and {quoted(text)} has {size}")
    return text


def _small_number(data: bytes | bytearray, start: int, end: int) -> int:
    """The number spelled here without sign or leading zero, or -1."""
    if end - start > _MOST_DIGITS or (data[start] == 48 and end - start > 1):
        return -1
    number = 0
    for position in range(start, end):
        digit = data[position] - 48
        if digit < 0 or digit > 9:
            return -1
        number = number * 10 + digit
    return number if number < _SMALL_NUMBERS else -1


def _as_small_number(text: str) -> int:
    """`_small_number` for a whole text."""
    if not 0 < len(text) <= _MOST_DIGITS or (ord(text[0]) == 48 and len(text) > 1):
        return -1
    number = 0
    for character in text:
        if not 48 <= ord(character) <= 57:
            return -1
        number = number * 10 + ord(character) - 48
    return number if number < _SMALL_NUMBERS else -1


def _hash(data: bytes | bytearray, start: int, end: int) -> int:
    """32 bits of a multilinear hash, mixed so that ids in sequence do not land in sequence."""
    total = 0
    for position in range(start, end):
        total = (total + _MULTIPLIERS[position - start] * (data[position] + 1)) & _LOW_64
    return (((total ^ (total >> 32)) * _MIXER) & _LOW_64) >> 32


def _spell(value: int, digits: bytearray) -> int:
    """Writes the value in decimal at the end of the first 20 bytes, and returns where it starts."""
    rest = value
    if value < 0:
        rest = (~rest + 1) & _LOW_64
    start = 20
    while rest or start == 20:
        start -= 1
        digits[start] = 48 + rest % 10
        rest //= 10
    if value < 0:
        start -= 1
        digits[start] = 45
    return start


def _grown(items: memoryview, needed: int) -> memoryview:
    old = np.asarray(items)
    new = np.zeros(max(needed, 2 * len(old)), old.dtype)
    new[: len(old)] = old
    return new.data


class VertexIds:
    """Numbers the ids from 0 in their order of arrival. Only readers add to it, before a graph holds it."""

    def __init__(self, values: Iterable[object] = ()) -> None:
        self._count = 0
        self._hashed_count = 0
        self._text = bytearray()
        self._spelling = bytearray(_LONGEST)  # scratch space
        self._offsets = np.zeros(16, np.int64).data
        # Both hold index + 1, so that 0 means free. A slot keeps the hash in its upper half.
        self._by_number = np.zeros(16, np.int32).data
        self._slots = np.zeros(16, np.uint64).data
        for value in values:
            self.add(value)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        return map(self.name, range(self._count))

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and self.find(str.__str__(text)) >= 0

    def __reduce__(self) -> tuple[Any, ...]:
        return VertexIds, (list(self),)

    def find(self, text: str) -> int:
        """The index of an id, or -1."""
        number = _as_small_number(text)
        if number >= 0:
            return self.find_integer(number)
        if not 0 < len(text) <= _LONGEST:
            return -1
        spelling, widest, size = self._spelling, 0, 0
        for character in text:
            widest |= ord(character)
            spelling[size] = ord(character) & 0x7F
            size += 1
        if widest < 0x80:  # ASCII, copied without making an object
            return self._locate(spelling, 0, size, False)
        try:
            data = text.encode("utf-8")
        except UnicodeEncodeError:
            return -1
        if not 0 < len(data) <= _LONGEST:
            return -1
        return self._locate(data, 0, len(data), False)

    def find_small_numbers(self, values: list[Any], indexes: memoryview) -> None:
        """Finds the ids that spell small numbers, and gives -1 for any other value.

        All are parsed before any is looked up, so that the cache misses overlap.
        """
        if len(values) != len(indexes):
            raise ValueError("every value needs room for its index")
        for row in range(len(indexes)):
            value = values[row]
            indexes[row] = _as_small_number(value) if type(value) is str else -1
        for row in range(len(indexes)):
            indexes[row] = (
                self._by_number[indexes[row]] - 1 if 0 <= indexes[row] < len(self._by_number) else -1
            )

    def find_spelled(self, data: bytes, start: int, end: int) -> int:
        """`find` for a slice of UTF-8."""
        return self._locate(data, start, end, False) if 0 < end - start <= _LONGEST else -1

    def find_integer(self, value: int) -> int:
        """`find` for a 64-bit integer."""
        if 0 <= value < _SMALL_NUMBERS:
            return self._by_number[value] - 1 if value < len(self._by_number) else -1
        return self._locate(self._spelling, _spell(value, self._spelling), 20, False)

    def name(self, index: int) -> str:
        """The id at an index."""
        if not 0 <= index < self._count:
            raise IndexError(f"no vertex has index {index}")
        return self._text[self._offsets[index] : self._offsets[index + 1]].decode("utf-8")

    def packed(self) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """All ids end to end in UTF-8, and the offsets that part them."""
        text = np.frombuffer(self._text[: self._offsets[self._count]], np.uint8)
        return text, np.array(self._offsets[: self._count + 1])

    def add(self, value: object) -> int:
        """The index of an id, which is added if it is new."""
        data = vertex_id(value).encode("utf-8")
        return self._locate(data, 0, len(data), True)

    def index_cells(self, data: bytes, starts: memoryview, ends: memoryview, add: bool) -> NDArray[np.int32]:
        """`add` or `find` for slices of valid UTF-8. A slice that is empty or too long gives -1."""
        if len(starts) != len(ends):
            raise ValueError("every cell needs a start and an end")
        indexes = np.full(len(starts), -1, np.int32).data
        for cell in range(len(starts)):
            start = starts[cell]
            end = ends[cell]
            if 0 <= start < end <= len(data) and end - start <= _LONGEST:
                indexes[cell] = self._locate(data, start, end, add)
        return np.asarray(indexes)

    def add_integers(self, values: memoryview) -> NDArray[np.int32]:
        """`add` for 64-bit integers."""
        indexes = np.empty(len(values), np.int32).data
        for item in range(len(values)):
            indexes[item] = self._locate(self._spelling, _spell(values[item], self._spelling), 20, True)
        return np.asarray(indexes)

    def _locate(self, data: bytes | bytearray, start: int, end: int, add: bool) -> int:
        number = _small_number(data, start, end)
        if number >= 0:
            index = self._by_number[number] - 1 if number < len(self._by_number) else -1
            if index < 0 and add:
                if number >= len(self._by_number):
                    self._by_number = _grown(self._by_number, number + 1)
                index = self._append(data, start, end)
                self._by_number[number] = index + 1
            return index

        code = _hash(data, start, end)
        mask = len(self._slots) - 1
        slot = code & mask
        while self._slots[slot]:
            index = (self._slots[slot] & _LOW_32) - 1
            if self._slots[slot] >> 32 == code and self._equals(index, data, start, end):
                return index
            slot = (slot + 1) & mask
        if not add:
            return -1
        index = self._append(data, start, end)
        self._slots[slot] = (code << 32) | (index + 1)
        self._hashed_count += 1
        if 3 * self._hashed_count > 2 * mask:
            self._double_slots()
        return index

    def _equals(self, index: int, data: bytes | bytearray, start: int, end: int) -> bool:
        offset = self._offsets[index]
        if self._offsets[index + 1] - offset != end - start:
            return False
        position = start
        while position < end and self._text[offset + position - start] == data[position]:
            position += 1
        return position == end

    def _append(self, data: bytes | bytearray, start: int, end: int) -> int:
        if self._count == _MOST:
            raise InputError(f"a graph may have at most {_MOST:,} vertices")
        offset = self._offsets[self._count]
        if offset + end - start > len(self._text):
            self._text.extend(bytes(_LONGEST + offset // 4))
        if self._count + 2 > len(self._offsets):
            self._offsets = _grown(self._offsets, self._count + 2)
        for position in range(start, end):
            self._text[offset + position - start] = data[position]
        self._count += 1
        self._offsets[self._count] = offset + end - start
        return self._count - 1

    def _double_slots(self) -> None:
        old = self._slots
        self._slots = np.zeros(2 * len(old), np.uint64).data
        mask = len(self._slots) - 1
        for position in range(len(old)):
            if old[position]:
                slot = (old[position] >> 32) & mask
                while self._slots[slot]:
                    slot = (slot + 1) & mask
                self._slots[slot] = old[position]
