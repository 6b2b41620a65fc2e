"""Writes a commit's alerts, dead letters, stored state and offsets to Kafka: all of them, or none."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from functools import cache, partial
from itertools import groupby, islice
from operator import attrgetter
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.partitioner import DefaultPartitioner
from aiokafka.structs import OffsetAndMetadata

from stream_dsssp.kafka.client import clients, internals
from stream_dsssp.kafka.client.failures import in_writing
from stream_dsssp.kafka.settings import Channels, Cluster
from stream_dsssp.kafka.stream.outgoing import Outgoing
from stream_dsssp.service.checkpoints.documents import Position
from stream_dsssp.service.threads import ignore_failure

StateRecords = Sequence[tuple[bytes, bytes | None]]
Offsets = dict[TopicPartition, OffsetAndMetadata]
Receipts = list[tuple[str, asyncio.Future[Any]]]  # each with its topic

Confirm = Callable[[], Awaitable[None]]

MAX_UNCONFIRMED = 1000


class Publisher:
    """Publishes in transactions. After a failure, make a new one, which aborts the open transaction."""

    def __init__(self, producer: AIOKafkaProducer, channels: Channels) -> None:
        self._producer = producer
        self._channels = channels

    async def commit(
        self,
        records: Iterable[Outgoing],
        state: StateRecords,
        positions: Mapping[int, Position],
        bookmark: int,
    ) -> int:
        """Returns the offset of `state`, or -1. `bookmark` (see `Stored`) goes with the input offsets."""
        try:
            stored = await self._commit(records, state, self._offsets(positions, bookmark))
        except Exception:
            cause = internals.first_failure(self._producer)
            if cause is None:
                raise
            raise in_writing(cause) from None
        return stored[0][1].result().offset if stored else -1

    async def _commit(self, records: Iterable[Outgoing], state: StateRecords, offsets: Offsets) -> Receipts:
        await self._producer.begin_transaction()
        sent, stored = await self._send(records), await self._store(state)
        async with clients.watchdog(self._producer):
            await self._producer.send_offsets_to_transaction(offsets, self._channels.offsets_group)
            # aiokafka would commit even after a failed send.
            await _delivered(sent + stored)
            await self._producer.commit_transaction()
        return stored

    async def _send(self, records: Iterable[Outgoing]) -> Receipts:
        """Returns the unconfirmed receipts. The timeout starts anew for each group of records."""
        waiting = iter(records)
        while True:
            group, receipts = list(islice(waiting, MAX_UNCONFIRMED)), []
            async with clients.watchdog(self._producer):
                for topic, run in groupby(group, attrgetter("topic")):
                    receipts += await self._write(topic, run)
                if len(group) < MAX_UNCONFIRMED:
                    return receipts
                await _delivered(receipts)

    async def _store(self, state: StateRecords) -> Receipts:
        topic = self._channels.checkpoint_topic
        records = [Outgoing(topic, key, value) for key, value in state]
        async with clients.watchdog(self._producer):
            return await self._write(topic, records, partition=0) if records else []

    async def _write(self, topic: str, records: Iterable[Outgoing], partition: int | None = None) -> Receipts:
        """Gives one receipt for each of Kafka's batches. That is cheaper than one for each record."""
        try:
            shares = await self._by_partition(topic, records) if partition is None else {partition: records}
            receipts = []
            for number, share in shares.items():
                for batch in self._batches(share):
                    receipt = await self._producer.send_batch(batch, topic, partition=number)
                    # One failure ends the commit, and asyncio need not report each of the others.
                    receipt.add_done_callback(ignore_failure)
                    receipts.append((topic, receipt))
            return receipts
        except KafkaError as error:
            raise in_writing(error, topic) from None

    async def _by_partition(
        self, topic: str, records: Iterable[Outgoing]
    ) -> Mapping[int, Iterable[Outgoing]]:
        """Chooses partitions as Kafka's Java client does, so each key's records stay in order."""
        partitions = sorted(await self._producer.partitions_for(topic))
        if len(partitions) == 1:
            return {partitions[0]: records}
        available = list(clients.connections_of(self._producer).cluster.available_partitions_for_topic(topic))
        choose = cache(partial(DefaultPartitioner(), all_partitions=partitions, available=available))
        shares = defaultdict(list)
        for record in records:
            shares[choose(record.key)].append(record)
        return shares

    def _batches(self, records: Iterable[Outgoing]) -> Iterator[Any]:
        """Packs the records into batches. A new batch takes a record of any size, so the loop ends."""
        batch, now = self._producer.create_batch(), time.time_ns() // 1_000_000
        for _, key, value, headers in records:
            while batch.append(timestamp=now, key=key, value=value, headers=headers) is None:
                yield batch
                batch = self._producer.create_batch()
        yield batch

    def _offsets(self, positions: Mapping[int, Position], bookmark: int) -> Offsets:
        return {
            TopicPartition(self._channels.input_topic, partition): OffsetAndMetadata(
                position.offset, str(bookmark)
            )
            for partition, position in positions.items()
        }


class OrderedPublisher(Publisher):
    """Uses no transactions. It writes alerts before state, so a crash may repeat them but loses none."""

    def __init__(
        self, producer: AIOKafkaProducer, channels: Channels, offsets_consumer: Any, confirm: Confirm | None
    ) -> None:
        super().__init__(producer, channels)
        self._offsets_consumer = offsets_consumer
        self._confirm = confirm

    async def _commit(self, records: Iterable[Outgoing], state: StateRecords, offsets: Offsets) -> Receipts:
        if self._confirm is not None:
            await self._confirm()
        sent = await self._send(records)
        async with clients.watchdog(self._producer):
            await _delivered(sent)
            stored = await self._store(state)
            await _delivered(stored)
        if not self._offsets_consumer.assignment():
            # aiokafka commits only for assigned partitions. This consumer never reads them.
            self._offsets_consumer.assign(list(offsets))
            self._offsets_consumer.pause(*offsets)
        async with clients.watchdog(self._offsets_consumer):
            await self._offsets_consumer.commit(offsets)
        return stored


def is_transactional(cluster: Cluster) -> bool:
    return cluster.delivery == "exactly-once" and not cluster.is_mock


@asynccontextmanager
async def publisher(
    cluster: Cluster, channels: Channels, max_record_bytes: int, confirm: Confirm | None = None
) -> AsyncIterator[Publisher]:
    """With transactions, starting one fences the network's previous owner.

    Without them nothing does, so each commit first calls `confirm`, which raises unless we are the owner.
    """
    # The broker often refuses a transaction while it closes the last one, and aiokafka would wait 100 ms.
    options = {"max_batch_size": min(max_record_bytes, 1 << 18), "retry_backoff_ms": 10}
    if is_transactional(cluster):
        async with clients.producer(cluster, transactional_id=channels.identity, **options) as producer:
            yield Publisher(producer, channels)
    else:
        async with (
            clients.producer(cluster, **options) as producer,
            clients.consumer(
                cluster, group_id=channels.offsets_group, auto_offset_reset="latest"
            ) as consumer,
        ):
            yield OrderedPublisher(producer, channels, consumer, confirm)


async def _delivered(receipts: Receipts) -> None:
    for topic, receipt in receipts:
        try:
            await receipt
        except KafkaError as error:
            raise in_writing(error, topic) from None
