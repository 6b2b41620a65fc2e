"""Drops a network's stored state."""

from aiokafka.errors import KafkaError

from stream_dsssp.errors import quoted
from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.client.failures import Prognosis, prognosis
from stream_dsssp.kafka.recovery.stored import Contents, read_contents
from stream_dsssp.kafka.settings import Channels, Cluster
from stream_dsssp.kafka.stream.publisher import publisher
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.kafka.topics.topics import ensure_topics, partition_counts, topics_of
from stream_dsssp.service.checkpoints.chunks import BATCH, to_records
from stream_dsssp.service.checkpoints.documents import Position, Progress, StoredBatch, read_history
from stream_dsssp.service.checkpoints.refusal import RefusalError

ATTEMPTS = 5


async def describe_state(cluster: Cluster, channels: Channels) -> str | None:
    """What `reset` would drop; None if the network never ran. Changes nothing."""
    async with clients.admin(cluster) as admin:
        if channels.checkpoint_topic not in await partition_counts(admin):
            return None
    values = (await read_contents(cluster, channels, 0)).values
    try:
        history = read_history(values.values())
    except RefusalError:
        return (
            f"{len(values):,} records in {quoted(channels.checkpoint_topic)}, which this release cannot use"
        )
    checkpoint = history.checkpoint
    events = sum(run.records for batch in history.batches for run in batch.runs)
    offsets = ", ".join(
        f"{number}: {topic_partition.offset}"
        for number, topic_partition in sorted(history.progress.positions.items())
    )
    return (
        f"its checkpoints (changed edges: {sum(1 for _ in checkpoint.saved.edges):,}; disabled vertices: "
        f"{len(list(checkpoint.saved.disabled)):,}; "
        f"incidents: {len(list(checkpoint.saved.incidents)):,}; watches: {len(list(checkpoint.watches)):,}; "
        f"events since: {events:,}) and its offsets in {quoted(channels.input_topic)} ({offsets or 'none'})"
    )


async def reset(cluster: Cluster, channels: Channels, *, from_end: bool = False) -> None:
    """The network starts next from its graph file, at the input's first record or after its last."""
    partition_count = (await ensure_topics(cluster, topics_of(channels)))[channels.input_topic]
    # A running worker takes the network back soon after it is fenced, so the long read comes first.
    earlier = await read_contents(cluster, channels, 0)
    for attempts_left in reversed(range(ATTEMPTS)):
        try:
            await _start_afresh(cluster, channels, partition_count, earlier, from_end)
            break
        except KafkaError as error:
            if not attempts_left or prognosis(error) is not Prognosis.INTERRUPTED:
                raise


async def _start_afresh(
    cluster: Cluster, channels: Channels, partition_count: int, earlier: Contents, from_end: bool
) -> None:
    async with (
        publisher(cluster, channels, clients.MAX_RECORD_BYTES) as writer,
        clients.consumer(cluster) as consumer,
    ):
        reader = Reader(consumer, channels.input_topic, partition_count)
        input_id = await reader.identify()
        offsets = await (reader.ends() if from_end else reader.beginnings())
        positions = {partition: Position(offset) for partition, offset in offsets.items()}
        keys = earlier.values | (await read_contents(cluster, channels, earlier.end)).values
        tombstones = [(key, None) for key in keys if key is not None]
        first = StoredBatch(Progress(1, positions=positions, input_id=input_id), [], [])
        await writer.commit((), [*tombstones, *to_records(BATCH, 1, first.encode(), 1 << 19)], positions, 0)
