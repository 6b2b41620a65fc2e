"""The commit: a batch's alerts, dead letters, stored state and offsets, all or nothing."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.structs import OffsetAndMetadata

from stream_dsssp.kafka import clients
from stream_dsssp.kafka.outgoing import Outgoing
from stream_dsssp.kafka.settings import Channels, Cluster
from stream_dsssp.kafka.state import Position

StateRecords = Sequence[tuple[bytes, bytes | None]]


class Publisher:
    """Publishes in transactions. After any failure it is spent: the next one aborts what it left open."""

    def __init__(self, producer: AIOKafkaProducer, channels: Channels) -> None:
        self._producer = producer
        self._channels = channels

    async def commit(
        self,
        records: Iterable[Outgoing],
        state: StateRecords,
        positions: Mapping[int, Position],
        bookmark: int,
    ) -> list[int]:
        """Returns the offsets that the `state` records got."""
        async with asyncio.timeout(clients.DEADLINE) as deadline:
            await self._producer.begin_transaction()
            sent, stored = await self._send(records, deadline), await self._store(state)
            await self._producer.send_offsets_to_transaction(
                self._offsets(positions, bookmark), self._channels.offsets_group
            )
            # aiokafka would commit even after a failed send.
            await _delivered(sent + stored)
            await self._producer.commit_transaction()
        return [receipt.result().offset for receipt in stored]

    async def _send(
        self, records: Iterable[Outgoing], deadline: asyncio.Timeout
    ) -> list[asyncio.Future[Any]]:
        receipts = []
        for topic, key, value, headers in records:
            receipts.append(_quiet(await self._producer.send(topic, value, key, headers=headers)))
            if len(receipts) % 1000 == 0:
                # A burst may take its time, as long as it moves and leaves the loop room to breathe.
                deadline.reschedule(asyncio.get_running_loop().time() + clients.DEADLINE)
                await _delivered(receipts)
                receipts = []
        return receipts

    async def _store(self, state: StateRecords) -> list[asyncio.Future[Any]]:
        topic = self._channels.checkpoint_topic
        return [_quiet(await self._producer.send(topic, value, key, partition=0)) for key, value in state]

    def _offsets(
        self, positions: Mapping[int, Position], bookmark: int
    ) -> dict[TopicPartition, OffsetAndMetadata]:
        return {
            TopicPartition(self._channels.input_topic, partition): OffsetAndMetadata(
                position.offset, str(bookmark)
            )
            for partition, position in positions.items()
        }


class OrderedPublisher(Publisher):
    """No transactions: the state moves on once its alerts are out, so a crash repeats but never loses."""

    def __init__(self, producer: AIOKafkaProducer, channels: Channels, offsets_consumer: Any) -> None:
        super().__init__(producer, channels)
        self._offsets_consumer = offsets_consumer

    async def commit(
        self,
        records: Iterable[Outgoing],
        state: StateRecords,
        positions: Mapping[int, Position],
        bookmark: int,
    ) -> list[int]:
        async with asyncio.timeout(clients.DEADLINE) as deadline:
            await _delivered(await self._send(records, deadline))
            stored = await self._store(state)
            await _delivered(stored)
            offsets = self._offsets(positions, bookmark)
            if not self._offsets_consumer.assignment():
                # aiokafka commits only for assigned partitions. This consumer never reads them.
                self._offsets_consumer.assign(list(offsets))
                self._offsets_consumer.pause(*offsets)
            await self._offsets_consumer.commit(offsets)
        return [receipt.result().offset for receipt in stored]


def is_transactional(cluster: Cluster) -> bool:
    return cluster.delivery == "exactly-once" and not cluster.is_mock


@asynccontextmanager
async def publisher(cluster: Cluster, channels: Channels, size_limit: int) -> AsyncIterator[Publisher]:
    """With transactions, starting one fences the network's previous owner."""
    # The broker often turns a transaction away while it closes the last one; aiokafka would wait 100 ms.
    options = {"max_batch_size": min(size_limit, 1 << 18), "retry_backoff_ms": 10}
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
            yield OrderedPublisher(producer, channels, consumer)


async def _delivered(receipts: Iterable[asyncio.Future[Any]]) -> None:
    for receipt in receipts:
        await receipt


def _quiet(receipt: asyncio.Future[Any]) -> asyncio.Future[Any]:
    """One failure ends the commit, and asyncio need not report each of the others."""
    receipt.add_done_callback(lambda done: done.cancelled() or done.exception())
    return receipt
