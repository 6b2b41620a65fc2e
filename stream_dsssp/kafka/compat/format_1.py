"""Format 1 does not say which records of a batch were rejected.

On the same graph, the rules of release 0.1.0 reject the same records again. On another graph they might not,
so the dead letters are read instead. Those were committed together with each batch.
"""

import logging
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from aiokafka.errors import TopicAuthorizationFailedError

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.codec import check_depth, decode
from stream_dsssp.events.event import FIRST_OPERATIONS, Event, parse_event
from stream_dsssp.events.foreign.schemas import prefix_of
from stream_dsssp.events.origin import Origin
from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.recovery.carry import Carry
from stream_dsssp.kafka.settings import Channels, Cluster
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.kafka.topics.topics import partition_counts
from stream_dsssp.limits import MAX_EVENT_BYTES
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.checkpoints.documents import History, Progress

logger = logging.getLogger(__name__)

# The partition and offset of each input record that was rejected.
Rejected = frozenset[tuple[int, int]]
FIRST_FIELDS = ("op", "u", "v", "weight", "vertex", "limit", "id")


def decode_as_first_released(data: bytes) -> Event | None:
    """The event that release 0.1.0 saw in these bytes; None if it refused them."""
    try:
        fields = None if len(data) > MAX_EVENT_BYTES or prefix_of(data) else decode(data)
        if type(fields) is not dict or fields.get("op") not in FIRST_OPERATIONS:
            return None
        check_depth(fields, 1)
        known = {name: fields.get(name) for name in FIRST_FIELDS}
        for name in ("weight", "limit"):
            if type(known[name]) is str:
                known[name] = False  # that release rejected numbers written as text, as it rejects this
        return parse_event(known)
    except UpdateError:
        return None


def lacks_rejections(history: History) -> bool:
    return any(run.rejected is None and run.records for batch in history.batches for run in batch.runs)


async def read_rejected(cluster: Cluster, channels: Channels, since: int) -> Rejected | None:
    """From the dead letters written since that Unix millisecond. None if some may be missing.

    Older letters may be from before a `reset`, after which the same records were judged anew.
    """
    try:
        return await _read_letters(cluster, channels, since)
    except TopicAuthorizationFailedError:
        return None  # release 0.1.0 ran with only the right to write them


async def _read_letters(cluster: Cluster, channels: Channels, since: int) -> Rejected | None:
    async with clients.admin(cluster) as admin:
        partition_count = (await partition_counts(admin))[channels.dead_letter_topic]
    rejected: set[tuple[int, int] | None] = set()
    async with clients.consumer(cluster) as consumer:
        reader = Reader(consumer, channels.dead_letter_topic, partition_count)
        beginnings, ends = await reader.beginnings(), await reader.ends()
        for partition, beginning in beginnings.items():
            reaches_back = beginning == 0
            reader.seek({partition: beginning})
            async for letters in reader.read_to(partition, ends[partition]):
                reaches_back |= letters[0].timestamp < since
                rejected.update(_record_of(one, channels) for one in letters if one.timestamp >= since)
            if not reaches_back:
                return None
    return frozenset(filter(None, rejected))


def _record_of(letter: Any, channels: Channels) -> tuple[int, int] | None:
    """None for another network's letter. Our headers come after the record's own, so they win."""
    headers = dict(letter.headers)
    network, topic, partition, offset = (
        headers.get(f"dsssp.error.{name}") or b"" for name in ("network", "topic", "partition", "offset")
    )
    is_ours = (network, topic) == (channels.name.encode(), channels.input_topic.encode())
    return (int(partition), int(offset)) if is_ours and partition.isdigit() and offset.isdigit() else None


class Verdicts:
    """Applies just those records that release 0.1.0 accepted."""

    def __init__(self, processor: Processor, carry: Carry, rejected: Rejected | None) -> None:
        self._processor, self._carry, self._rejected = processor, carry, rejected
        self._has_warned = False

    def catch_up(self, batch: Progress, partition: int, records: Iterable[Any]) -> None:
        events = {one.offset: decode_as_first_released(one.value) for one in records if one.value is not None}
        malformed = {(partition, offset) for offset, event in events.items() if event is None}
        if self._rejected is not None and not malformed <= self._rejected:
            self._rejected = None  # letters are missing, so their topic was deleted or renamed
        is_other_graph = self._carry.is_other_graph(batch)
        rejected = self._rejected if is_other_graph else None
        if is_other_graph and rejected is None and events and not self._has_warned:
            self._has_warned = True
            logger.warning(
                "network %s: some dead letters of release 0.1.0 cannot be read, so the events since its last "
                "checkpoint are validated again, against the graph as it is now read",
                self._carry.network,
            )
        for offset, event in events.items():
            if event is not None and (partition, offset) not in (rejected or ()):
                for restated in self._carry.events(batch, event):
                    with suppress(UpdateError):
                        # That release rejected no watch or insert. Applying the others twice does no harm.
                        if rejected is None and restated.op not in ("watch", "insert"):
                            self._processor.catch_up(restated, partition, offset, (), Origin.TRIAL)
                        self._processor.catch_up(restated, partition, offset, (), self._carry.origin)
