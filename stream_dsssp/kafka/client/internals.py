"""Every use of aiokafka's private parts: its private names, overridden methods and patched globals.

They are why its version is pinned. tests/kafka/client/test_internals.py holds the reason for each, and fails
when a new aiokafka takes that reason away.
"""

import asyncio
import math
import time
from typing import Any, NamedTuple, Self

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import AIOKafkaConnection, CloseReason, OAuthAuthenticator
from aiokafka.consumer import fetcher
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import TxnOffsetCommitRequest
from aiokafka.protocol.types import CompactArray as CompactArray  # upstream plans to remove it
from aiokafka.record import MemoryRecords
from aiokafka.record.default_records import _DefaultRecordBatchPy

ANY_BROKER = "any"
RECONNECT_AT = 0.8  # of a SASL session's life


# Error codes


def _add_error(code: int, name: str, *, retriable: bool = False) -> Any:
    """aiokafka would call it UnknownError, and give up."""
    facts = {"errno": code, "message": name, "retriable": retriable, "invalid_metadata": retriable}
    return errors.kafka_errors.setdefault(code, type(name, (errors.BrokerResponseError,), facts))


_add_error(74, "FencedLeaderEpochError", retriable=True)
_add_error(75, "UnknownLeaderEpochError", retriable=True)
_add_error(76, "UnsupportedCompressionTypeError")
_add_error(78, "OffsetNotAvailableError", retriable=True)
_add_error(81, "GroupMaxSizeReachedError")
_add_error(89, "ThrottlingQuotaExceededError", retriable=True)
InvalidRecordError = _add_error(87, "InvalidRecordError")
ProducerFencedError = _add_error(90, "ProducerFencedError")
TransactionAbortableError = _add_error(120, "TransactionAbortableError")


# Clients and connections


class Client(AIOKafkaClient):  # type: ignore[misc]
    """Passes aiokafka's calls to five methods of a subclass that keeps its own connections."""

    @classmethod
    def replacing(cls, client: AIOKafkaClient) -> Self:
        """Producers and consumers build their own client, and take no other."""
        client.__class__ = cls
        return client  # type: ignore[no-any-return]

    async def find_cluster(self) -> None:
        raise NotImplementedError

    async def refresh(self, metadata: Any, topics: list[str] | None) -> bool:
        """Updates `metadata`, and says whether it could."""
        raise NotImplementedError

    async def can_reach(self, broker: int, purpose: object) -> bool:
        raise NotImplementedError

    async def ask(self, broker: Any, request: Any, purpose: object = ConnectionGroup.DEFAULT) -> Any:
        """`broker` is an id, or `ANY_BROKER`."""
        raise NotImplementedError

    def disconnect(self) -> None:
        raise NotImplementedError

    async def bootstrap(self) -> None:
        await self.find_cluster()
        self._sync_task = asyncio.create_task(self._md_synchronizer())

    async def close(self) -> None:
        self.disconnect()
        await super().close()
        if self._md_update_fut is not None and not self._md_update_fut.done():
            self._md_update_fut.set_result(False)

    async def ready(self, node_id: int, *, group: object = ConnectionGroup.DEFAULT) -> bool:
        return await self.can_reach(node_id, group)

    async def send(self, node_id: Any, request: Any, *, group: object = ConnectionGroup.DEFAULT) -> Any:
        return await self.ask(node_id, request, group)

    def get_random_node(self) -> str:
        return ANY_BROKER

    async def _metadata_update(self, cluster_metadata: Any, topics: Any) -> bool:
        return await self.refresh(cluster_metadata, None if topics is None else list(topics))


class Connection(AIOKafkaConnection):  # type: ignore[misc]
    """Knows when its SASL session ends. aiokafka would go on using it until the broker hung up."""

    replace_at = math.inf  # by the monotonic clock
    _is_retired = False

    def retire(self) -> None:
        """Closes it as soon as every request on it has been answered."""
        self._is_retired = True
        if not self._requests:
            self.close(reason=CloseReason.SHUTDOWN)

    def authenticator_oauth(self) -> Any:
        return _OAuthAuthenticator(sasl_oauth_token_provider=self._sasl_oauth_token_provider)

    def _handle_frame(self, frame: bytes) -> None:
        *_, answer = self._requests[0]
        super()._handle_frame(frame)
        is_answered = answer.done() and not answer.cancelled() and not answer.exception()
        if is_answered and (life_ms := getattr(answer.result(), "session_lifetime_ms", 0)):
            self.replace_at = time.monotonic() + RECONNECT_AT * life_ms / 1000
        if self._is_retired:
            self.retire()


