"""Reads one topic's partitions from known offsets."""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncIterator, Mapping
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition, errors

from stream_dsssp.kafka.clients import connections_of, patience
from stream_dsssp.kafka.internals import tolerate_bad_header_names
from stream_dsssp.kafka.protocol import TopicIdRequest
from stream_dsssp.kafka.state import TopicId


class Fetched(NamedTuple):
    partition: int
    records: list[Any]
    end: int  # past any transaction markers and aborted records that follow


class Reader:
    def __init__(self, consumer: AIOKafkaConsumer, topic: str, partition_count: int) -> None:
        self.topic = topic
        self.partitions = [TopicPartition(topic, number) for number in range(partition_count)]
        self._consumer = consumer
        self._unread: dict[int, Fetched] = {}
        self._ends: dict[int, int] = {}
        self._id: TopicId | None = None

    async def identify(self) -> TopicId | None:
        """From now on, `fetch` gives records of this very topic only. None before Kafka 2.8."""
        async with patience(self._consumer):
            while True:
                try:
                    self._id = await self._current_id(0)
                    return self._id
                except (NotImplementedError, errors.IncompatibleBrokerVersion):
                    return None
                except errors.KafkaError as error:
                    if not error.retriable:
                        raise
                await asyncio.sleep(0.05)

    async def beginnings(self) -> dict[int, int]:
        async with patience(self._consumer):
            offsets = await self._consumer.beginning_offsets(self.partitions)
        return {place.partition: offset for place, offset in offsets.items()}

    async def ends(self) -> dict[int, int]:
        """The last stable offsets. Also a probe, as a fetch is as silent in an outage as when idle."""
        await self._confirm_id(0)
        async with patience(self._consumer):
            offsets = await self._consumer.end_offsets(self.partitions)
        self._ends = {place.partition: offset for place, offset in offsets.items()}
        return self._ends

    async def end_of(self, topic: str) -> int:
        """The last stable offset of another topic's first partition."""
        place = TopicPartition(topic, 0)
        async with patience(self._consumer):
            return int((await self._consumer.end_offsets([place]))[place])

    def last_seen_end(self, partition: int) -> int:
        return max(self._consumer.last_stable_offset(self.partitions[partition]) or 0, self._ends[partition])

    def held_back(self, partition: int) -> range:
        """The offsets that may not be read yet, since a transaction is open at the first of them."""
        place = self.partitions[partition]
        stable = self._consumer.last_stable_offset(place)
        return range(0) if stable is None or stable < 0 else range(stable, self._consumer.highwater(place))

    def has_new_partitions(self) -> bool:
        return len(self._consumer.partitions_for_topic(self.topic) or ()) > len(self.partitions)

    def seek(self, offsets: Mapping[int, int]) -> None:
        """Read these partitions only, from these offsets."""
        self._consumer.assign([self.partitions[partition] for partition in offsets])
        for partition, offset in offsets.items():
            self._consumer.seek(self.partitions[partition], offset)
        self._unread = {partition: Fetched(partition, [], offset) for partition, offset in offsets.items()}

    async def fetch(self, wait: float) -> list[Fetched]:
        """What has come, from every partition that moved."""
        found = await self._poll(wait)
        moved = []
        for partition, before in self._unread.items():
            end = await self._consumer.position(self.partitions[partition])
            if end != before.end:
                moved.append(Fetched(partition, found.get(self.partitions[partition], []), end))
                self._unread[partition] = Fetched(partition, [], end)
        if moved:
            await self._confirm_id(moved[0].partition)
        return moved

    async def read_to(self, partition: int, end: int) -> AsyncIterator[list[Any]]:
        """The partition's records from where the last call stopped, up to an offset known to exist."""
        place = self.partitions[partition]
        while True:
            _, records, reached = self._unread[partition]
            wanted = bisect_left(records, end, key=attrgetter("offset"))
            self._unread[partition] = Fetched(partition, records[wanted:], reached)
            if wanted:
                yield records[:wanted]
            if reached >= end:
                return
            async with patience(self._consumer):
                while (position := await self._consumer.position(place)) == reached:
                    found = await self._poll(0.02, place)
            self._unread[partition] = Fetched(partition, found.get(place, []), position)

    async def _confirm_id(self, partition: int) -> None:
        """A fetch names its topic, so it would go on in a new one from the old offset."""
        if self._id is not None:
            async with patience(self._consumer):
                if await self._current_id(partition) != self._id:
                    raise errors.UnknownTopicOrPartitionError(f"{self.topic!r} was recreated")

    async def _current_id(self, partition: int) -> TopicId | None:
        # The broker that has just served the records cannot be behind on which topic they are from.
        connections = connections_of(self._consumer)
        leader = connections.cluster.leader_for_partition(self.partitions[partition])
        answer = await connections.ask_any(TopicIdRequest(self.topic), leader)
        if answer.error_code:
            raise errors.for_code(answer.error_code)(repr(self.topic))
        topic_id = answer.id_high % 2**64 << 64 | answer.id_low % 2**64
        return TopicId(answer.cluster_id, f"{topic_id:032x}") if topic_id else None

    async def _poll(self, wait: float, *places: TopicPartition) -> dict[TopicPartition, list[Any]]:
        try:
            found = await self._consumer.getmany(*places, timeout_ms=wait * 1000)
        except UnicodeDecodeError:
            tolerate_bad_header_names()
            # The failed poll dropped what it had gathered.
            for partition, unread in self._unread.items():
                self._consumer.seek(self.partitions[partition], unread.end)
            return {}
        return {place: [*chain.from_iterable(batch.records for batch in found[place])] for place in found}
