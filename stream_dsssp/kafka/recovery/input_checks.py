"""Checks that the input topic is still the one that the stored state was made from."""

import logging

from stream_dsssp.errors import quoted
from stream_dsssp.kafka.recovery.stored import Stored
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.service.checkpoints.documents import Position, TopicId, mark_of
from stream_dsssp.service.checkpoints.refusal import RefusalError

logger = logging.getLogger(__name__)


def input_changed(reader: Reader, partition: int, detail: str) -> RefusalError:
    return RefusalError(f"partition {partition} of {quoted(reader.topic)} {detail}")


async def checked_positions(stored: Stored, reader: Reader, input_id: TopicId | None) -> dict[int, Position]:
    """Returns where to go on reading in each partition. Raises `RefusalError` if that is not safe."""
    history, beginnings, ends = stored.history, await reader.beginnings(), await reader.ends()
    is_first_start = history.progress.number == 0
    positions = {number: Position(begin if is_first_start else 0) for number, begin in beginnings.items()}
    positions |= history.progress.positions
    for partition, position in positions.items():
        if partition not in ends:
            raise input_changed(reader, partition, "is gone, so the topic was recreated")
        committed = stored.committed.get(partition, 0)
        if max(position.offset, committed) > ends[partition]:
            detail = f"ends at offset {ends[partition]}, but was read up to {max(position.offset, committed)}"
            raise input_changed(reader, partition, f"{detail}: the topic was recreated or cut short")
        if committed > position.offset:
            detail = f"is committed up to offset {committed}, but the stored state ends at {position.offset}"
            raise input_changed(
                reader, partition, f"{detail}: checkpoints were lost, or something else uses this --group"
            )
        starts = (run.start for batch in history.batches for run in batch.runs if run.partition == partition)
        needed = next(starts, position.offset)
        if needed < beginnings[partition]:
            detail = (
                f"has expired up to offset {beginnings[partition]}, but events from {needed} on are needed"
            )
            raise input_changed(reader, partition, detail)
    marked = {
        number: topic_partition
        for number, topic_partition in positions.items()
        if topic_partition.marked_offset >= beginnings[number]
    }
    gone = await _check_marks(reader, marked)
    _check_id(stored, reader, input_id)
    if gone and (input_id is None or input_id != history.progress.input_id):
        logger.warning(
            "the last record that was read from partition %d of %s is gone, and there is no topic id to "
            "tell whether the topic was recreated; if it was recreated and not just compacted, reset the "
            "network",
            *(gone[0], quoted(reader.topic)),
        )
    return positions


def _check_id(stored: Stored, reader: Reader, found: TopicId | None) -> None:
    progress = stored.history.progress
    known, was_read = progress.input_id, any(position.offset for position in progress.positions.values())
    # A copy on another cluster has other ids, so only its records' checksums are compared.
    if was_read and known and found and known.cluster == found.cluster and known != found:
        raise RefusalError(
            f"{quoted(reader.topic)} is not the topic that this network read, so the topic was recreated"
        )


async def _check_marks(reader: Reader, marked: dict[int, Position]) -> list[int]:
    """Returns the partitions whose marked record is gone."""
    gone = []
    reader.seek({partition: position.marked_offset for partition, position in marked.items()})
    for partition, position in marked.items():
        found = [
            mark_of(records[0]) async for records in reader.read_to(partition, position.marked_offset + 1)
        ]
        # Compaction may have removed the record, which does no harm. It never puts another in its place.
        if not found:
            gone.append(partition)
        elif found != [position.mark]:
            detail = f"no longer has the record it had at offset {position.marked_offset}"
            raise input_changed(reader, partition, f"{detail}: the topic was recreated")
    return gone
