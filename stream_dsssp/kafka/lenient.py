"""Gets aiokafka past a record whose header name is not UTF-8.

Kafka's protocol forbids such a name, but the broker lets it in, and aiokafka then fails on that record for
ever. This reaches into aiokafka, which is one reason why its version is pinned.
"""

from collections import deque
from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy


def tolerate_bad_header_names() -> None:
    """From the next fetch on, in this whole process. It parses every batch twice, so wait for the need."""
    fetcher.MemoryRecords = _Batches


class _Batches(_MemoryRecordsPy):  # type: ignore[misc]
    def next_batch(self) -> Any:
        data = self._next_slice
        trial = super().next_batch()
        try:
            deque(trial, maxlen=0)
        except UnicodeDecodeError:
            return _LenientBatch(data)
        return type(trial)(data)


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    _buffer: bytearray

    def __iter__(self) -> Any:
        super().__iter__()  # decompresses
        self._buffer = _LenientBytes(self._buffer)
        return self


class _LenientBytes(bytearray):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _LenientBytes(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)
