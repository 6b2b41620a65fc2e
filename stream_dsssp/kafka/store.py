"""Reads a network's checkpoint topic, and the offsets committed beside it."""

import asyncio
from functools import partial
from typing import NamedTuple

from aiokafka import TopicPartition

from stream_dsssp.kafka import clients
from stream_dsssp.kafka.reader import Reader
from stream_dsssp.kafka.refusal import RefusalError
from stream_dsssp.kafka.settings import Channels, Cluster
from stream_dsssp.kafka.state import History, read_history
from stream_dsssp.kafka.threads import off_loop


class Stored(NamedTuple):
    history: History
    committed: dict[int, int]
    bookmark: int  # an offset in the checkpoint topic from which a whole history can be read


async def read_stored(cluster: Cluster, channels: Channels, partition_count: int) -> Stored:
    """Start the network's producer first: that settles any transaction its last owner left open."""
    committed, bookmark = await _read_offsets(cluster, channels, partition_count)
    if bookmark:
        values = (await read_latest_values(cluster, channels, bookmark)).values()
        try:
            history = await off_loop(partial(read_history, values))
            if history.checkpoint.number:
                return Stored(history, committed, bookmark)
        except RefusalError:
            pass  # an earlier checkpoint may still be whole
    values = (await read_latest_values(cluster, channels, 0)).values()
    return Stored(await off_loop(partial(read_history, values)), committed, 0)


async def read_latest_values(cluster: Cluster, channels: Channels, start: int) -> dict[bytes, bytes]:
    """The topic as compaction would leave it, so that compaction never changes the outcome."""
    latest: dict[bytes, bytes] = {}
    async with clients.consumer(cluster) as consumer:
        reader = Reader(consumer, channels.checkpoint_topic, 1)
        start, end = max(start, (await reader.beginnings())[0]), (await reader.ends())[0]
        if start < end:
            reader.seek({0: start})
            async for records in reader.read_to(0, end):
                for record in records:
                    if record.value is None:
                        latest.pop(record.key, None)
                    else:
                        latest[record.key] = record.value
    return latest


async def _read_offsets(
    cluster: Cluster, channels: Channels, partition_count: int
) -> tuple[dict[int, int], int]:
    places = [TopicPartition(channels.input_topic, number) for number in range(partition_count)]
    async with (
        asyncio.timeout(clients.DEADLINE),
        clients.consumer(cluster, group_id=channels.offsets_group) as consumer,
    ):
        # The public `committed` leaves out the metadata, which holds the bookmark.
        found = await consumer._coordinator.fetch_committed_offsets(places)
    bookmarks = [int(entry.metadata) for entry in found.values() if (entry.metadata or "").isdecimal()]
    return {place.partition: entry.offset for place, entry in found.items()}, min(bookmarks, default=0)
