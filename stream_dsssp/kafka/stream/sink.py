"""The batch loop's sink on Kafka. It commits each batch, and stores checkpoints along the way."""

import asyncio
from itertools import chain

from stream_dsssp.kafka.recovery.recovery import Recovered
from stream_dsssp.kafka.settings import Channels
from stream_dsssp.kafka.stream.checkpointer import Checkpointer
from stream_dsssp.kafka.stream.outgoing import Encoder, alert_record, dead_letter
from stream_dsssp.kafka.stream.publisher import Publisher, StateRecords
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.service.batch import Batch
from stream_dsssp.service.checkpoints.chunks import BATCH, to_records
from stream_dsssp.service.checkpoints.documents import Published, StoredBatch
from stream_dsssp.service.ends import Sink
from stream_dsssp.service.repeating_logs import RepeatingLog

CHUNK_OVERHEAD_BYTES = 100  # room in a record for a chunk's key and header
ENCODING_POLL_SECONDS = 0.005


class KafkaSink(Sink):
    def __init__(
        self,
        channels: Channels,
        publisher: Publisher,
        checkpointer: Checkpointer,
        reader: Reader,
        recovered: Recovered,
        encode_alert: Encoder,
        max_record_bytes: int,
        log: RepeatingLog,
    ) -> None:
        self._channels = channels
        self._publisher = publisher
        self._checkpointer = checkpointer
        self._reader = reader
        self._processor = recovered.processor
        self._progress = recovered.progress
        self._encode_alert = encode_alert
        self._max_record_bytes = max_record_bytes
        self._log = log
        self._checkpoint_topic_end = -1

    async def commit(self, batch: Batch) -> None:
        channels, max_bytes = self._channels, self._max_record_bytes

        # 1. Make the records that consumers read: the alerts, and a dead letter for each rejection.
        records = chain(
            (alert_record(channels, alert, self._encode_alert, max_bytes) for alert in batch.alerts),
            (dead_letter(channels, *rejection, max_bytes) for rejection in batch.rejections),
        )

        # 2. Make the record from which a recovery can apply this batch again.
        stored = _as_stored(batch).encode()
        state = to_records(BATCH, batch.progress.number, stored, max_bytes - CHUNK_OVERHEAD_BYTES)

        # 3. Add the next chunk of a checkpoint, if one is being stored.
        chunks = self._checkpointer.next_chunks()

        # 4. Write all of these and the input offsets in one transaction. If it fails, none of them count.
        stored_at = await self._publisher.commit(
            records, state + chunks, batch.progress.positions, self._checkpointer.bookmark
        )

        # 5. Only now move on in memory.
        self._progress = batch.progress
        self._checkpointer.note_batch(sum(run.records for run in batch.runs), stored_at)
        if chunks:
            self._checkpointer.note_sent()
        self._log_rejections(batch)

    async def commit_offsets(self, state: StateRecords = ()) -> None:
        """Commits without a batch. Like any commit, it fails if another writer has fenced this one."""
        await self._publisher.commit((), state, self._progress.positions, self._checkpointer.bookmark)

    @property
    def is_busy(self) -> bool:
        return self._checkpointer.is_busy

    @property
    def needs_pause(self) -> bool:
        return self._checkpointer.is_due or self._checkpointer.is_overdue

    async def between_batches(self) -> None:
        if self._checkpointer.is_due:
            self.begin_checkpoint()
        if self._checkpointer.is_overdue:
            await self.finish_checkpoint()

    async def when_idle(self) -> None:
        if chunks := self._checkpointer.next_chunks():
            await self.commit_offsets(chunks)
            self._checkpointer.note_sent()

    async def probe(self) -> None:
        """A `reset` writes to the checkpoint topic. An idle network would not notice it otherwise."""
        end = await self._reader.end_of(self._channels.checkpoint_topic)
        if end != self._checkpoint_topic_end:
            await self.commit_offsets()
            self._checkpoint_topic_end = end

    def begin_checkpoint(self) -> None:
        self._checkpointer.begin(self._processor, self._progress)

    async def finish_checkpoint(self) -> None:
        """Returns once a stored checkpoint covers every committed batch."""
        while self._checkpointer.is_busy or self._checkpointer.is_behind:
            if not self._checkpointer.is_busy:
                self.begin_checkpoint()
            await asyncio.sleep(ENCODING_POLL_SECONDS)
            await self.when_idle()

    def _log_rejections(self, batch: Batch) -> None:
        for partition, record, error in {one.error.reason: one for one in batch.rejections}.values():
            self._log.now_and_then(
                error.reason,
                f"rejected the record at partition {partition}, offset {record.offset} as "
                f"{error.reason}: {error}; rejected records are in {self._channels.dead_letter_topic!r}",
            )


def _as_stored(batch: Batch) -> StoredBatch:
    """Of a watch's alerts, only the last matters to a recovery."""
    last = {(alert.vertex, alert.source if alert.pair else None): alert for alert in batch.alerts}
    published = [Published(vertex, one.distance, one.limit, source) for (vertex, source), one in last.items()]
    return StoredBatch(batch.progress, list(batch.runs), published, batch.decoding)
