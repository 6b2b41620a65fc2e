"""Sends events and reads alerts, for `send`, `tail` and the demo. Pass a cluster from `clients.contact`."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.partitioner import DefaultPartitioner

from stream_dsssp.events.codec import encode
from stream_dsssp.events.event import Event, event_key
from stream_dsssp.events.packing import packed
from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.settings import Cluster
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.kafka.topics.topics import Shape, ensure_topics

partition_of = DefaultPartitioner()


class EventSender:
    def __init__(self, producer: AIOKafkaProducer, topic: str, directed: bool, format: str) -> None:
        self._producer, self._topic, self._directed, self._format = producer, topic, directed, format

    async def send(self, events: Iterable[Event], key: bytes | None = None) -> None:
        """Returns once the broker has them all. By default each gets its own key."""
        async with clients.watchdog(self._producer):
            receipts = [
                await self._producer.send(
                    self._topic,
                    encode(event.as_dict(), self._format),
                    key or event_key(event, self._directed),
                )
                for event in events
            ]
            await asyncio.gather(*receipts)

    async def send_packed(self, events: Iterable[Event]) -> int:
        """Packs the events of each partition together, so that they keep their order with single ones."""
        async with clients.watchdog(self._producer):
            partitions = sorted(await self._producer.partitions_for(self._topic))
        shares: dict[int, tuple[bytes, list[Event]]] = {}
        for event in events:
            key = event_key(event, self._directed)
            partition = partition_of(key, partitions, partitions) if len(partitions) > 1 else 0
            shares.setdefault(partition, (key, []))[1].append(event)
        count = 0
        for key, share in shares.values():
            for record in packed(share, self._format):
                await self.send([record], key)
                count += 1
        return count


@asynccontextmanager
async def event_sender(
    cluster: Cluster, topic: str, *, directed: bool = False, format: str = "msgpack"
) -> AsyncIterator[EventSender]:
    await ensure_topics(cluster, {topic: Shape()})
    is_idempotent = cluster.delivery == "exactly-once"
    async with clients.producer(
        cluster, enable_idempotence=is_idempotent, max_batch_size=1 << 17
    ) as producer:
        yield EventSender(producer, topic, directed, format)


@asynccontextmanager
async def committed_records(
    cluster: Cluster, topic: str, *, from_beginning: bool, follow: bool = True
) -> AsyncIterator[AsyncIterator[Any]]:
    """A topic's committed records. The starting point is fixed on entry."""
    partition_count = (await ensure_topics(cluster, {topic: Shape()}))[topic]
    async with clients.consumer(cluster) as consumer:
        reader = Reader(consumer, topic, partition_count)
        await reader.identify()
        ends = await reader.ends()
        reader.seek(await reader.beginnings() if from_beginning else ends)

        async def up_to_now() -> AsyncIterator[Any]:
            for partition, end in ends.items():
                async for records in reader.read_to(partition, end):
                    for record in records:
                        yield record

        async def for_ever() -> AsyncIterator[Any]:
            reader.follow()
            while True:
                for fetched in await reader.fetch(1.0):
                    for record in fetched.records:
                        yield record
                    reader.release({fetched.partition: fetched.end})

        yield for_ever() if follow else up_to_now()
