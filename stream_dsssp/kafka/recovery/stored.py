"""Reads a network's checkpoint topic, and the offsets committed beside it."""

from functools import partial
from typing import Any, NamedTuple

from aiokafka import TopicPartition

from stream_dsssp.kafka.client import clients, internals
from stream_dsssp.kafka.compat import format_1
from stream_dsssp.kafka.settings import Channels, Cluster
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.service.checkpoints.chunks import KEY
from stream_dsssp.service.checkpoints.documents import History, read_history
from stream_dsssp.service.checkpoints.refusal import RefusalError
from stream_dsssp.service.threads import off_loop


class Stored(NamedTuple):
    history: History
    committed: dict[int, int]  # the input offset that Kafka holds for each partition
    bookmark: int  # an offset in the checkpoint topic from which a whole history can be read
    holds_other_records: bool = False
    rejected: format_1.Rejected | None = None  # only for format 1, and only if its dead letters are all there


class Contents(NamedTuple):
    """The latest value of each key in a range of the topic. It is the same before and after compaction."""

    values: dict[bytes, bytes]
    start: int
    end: int
    since: int  # the earliest timestamp among the values


async def read_stored(cluster: Cluster, channels: Channels, partition_count: int) -> Stored:
    """Start the network's producer first: that ends any transaction its last owner left open."""
    committed, bookmark = await _read_offsets(cluster, channels, partition_count)
    history, contents, bookmark = await _read_history(cluster, channels, bookmark)
    rejected = None
    if format_1.lacks_rejections(history):
        rejected = await format_1.read_rejected(cluster, channels, contents.since)
    return Stored(history, committed, bookmark, _has_other_keys(contents.values), rejected)


async def _read_history(cluster: Cluster, channels: Channels, bookmark: int) -> tuple[History, Contents, int]:
    """Reads from the bookmark, or failing that from the topic's start. Also returns the bookmark to keep."""
    if bookmark:
        contents = await read_contents(cluster, channels, bookmark)
        try:
            history = await off_loop(partial(read_history, contents.values.values()))
            if history.checkpoint.number:
                return history, contents, bookmark
        except RefusalError:
            pass  # an earlier checkpoint may still be whole
    contents = await read_contents(cluster, channels, 0)
    values, start = contents.values, contents.start
    history = await off_loop(partial(read_history, values.values()))
    if history.progress.number == 0 and (start > 0 or any(KEY.fullmatch(key or b"") for key in values)):
        fate = f"has expired up to offset {start}" if start else "holds only damaged records"
        raise RefusalError(
            f"the checkpoint topic {channels.checkpoint_topic!r} {fate}, so the stored state is "
            "lost; it needs cleanup.policy=compact"
        )
    return history, contents, 0


async def read_contents(cluster: Cluster, channels: Channels, start: int) -> Contents:
    latest: dict[bytes, Any] = {}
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
                        latest[record.key] = record
    since = min((record.timestamp for record in latest.values()), default=0)
    return Contents({key: record.value for key, record in latest.items()}, start, end, since)


def _has_other_keys(values: dict[bytes, bytes]) -> bool:
    return not all(KEY.fullmatch(key or b"") for key in values)


async def _read_offsets(
    cluster: Cluster, channels: Channels, partition_count: int
) -> tuple[dict[int, int], int]:
    topic_partitions = [TopicPartition(channels.input_topic, number) for number in range(partition_count)]
    async with (
        clients.consumer(cluster, group_id=channels.offsets_group) as consumer,
        clients.watchdog(consumer),
    ):
        found = await internals.committed_offsets(consumer, topic_partitions)
    bookmarks = [int(entry.metadata) for entry in found.values() if (entry.metadata or "").isdecimal()]
    return {topic_partition.partition: entry.offset for topic_partition, entry in found.items()}, min(
        bookmarks, default=0
    )
