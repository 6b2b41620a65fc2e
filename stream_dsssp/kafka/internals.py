"""Every use of aiokafka's private names, which is why its version is pinned."""

import asyncio
from collections import deque
from collections.abc import Iterator
from typing import Any, Self

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.client import AIOKafkaClient
from aiokafka.consumer import fetcher
from aiokafka.errors import KafkaError
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import TxnOffsetCommitRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy


class Client(AIOKafkaClient):  # type: ignore[misc]
    """aiokafka's client, for a subclass that keeps connections and fetches metadata its own way."""

    @classmethod
    def replacing(cls, client: AIOKafkaClient) -> Self:
        """Producers and consumers build their own client, and take no other."""
        client.__class__ = cls
        return client  # type: ignore[no-any-return]

    async def refresh(self, metadata: Any, topics: list[str] | None) -> bool:
        """Updates `metadata`, and says whether it could."""
        raise NotImplementedError

    def keep_refreshing(self) -> None:
        self._sync_task = asyncio.create_task(self._md_synchronizer())

    async def close(self) -> None:
        await super().close()
        if self._md_update_fut is not None and not self._md_update_fut.done():
            self._md_update_fut.set_result(False)

    async def _metadata_update(self, cluster_metadata: Any, topics: Any) -> bool:
        return await self.refresh(cluster_metadata, None if topics is None else list(topics))


def client_of(owner: AIOKafkaConsumer | AIOKafkaProducer) -> Any:
    return owner.client if isinstance(owner, AIOKafkaProducer) else owner._client


def limit_fetch(request: Any, most_bytes: int) -> None:
    request._max_bytes = min(request._max_bytes, most_bytes)


def is_write_in_transaction(request: Any) -> bool:
    return isinstance(request, ProduceRequest | TxnOffsetCommitRequest) and bool(request._transactional_id)


async def committed_offsets(consumer: AIOKafkaConsumer, places: list[TopicPartition]) -> Any:
    """The public `committed` leaves out the metadata."""
    return await consumer._coordinator.fetch_committed_offsets(places)


async def stop_without_flushing(producer: AIOKafkaProducer) -> None:
    producer._closed = True
    await producer._sender.close()


def first_failure(producer: AIOKafkaProducer) -> BaseException | None:
    """What spoiled the producer. Its later calls fail too, but only say that they were out of turn."""
    transaction = producer._txn_manager and producer._txn_manager.wait_for_transaction_end()
    for outcome in (transaction, producer._sender.sender_task):
        if outcome and outcome.done() and not outcome.cancelled() and (error := outcome.exception()):
            is_wrapped = type(error) is KafkaError and isinstance(error.__cause__, KafkaError)
            return error.__cause__ if is_wrapped else error  # type: ignore[no-any-return]
    return None


def by_batch(value: bytes) -> bytes:
    """As a consumer's `value_deserializer`, this makes each thing that it gives a `WholeBatch`.

    The records in it are those of aiokafka's compiled parser, which takes a tenth of the time that
    wrapping each in a `ConsumerRecord` does.
    """
    return value


class WholeBatch:
    """Passes for a batch of one record, so that aiokafka still drops markers and aborted transactions."""

    def __init__(self, batch: Any) -> None:
        self._batch = batch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        return next(self._batch)

    def __iter__(self) -> Iterator[Self]:
        self.records: list[Any] = list(self._batch)
        if self.records:
            self.offset = self.records[-1].offset
            yield self


class _WholeBatches:
    def __init__(self, batches: Any) -> None:
        self.has_next, self._next_batch = batches.has_next, batches.next_batch

    def next_batch(self) -> WholeBatch:
        return WholeBatch(self._next_batch())


class _PartitionRecords(fetcher.PartitionRecords):  # type: ignore[misc]
    _records: Any

    def _unpack_records(self) -> Any:
        if self._value_deserializer is by_batch:
            self._records = _WholeBatches(self._records)
        return super()._unpack_records()

    def _consumer_record(self, place: TopicPartition, record: Any) -> Any:
        if not isinstance(record, WholeBatch):
            return super()._consumer_record(place, record)
        if record.records[0].offset < self.next_fetch_offset:
            record.records = [one for one in record.records if one.offset >= self.next_fetch_offset]
        return record

    def _contains_abort_marker(self, batch: Any) -> bool:
        """The log cleaner leaves empty control batches behind, and aiokafka would fail on one for ever."""
        marker = next(batch, None)
        return marker is not None and ControlRecord.parse(marker.key) == ABORT_MARKER


fetcher.PartitionRecords = _PartitionRecords


def tolerate_bad_header_names() -> None:
    """The broker lets in a header name that is not UTF-8, and aiokafka would fail on that record for ever.

    This holds from the next fetch on, in the whole process. It parses every batch twice, so wait for need.
    """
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
