"""One network's stream: fetch, process, commit, until told to stop or something fails."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import closing
from itertools import chain

from stream_dsssp.kafka.client.failures import ignore_failure
from stream_dsssp.kafka.http.registry import Registry
from stream_dsssp.kafka.recovery.recovery import Recovered
from stream_dsssp.kafka.recovery.stored import Stored
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.kafka.stream.batcher import Batcher, Work
from stream_dsssp.kafka.stream.checkpointer import Checkpointer
from stream_dsssp.kafka.stream.outgoing import Encoder, alert_record, dead_letter
from stream_dsssp.kafka.stream.publisher import Publisher, StateRecords
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.kafka.stream.schema_wait import SchemaWait
from stream_dsssp.service.checkpoints.chunks import BATCH, to_records
from stream_dsssp.service.checkpoints.documents import Batch, Progress, Published
from stream_dsssp.service.live import Commit, Hold, LiveNetwork
from stream_dsssp.service.repeating_logs import RepeatingLog
from stream_dsssp.service.threads import off_loop

LONG_HOLD = 10.0
IDLE_WAIT, ROUND_TRIP = 0.2, 0.003
HEAVY_BATCH = 0.005
PROBE_INTERVAL = 2.0
FRAME_BYTES = 100


class BatchLoop:
    def __init__(
        self,
        settings: NetworkSettings,
        live: LiveNetwork,
        reader: Reader,
        publisher: Publisher,
        stored: Stored,
        recovered: Recovered,
        size_limit: int,
        before_commit: Callable[[], Awaitable[None]],
        notices: RepeatingLog,
        registry: Registry | None,
        encode_alert: Encoder,
    ) -> None:
        self._settings = settings
        self._live = live
        self._reader = reader
        self._publisher = publisher
        self._size_limit = size_limit
        self._before_commit = before_commit
        self._notices = notices
        self._encode_alert = encode_alert
        self._intake = SchemaWait(reader, registry, live, notices)
        self._checkpointer = Checkpointer(
            live, stored, settings.checkpoint_interval, size_limit - FRAME_BYTES
        )
        self._processor = recovered.processor
        self._progress = recovered.progress
        self._stored_progress = stored.history.progress
        self._batcher = Batcher(
            recovered.processor, recovered.progress, settings, registry.schemas if registry else None
        )
        self._stored_end = -1

    async def start(self, recovered: Recovered) -> None:
        """Stores a batch only if there is news, so that no number of restarts uses up the batches' slots."""
        if recovered.alerts or self._progress != self._stored_progress:
            await self._commit(self._batcher.first(recovered.alerts))
        else:
            await self._commit_state([])
            self._announce(self._batcher.nothing())
        if recovered.needs_checkpoint:
            self._checkpointer.begin(self._processor, self._progress)
            await self.checkpoint()
        self._live.processor = self._processor

    async def run(self, stop: asyncio.Event, on_progress: Callable[[], None]) -> None:
        """Also returns when the input topic gains partitions, so that a recovery takes them on."""
        with closing(self._intake), closing(self._reader):
            await self._run(stop, lambda: None if self._intake.is_paused else on_progress())

    async def _run(self, stop: asyncio.Event, on_progress: Callable[[], None]) -> None:
        probed_at = time.monotonic()
        while not stop.is_set() and not self._reader.has_new_partitions():
            if self._checkpointer.is_overdue:
                await self.checkpoint()
            await self._fetch(0.01 if self._checkpointer.is_busy else IDLE_WAIT)
            if self._batcher.seconds_to_work() == 0:
                await self._work(stop)
                on_progress()
                probed_at = time.monotonic()
            else:
                await self._send_chunk()
            if time.monotonic() - probed_at > PROBE_INTERVAL:
                await self._probe()
                probed_at = time.monotonic()
                if not any(self._live.lag.values()):
                    on_progress()
            if self._checkpointer.is_due:
                self._checkpointer.begin(self._processor, self._progress)

    async def checkpoint(self) -> None:
        """Store everything committed so far, and wait for it."""
        while self._checkpointer.is_busy or self._checkpointer.is_behind:
            if not self._checkpointer.is_busy:
                self._checkpointer.begin(self._processor, self._progress)
            await asyncio.sleep(0.005)
            await self._send_chunk()

    async def _probe(self) -> None:
        """An idle network would notice neither an outage nor a `reset`."""
        await self._reader.ends()
        self._measure_lag()
        stored_end = await self._reader.end_of(self._settings.channels.checkpoint_topic)
        if stored_end != self._stored_end:
            await self._commit_state([])  # fails if another writer has fenced this one
            self._stored_end = stored_end

    async def _fetch(self, wait: float) -> None:
        if not self._batcher.waiting:
            fetched = await self._intake.fetch(0.0)
            if not (fetched and self._batcher.is_within_fetch):
                # That fetch was sent as the last commit began, so fetch again for the events since then.
                wait = ROUND_TRIP if fetched else min(wait, self._batcher.seconds_to_work())
                fetched += await self._intake.fetch(wait)
            self._batcher.waiting += fetched

    async def _work(self, stop: asyncio.Event) -> None:
        """Commits one batch; under a backlog, more, until something needs to see committed state."""
        async with self._live.lock:
            try:
                work: Work | None = await off_loop(self._batcher.make)
                while work is not None:
                    is_awaited = stop.is_set() or self._live.askers or self._checkpointer.needs_pause
                    if is_awaited or not self._has_backlog(work):
                        return await self._commit(work)
                    work = await self._commit_beside_next(work)
            except BaseException:
                self._live.processor = None  # memory is ahead of Kafka
                raise

    def _has_backlog(self, work: Work) -> bool:
        """Under a trickle, a batch made ahead would save no time, and would leave out the newest events."""
        is_heavy = bool(self._batcher.waiting) or work.seconds >= HEAVY_BATCH
        return is_heavy and any(self._lag(work.progress).values())

    async def _commit_beside_next(self, work: Work) -> Work | None:
        following = asyncio.create_task(self._make_next())
        try:
            await self._commit(work)
            return await following
        finally:
            following.cancel()
            following.add_done_callback(ignore_failure)

    async def _make_next(self) -> Work | None:
        if self._batcher.wants_more():
            self._batcher.waiting += await self._intake.fetch(0.0 if self._batcher.waiting else 0.01)
        return await off_loop(self._batcher.make) if self._batcher.seconds_to_work() == 0 else None

    async def _commit(self, work: Work) -> None:
        progress, began_at = work.progress, time.monotonic()
        published = {
            alert.key: Published(
                alert.vertex, alert.distance, alert.limit, alert.source if alert.pair else None
            )
            for alert in work.alerts
        }
        batch = Batch(progress, work.runs, list(published.values()), work.decoding)
        state = to_records(BATCH, progress.number, batch.encode(), self._size_limit - FRAME_BYTES)
        chunks = self._checkpointer.next_chunks()
        records = chain(
            (
                alert_record(self._settings.channels, alert, self._encode_alert, self._size_limit)
                for alert in work.alerts
            ),
            (
                dead_letter(self._settings.channels, *rejection, self._size_limit)
                for rejection in work.rejections
            ),
        )
        await self._before_commit()
        offsets = await self._publisher.commit(
            records, state + chunks, progress.positions, self._checkpointer.bookmark
        )

        self._progress = progress
        self._reader.release({partition: place.offset for partition, place in progress.positions.items()})
        self._batcher.note_commit(time.monotonic() - began_at)
        self._checkpointer.note_batch(sum(run.records for run in work.runs), offsets[0])
        if chunks:
            self._checkpointer.note_sent()
        self._announce(work)

    def _announce(self, work: Work) -> None:
        self._measure_lag()
        letters = repr(self._settings.channels.dead_letter_topic)
        for partition, record, error in {one.error.reason: one for one in work.rejections}.values():
            self._notices.now_and_then(
                error.reason,
                f"rejected the record at partition {partition}, offset {record.offset} as "
                f"{error.reason}: {error}; it and any others are in {letters}",
            )
        self._live.announce(
            Commit(work.alerts, work.tally, work.record_times, time.time(), *work.counts, work.readings)
        )

    async def _send_chunk(self) -> None:
        if chunks := self._checkpointer.next_chunks():
            await self._commit_state(chunks)
            self._checkpointer.note_sent()

    async def _commit_state(self, state: StateRecords) -> None:
        await self._before_commit()
        await self._publisher.commit((), state, self._progress.positions, self._checkpointer.bookmark)

    def _lag(self, progress: Progress) -> dict[int, int]:
        return {
            partition: max(0, self._reader.last_seen_end(partition) - position.offset)
            for partition, position in progress.positions.items()
        }

    def _measure_lag(self) -> None:
        self._live.lag = self._lag(self._progress)
        self._measure_holds()

    def _measure_holds(self) -> None:
        """Lag ends at an open transaction, so it would be 0 however much waits behind one."""
        now, before, self._live.holds = time.monotonic(), self._live.holds, {}
        for partition in self._progress.positions:
            if offsets := self._reader.held_back(partition):
                is_same = partition in before and before[partition].offsets.start == offsets.start
                hold = self._live.holds[partition] = Hold(
                    offsets, before[partition].since if is_same else now
                )
                if now - hold.since >= LONG_HOLD:
                    self._notices.now_and_then(
                        "hold",
                        f"{len(offsets):,} records wait behind a producer's transaction, open for "
                        f"{now - hold.since:.0f} s at partition {partition}, offset {offsets.start} of "
                        f"{self._reader.topic!r}",
                    )
