"""Reads one topic's partitions from known offsets."""

import asyncio
import math
from collections.abc import AsyncIterator, Mapping
from functools import partial
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition, errors

from stream_dsssp.kafka.client.clients import connections_of, watchdog
from stream_dsssp.kafka.client.internals import limit_prefetch
from stream_dsssp.kafka.client.protocol import TopicIdRequest
from stream_dsssp.kafka.stream.budget import Budget, Share
from stream_dsssp.kafka.stream.packed import Packed
from stream_dsssp.service.batch import Records
from stream_dsssp.service.checkpoints.documents import TopicId
from stream_dsssp.service.threads import ignore_failure, off_loop

# A fetch this small is unpacked at once, so that a few events never wait for another network's backlog.
SMALL_FETCH_BYTES = 32 << 10
READ_TO_BYTES = 2 << 20  # unpacked at a time


class Reader:
    def __init__(
        self, consumer: AIOKafkaConsumer, topic: str, partition_count: int, share: Share | None = None
    ) -> None:
        self.topic = topic
        self.partitions = [TopicPartition(topic, number) for number in range(partition_count)]
        self._consumer = consumer
        self._share = share or Share(Budget())
        self._positions: dict[int, int] = {}
        self._packed: dict[int, Packed] = {}
        self._unpacking: asyncio.Task[list[Records]] | None = None
        self._given: list[tuple[int, int, int]] = []  # each a partition, an end offset and a size
        self._ends: dict[int, int] = {}
        self._id: TopicId | None = None

    async def identify(self) -> TopicId | None:
        """From now on, `fetch` gives no records of a recreated topic. The id is None before Kafka 2.8."""
        async with watchdog(self._consumer):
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
        async with watchdog(self._consumer):
            offsets = await self._consumer.beginning_offsets(self.partitions)
        return {topic_partition.partition: offset for topic_partition, offset in offsets.items()}

    async def ends(self) -> dict[int, int]:
        """The last stable offsets. Unlike a fetch, which just returns nothing, this fails in an outage."""
        await self._confirm_id(0)
        async with watchdog(self._consumer):
            offsets = await self._consumer.end_offsets(self.partitions)
        self._ends = {topic_partition.partition: offset for topic_partition, offset in offsets.items()}
        return self._ends

    async def end_of(self, topic: str) -> int:
        """The last stable offset of another topic's first partition."""
        topic_partition = TopicPartition(topic, 0)
        async with watchdog(self._consumer):
            return int((await self._consumer.end_offsets([topic_partition]))[topic_partition])

    def last_seen_end(self, partition: int) -> int:
        return max(self._consumer.last_stable_offset(self.partitions[partition]) or 0, self._ends[partition])

    def held_back(self, partition: int) -> range:
        """The offsets that may not be read yet, since a transaction is open at the first of them."""
        topic_partition = self.partitions[partition]
        stable = self._consumer.last_stable_offset(topic_partition)
        return (
            range(0)
            if stable is None or stable < 0
            else range(stable, self._consumer.highwater(topic_partition))
        )

    def has_new_partitions(self) -> bool:
        return len(self._consumer.partitions_for_topic(self.topic) or ()) > len(self.partitions)

    def seek(self, offsets: Mapping[int, int]) -> None:
        """Read these partitions only, from these offsets."""
        self._consumer.assign([self.partitions[partition] for partition in offsets])
        for partition, offset in offsets.items():
            self._consumer.seek(self.partitions[partition], offset)
        self._positions, self._packed = dict(offsets), {}
        self._limit_fetches()

    def follow(self) -> None:
        """Says that only `fetch` is called from now on, so that no more than one fetch is read ahead."""
        limit_prefetch(self._consumer)

    async def fetch(self, wait: float) -> list[Records]:
        """As many records as fit this network's share of memory. They count towards it until `release`."""
        if self._unpacking is not None:
            return await self._unpacked(self._unpacking, wait)
        if not self._packed:
            await self._poll(wait)
            if not self._packed:
                return []
            await self._confirm_id(next(iter(self._packed)))
        if (room := self._share.room) <= 0:
            return []
        if sum(packed.packed_bytes for packed in self._packed.values()) <= SMALL_FETCH_BYTES:
            return self._give(self._unpack(room))
        must_wait = self._share.must_wait
        self._unpacking = asyncio.create_task(self._unpack_in_turn())
        self._unpacking.add_done_callback(ignore_failure)
        return await self._unpacked(self._unpacking, wait if must_wait else None)

    def release(self, offsets: Mapping[int, int]) -> None:
        """Says that the records before these offsets are no longer in memory."""
        kept = [
            (partition, end, size) for partition, end, size in self._given if end > offsets.get(partition, 0)
        ]
        if len(kept) < len(self._given):
            self._given = kept
            self._share.add(sum(size for *_, size in kept) - self._share.held)

    def close(self) -> None:
        if self._unpacking is not None:
            self._unpacking.cancel()

    async def read_to(self, partition: int, end: int) -> AsyncIterator[list[Any]]:
        """The partition's records from where the last call stopped, up to an offset known to exist."""
        for other, packed in self._packed.items():
            if other != partition:
                packed.shrink()
        while self._positions[partition] < end:
            if partition not in self._packed:
                async with watchdog(self._consumer):
                    while partition not in self._packed:
                        await self._poll(0.02, self.partitions[partition])
            records, _ = self._unpack_one(partition, READ_TO_BYTES, end)
            if records:
                yield records
            await asyncio.sleep(0)

    async def _unpacked(self, unpacking: asyncio.Task[list[Records]], wait: float | None) -> list[Records]:
        if not (await asyncio.wait([unpacking], timeout=wait))[0]:
            return []
        self._unpacking = None
        return unpacking.result()

    async def _unpack_in_turn(self) -> list[Records]:
        async with self._share.turn():
            return self._give(await off_loop(partial(self._unpack, self._share.room)))

    def _unpack(self, room: int) -> list[tuple[Records, int]]:
        parts = []
        while self._packed and room > 0:
            partition = next(iter(self._packed))
            records, size = self._unpack_one(partition, room)
            parts.append((Records(partition, records, self._positions[partition], bool(self._packed)), size))
            room -= size
        return parts

    def _unpack_one(self, partition: int, room: int, end: float = math.inf) -> tuple[list[Any], int]:
        packed = self._packed[partition]
        unpacked = packed.unpack(room, end)
        self._positions[partition] = packed.position
        if packed.is_empty:
            del self._packed[partition]
        return unpacked

    def _give(self, parts: list[tuple[Records, int]]) -> list[Records]:
        for fetched, size in parts:
            self._given.append((fetched.partition, fetched.end, size))
            self._share.add(size)
        return [fetched for fetched, _ in parts]

    async def _confirm_id(self, partition: int) -> None:
        """A fetch goes by the topic's name, so it would read a recreated topic from the old offset."""
        if self._id is not None:
            async with watchdog(self._consumer):
                if await self._current_id(partition) != self._id:
                    raise errors.UnknownTopicOrPartitionError(f"{self.topic!r} was recreated")

    async def _current_id(self, partition: int) -> TopicId | None:
        # Ask the broker that has just served the records, since others may have older metadata.
        connections = connections_of(self._consumer)
        leader = connections.cluster.leader_for_partition(self.partitions[partition])
        answer = await connections.ask_any(TopicIdRequest(self.topic), leader)
        if answer.error_code:
            raise errors.for_code(answer.error_code)(repr(self.topic))
        topic_id = answer.id_high % 2**64 << 64 | answer.id_low % 2**64
        return TopicId(answer.cluster_id, f"{topic_id:032x}") if topic_id else None

    async def _poll(self, wait: float, *topic_partitions: TopicPartition) -> None:
        self._limit_fetches()
        found = await self._consumer.getmany(*topic_partitions, timeout_ms=wait * 1000)
        self._packed |= {
            topic_partition.partition: Packed(answer) for topic_partition, (answer,) in found.items()
        }

    def _limit_fetches(self) -> None:
        connections = connections_of(self._consumer)
        brokers = min(len(connections.cluster.brokers()), len(self.partitions))
        connections.max_fetch_bytes = self._share.fetch_bytes // max(1, brokers)