class _OAuthAuthenticator(OAuthAuthenticator):  # type: ignore[misc]
    """A broker refuses a token with a challenge, which aiokafka would mistake for success."""

    async def step(self, payload: bytes | None) -> object:
        if payload:
            raise self._sasl_oauth_token_provider.note_refusal()
        return await super().step(payload)


def client_of(owner: AIOKafkaConsumer | AIOKafkaProducer) -> Any:
    return owner.client if isinstance(owner, AIOKafkaProducer) else owner._client


def is_write_in_transaction(request: Any) -> bool:
    return isinstance(request, ProduceRequest | TxnOffsetCommitRequest) and bool(request._transactional_id)


# Producers


async def stop_without_flushing(producer: AIOKafkaProducer) -> None:
    producer._closed = True
    await producer._sender.close()


def first_failure(producer: AIOKafkaProducer) -> BaseException | None:
    """The producer's first error. Its later calls fail too, but only report an invalid state."""
    transaction = producer._txn_manager and producer._txn_manager.wait_for_transaction_end()
    for outcome in (transaction, producer._sender.sender_task):
        if outcome and outcome.done() and not outcome.cancelled() and (error := outcome.exception()):
            is_wrapped = type(error) is errors.KafkaError and isinstance(error.__cause__, errors.KafkaError)
            return error.__cause__ if is_wrapped else error  # type: ignore[no-any-return]
    return None


# Consumers


async def committed_offsets(consumer: AIOKafkaConsumer, topic_partitions: list[TopicPartition]) -> Any:
    """The public `committed` leaves out the metadata."""
    return await consumer._coordinator.fetch_committed_offsets(topic_partitions)


def limit_fetch(request: Any, max_bytes: int) -> None:
    request._max_bytes = min(request._max_bytes, max_bytes)


def limit_prefetch(consumer: AIOKafkaConsumer) -> None:
    """When a broker's answer lies unread for 0.1 s, aiokafka goes on to fetch its other partitions."""
    consumer._fetcher._prefetch_backoff = 3600.0


class Answer(NamedTuple):
    """What a fetch brought from one partition, as the broker sent it."""

    data: bytes  # record batches, of which the last may be cut off
    start: int  # the offset that was asked for
    end: int  # the offset after the last whole batch
    aborted: list[tuple[int, int]]  # the producer and the first offset of each aborted transaction
    checks_crcs: bool


def still_packed(value: bytes) -> bytes:
    """As a consumer's `value_deserializer`, this makes `getmany` give one `Answer` for each partition.

    aiokafka would unpack all that it has fetched at once, on the event loop.
    """
    return value


class _Batches:
    """aiokafka's parser, which also keeps its bytes."""

    def __init__(self, data: bytes) -> None:
        parser, self.data = MemoryRecords(data), data
        self.has_next, self.next_batch = parser.has_next, parser.next_batch
        self.size_in_bytes = parser.size_in_bytes


class _PartitionRecords(fetcher.PartitionRecords):  # type: ignore[misc]
    next_fetch_offset: int

    def _unpack_records(self) -> Any:
        return self._one_answer() if self._value_deserializer is still_packed else super()._unpack_records()

    def _one_answer(self) -> Any:
        batches, start = self._records, self.next_fetch_offset
        while batches.has_next():
            last = batches.next_batch()
        end = self.next_fetch_offset = max(start, last.next_offset)
        yield Answer(batches.data, start, end, self._aborted_transactions, self._check_crcs)


fetcher.MemoryRecords, fetcher.PartitionRecords = _Batches, _PartitionRecords


class LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    """The broker lets in a header name that is not UTF-8, on which aiokafka's own parsers fail."""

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
