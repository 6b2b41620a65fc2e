"""A source and a sink in memory, which take Kafka's place for `serve`. They have one partition."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.alert import Alert
from stream_dsssp.service.batch import Batch, Records
from stream_dsssp.service.ends import RecordSource, Sink

PARTITION = 0
Publish = Callable[[Sequence[Alert]], Awaitable[None]]


class Record(NamedTuple):
    offset: int
    timestamp: int  # in Unix milliseconds
    value: bytes | None
    key: None = None


@dataclass
class Receipt:
    """What became of records that were sent together."""

    alerts: list[Alert] = field(default_factory=list)  # only of records that were sent as one step
    rejections: list[tuple[int, UpdateError]] = field(default_factory=list)  # each with its record's index


class _Sending(NamedTuple):
    records: Records
    receipt: Receipt
    is_committed: asyncio.Event


class MemoryBroker(RecordSource, Sink):
    """The loop gets one sender's records at a time, so that every batch belongs to one sender."""

    def __init__(self, publish: Publish) -> None:
        self._publish = publish
        self._waiting: deque[_Sending] = deque()
        self._current: _Sending | None = None
        self._has_arrived = asyncio.Event()
        self._end = 0

    async def send(self, values: Sequence[tuple[bytes | None, int]], *, is_one_step: bool) -> Receipt:
        """Takes encoded events, each with its timestamp, and returns once they are all committed.

        They are applied even if the caller stops waiting.
        """
        if not values:
            return Receipt()
        records = [Record(offset, at, value) for offset, (value, at) in enumerate(values, self._end)]
        self._end += len(records)
        sending = _Sending(
            Records(PARTITION, records, self._end, is_one_step=is_one_step), Receipt(), asyncio.Event()
        )
        self._waiting.append(sending)
        self._has_arrived.set()
        await sending.is_committed.wait()
        return sending.receipt

    async def fetch(self, wait: float) -> list[Records]:
        if self._current is not None:
            return []
        if not self._waiting and wait:
            self._has_arrived.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await self._has_arrived.wait()
        if not self._waiting:
            return []
        self._current = self._waiting.popleft()
        return [self._current.records]

    async def commit(self, batch: Batch) -> None:
        if batch.alerts:
            await self._publish(batch.alerts)
        # A batch without runs came from the clock, and so from no sender.
        if self._current is not None and batch.runs:
            records, receipt, _ = self._current
            first = records.records[0].offset
            receipt.rejections += [(one.record.offset - first, one.error) for one in batch.rejections]
            if records.is_one_step:
                receipt.alerts += batch.alerts

    def release(self, offsets: Mapping[int, int]) -> None:
        if self._current is not None and offsets[PARTITION] >= self._current.records.end:
            self._current.is_committed.set()
            self._current = None

    def end(self, partition: int) -> int:
        return self._end

    async def probe(self) -> None:
        """Memory is never out of reach."""
