"""One network's stream: fetch, process, commit, until told to stop or something fails."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from itertools import chain
from math import ceil
from typing import Any

from stream_dsssp.errors import UpdateError
from stream_dsssp.kafka.checkpointer import Checkpointer
from stream_dsssp.kafka.frames import BATCH, to_records
from stream_dsssp.kafka.live import Commit, Hold, LiveNetwork
from stream_dsssp.kafka.notices import Notices
from stream_dsssp.kafka.outgoing import alert_record, dead_letter
from stream_dsssp.kafka.publisher import Publisher, StateRecords
from stream_dsssp.kafka.reader import MOST_RECORDS, Fetched, Reader
from stream_dsssp.kafka.recovery import Recovered
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.kafka.state import Batch, Position, Published, Run, mark_of
from stream_dsssp.kafka.store import Stored
from stream_dsssp.kafka.threads import off_loop
from stream_dsssp.processing.alerts import Alert

# A batch ends early at these, which bounds its memory and how long the loop goes without the GIL.
MOST_ALERTS, MOST_ALERTS_WITH_ROUTES = 10_000, 500
MOST_SECONDS = 0.1
# Under a quota a full batch could outlast every transaction, so batches grow only while commits are quick.
FIRST_SHARE, SLOW_COMMIT = 1 / 256, 5.0
LONG_HOLD = 10.0
IDLE_WAIT = 0.2
PROBE_INTERVAL = 2.0
FRAME_BYTES = 100


@dataclass
class Work:
    """What a batch made, before it is committed."""

    positions: dict[int, Position]
    runs: list[Run] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    rejections: list[tuple[Any, UpdateError]] = field(default_factory=list)
    record_times: list[float] = field(default_factory=list)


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
        notices: Notices,
    ) -> None:
        self._settings = settings
        self._live = live
        self._reader = reader
        self._publisher = publisher
        self._size_limit = size_limit
        self._before_commit = before_commit
        self._notices = notices
        self._checkpointer = Checkpointer(
            live, stored, settings.checkpoint_interval, size_limit - FRAME_BYTES
        )
        self._processor = recovered.processor
        self._progress = recovered.progress
        self._stored_progress = stored.history.progress
        self._waiting: deque[Fetched] = deque()
        self._share = FIRST_SHARE
        self._stored_end = -1

    async def start(self, recovered: Recovered) -> None:
        """Stores a batch only if there is news, so that no number of restarts uses up the batches' slots."""
        work = Work(self._progress.positions, alerts=recovered.alerts)
        if work.alerts or self._progress != self._stored_progress:
            await self._commit(work)
        else:
            await self._commit_state([])
            self._announce(work)
        if recovered.needs_checkpoint:
            self._checkpointer.begin(self._processor, self._progress)
            await self.checkpoint()
        self._live.processor = self._processor

    async def run(self, stop: asyncio.Event, on_progress: Callable[[], None]) -> None:
        """Also returns when the input topic gains partitions, so that a recovery takes them on."""
        probed_at = time.monotonic()
        while not stop.is_set() and not self._reader.has_new_partitions():
            if self._checkpointer.is_overdue:
                await self.checkpoint()
            if not self._waiting:
                self._waiting.extend(
                    await self._reader.fetch(0.01 if self._checkpointer.is_busy else IDLE_WAIT)
                )
            if self._waiting:
                await self._step()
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

    async def _step(self) -> None:
        async with self._live.lock:
            try:
                work, began_at = await off_loop(self._process), time.monotonic()
                await self._commit(work)
                is_slow = time.monotonic() - began_at > SLOW_COMMIT
                self._share = max(FIRST_SHARE, self._share / 2) if is_slow else min(1.0, self._share * 2)
            except BaseException:
                self._live.processor = None  # memory is ahead of Kafka
                raise

    def _process(self) -> Work:
        work = Work(dict(self._progress.positions))
        most_alerts = ceil(self._share * (MOST_ALERTS_WITH_ROUTES if self._settings.routes else MOST_ALERTS))
        room = ceil(self._share * MOST_RECORDS)
        stop_at = time.monotonic() + MOST_SECONDS
        while (
            self._waiting
            and room
            and len(work.alerts) < most_alerts
            and (seconds := stop_at - time.monotonic()) > 0
        ):
            partition, records, end = self._waiting.popleft()
            outcome = self._processor.process_records(
                records[:room], 0, most_alerts - len(work.alerts), seconds
            )
            room -= outcome.end
            if outcome.end < len(records):
                self._waiting.appendleft(Fetched(partition, records[outcome.end :], end))
                records, end = records[: outcome.end], records[outcome.end].offset
            before = work.positions[partition]
            work.runs.append(Run(partition, before.offset, end, len(records)))
            work.positions[partition] = (
                Position(end, records[-1].offset, mark_of(records[-1]))
                if records
                else before._replace(offset=end)
            )
            work.alerts += outcome.alerts
            work.rejections += outcome.rejections
            work.record_times += [
                record.timestamp / 1000 for record in records if (record.timestamp or 0) > 0
            ]
        return work

    async def _commit(self, work: Work) -> None:
        progress = replace(self._progress, number=self._progress.number + 1, positions=work.positions)
        published = {
            alert.vertex: Published(alert.vertex, alert.distance, alert.limit) for alert in work.alerts
        }
        batch = Batch(progress, work.runs, list(published.values()))
        state = to_records(BATCH, progress.number, batch.encode(), self._size_limit - FRAME_BYTES)
        chunks = self._checkpointer.next_chunks()
        records = chain(
            (alert_record(self._settings, alert, self._size_limit) for alert in work.alerts),
            (
                dead_letter(self._settings.channels, *rejection, self._size_limit)
                for rejection in work.rejections
            ),
        )
        await self._before_commit()
        offsets = await self._publisher.commit(
            records, state + chunks, work.positions, self._checkpointer.bookmark
        )

        self._progress = progress
        self._checkpointer.note_batch(sum(run.records for run in work.runs), offsets[0])
        if chunks:
            self._checkpointer.note_sent()
        self._announce(work)

    def _announce(self, work: Work) -> None:
        self._measure_lag()
        letters = repr(self._settings.channels.dead_letter_topic)
        for record, error in {error.reason: (record, error) for record, error in work.rejections}.values():
            self._notices.now_and_then(
                error.reason,
                f"rejected the record at partition {record.partition}, offset {record.offset} as "
                f"{error.reason}: {error}; it and any others are in {letters}",
            )
        processor = self._processor
        tally, watched, unreachable = (
            processor.take_tally(),
            processor.watch_count,
            processor.unreachable_count,
        )
        self._live.announce(Commit(work.alerts, tally, work.record_times, time.time(), watched, unreachable))

    async def _send_chunk(self) -> None:
        if chunks := self._checkpointer.next_chunks():
            await self._commit_state(chunks)
            self._checkpointer.note_sent()

    async def _commit_state(self, state: StateRecords) -> None:
        await self._before_commit()
        await self._publisher.commit((), state, self._progress.positions, self._checkpointer.bookmark)

    def _measure_lag(self) -> None:
        self._live.lag = {
            partition: max(0, self._reader.last_seen_end(partition) - position.offset)
            for partition, position in self._progress.positions.items()
        }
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
