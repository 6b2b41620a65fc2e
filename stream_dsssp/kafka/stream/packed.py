"""Unpacks what a fetch brought from one partition, a few of the producer's batches at a time. No I/O."""

import math
import struct
from bisect import bisect_left
from collections import deque
from itertools import chain
from operator import attrgetter
from typing import Any

from aiokafka.errors import CorruptRecordException
from aiokafka.record import MemoryRecords
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from stream_dsssp.kafka.client.internals import Answer, LenientBatch

# The memory that Python needs for a record and for a header, apart from their contents.
RECORD_BYTES, HEADER_BYTES = 250, 150
BATCH_START = struct.Struct(">qi")  # its first offset, and the length of the rest
OFFSET, KEY, VALUE, HEADERS = map(attrgetter, ("offset", "key", "value", "headers"))


class Packed:
    """Returns committed records only. `position` is the next offset that it will return."""

    def __init__(self, answer: Answer) -> None:
        self.position = answer.start
        self._answer = answer
        self._parser = MemoryRecords(answer.data)
        self._aborted = deque(sorted(answer.aborted, key=lambda transaction: transaction[1]))
        self._aborting_producers: set[int] = set()
        self._begins = self._ends = 0  # where the current batch lies in the answer's bytes
        self._batch_end = answer.start  # the offset after it
        self._records: list[Any] | None = None  # its records, while only some of them have been given

    @property
    def is_empty(self) -> bool:
        return self.position >= self._answer.end

    @property
    def packed_bytes(self) -> int:
        return len(self._answer.data) - self._begins

    def unpack(self, max_bytes: float, end: float = math.inf) -> tuple[list[Any], int]:
        """The next records before `end`, and the memory they take. The last batch may exceed `max_bytes`."""
        records: list[Any] = []
        size, end = 0, min(end, self._answer.end)
        while self.position < end and size < max_bytes:
            batch = self._next_batch() if self.position >= self._batch_end else self._current_batch()
            reached = int(min(end, self._batch_end))
            self._records = batch if reached < self._batch_end else None
            if batch and (batch[0].offset < self.position or reached < self._batch_end):
                first, last = (bisect_left(batch, offset, key=OFFSET) for offset in (self.position, reached))
                batch = batch[first:last]
            self.position = max(self.position, reached)
            records += batch
            size += _memory_of(batch)
        return records, size

    def shrink(self) -> None:
        """Lets go of a batch that is partly given. It is unpacked again when the rest is wanted."""
        if self._records:
            self._records = None

    def _next_batch(self) -> list[Any]:
        batch, self._begins = self._parser.next_batch(), self._ends
        self._ends += BATCH_START.size + BATCH_START.unpack_from(self._answer.data, self._begins)[1]
        self._batch_end = batch.next_offset
        if self._answer.checks_crcs and not batch.validate_crc():
            raise CorruptRecordException(f"the records before offset {self._batch_end} fail their checksum")
        return self._records_of(batch) if self._holds_committed_records(batch) else []

    def _current_batch(self) -> list[Any]:
        if self._records is not None:
            return self._records
        return self._records_of(MemoryRecords(self._answer.data[self._begins : self._ends]).next_batch())

    def _records_of(self, batch: Any) -> list[Any]:
        try:
            return list(batch)
        except UnicodeDecodeError:
            return list(LenientBatch(self._answer.data[self._begins : self._ends]))

    def _holds_committed_records(self, batch: Any) -> bool:
        """A producer's batches are dropped from the start of an aborted transaction to its marker."""
        if batch.producer_id is None:  # the format from before transactions
            return True
        while self._aborted and self._aborted[0][1] <= batch.base_offset:
            self._aborting_producers.add(self._aborted.popleft()[0])
        if not batch.is_control_batch:
            return not (batch.is_transactional and batch.producer_id in self._aborting_producers)
        # The log cleaner leaves control batches behind that hold no marker.
        if any(ControlRecord.parse(marker.key) == ABORT_MARKER for marker in batch):
            self._aborting_producers.discard(batch.producer_id)
        return False


def _memory_of(records: list[Any]) -> int:
    size = RECORD_BYTES * len(records)
    size += sum(map(len, filter(None, chain(map(KEY, records), map(VALUE, records)))))
    for name, value in chain.from_iterable(filter(None, map(HEADERS, records))):
        size += HEADER_BYTES + len(name) + len(value or b"")
    return size
