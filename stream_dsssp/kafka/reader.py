"""Reads one topic's partitions from known offsets."""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncIterator, Mapping
from operator import attrgetter
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition

from stream_dsssp.kafka.clients import DEADLINE
from stream_dsssp.kafka.lenient import tolerate_bad_header_names

MOST_RECORDS = 20_000
PROBE_DEADLINE = 5.0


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

    async def beginnings(self) -> dict[int, int]:
        offsets = await asyncio.wait_for(self._consumer.beginning_offsets(self.partitions), DEADLINE)
        return {place.partition: offset for place, offset in offsets.items()}

    async def ends(self) -> dict[int, int]:
        """The last stable offsets. Also a probe, as a fetch is as silent in an outage as when idle."""
        offsets = await asyncio.wait_for(self._consumer.end_offsets(self.partitions), PROBE_DEADLINE)
        self._ends = {place.partition: offset for place, offset in offsets.items()}
        return self._ends

    def last_seen_end(self, partition: int) -> int:
        return max(self._consumer.last_stable_offset(self.partitions[partition]) or 0, self._ends[partition])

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
        found = await self._poll(wait, MOST_RECORDS)
        moved = []
        for partition, before in self._unread.items():
            end = await self._consumer.position(self.partitions[partition])
            if end != before.end:
                moved.append(Fetched(partition, found.get(self.partitions[partition], []), end))
                self._unread[partition] = Fetched(partition, [], end)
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
            async with asyncio.timeout(DEADLINE):
                while (position := await self._consumer.position(place)) == reached:
                    found = await self._poll(0.02, MOST_RECORDS // 10, place)
            self._unread[partition] = Fetched(partition, found.get(place, []), position)

    async def _poll(self, wait: float, most: int, *places: TopicPartition) -> Any:
        try:
            return await self._consumer.getmany(*places, timeout_ms=wait * 1000, max_records=most)
        except UnicodeDecodeError:
            tolerate_bad_header_names()
            # The failed poll dropped what it had gathered.
            for partition, unread in self._unread.items():
                self._consumer.seek(self.partitions[partition], unread.end)
            return {}
