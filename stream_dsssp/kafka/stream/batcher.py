"""Turns what was fetched, and what the clock has brought, into batches to commit. No I/O."""

import time
from collections import deque
from dataclasses import dataclass, replace
from math import ceil
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.foreign.schemas import Schemas
from stream_dsssp.events.members import MembersError, as_spans
from stream_dsssp.kafka.http.registry import with_frames
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.kafka.stream.reader import Fetched
from stream_dsssp.limits import MAX_WATCH_METRICS
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.tally import Tally
from stream_dsssp.service.checkpoints.documents import Decoding, Position, Progress, Run, mark_of
from stream_dsssp.service.live import Readings

# A batch ends early at these, which bounds its memory and how long a query waits.
MOST_RECORDS = 50_000
MOST_ALERTS, MOST_ALERTS_WITH_ROUTES = 10_000, 500
MOST_SECONDS = 0.1
# Under a quota a full batch could outlast every transaction, so batches grow only while commits are quick.
FIRST_SHARE, SLOW_COMMIT = 1 / 256, 5.0
TIMESTAMP = attrgetter("timestamp")


class Rejection(NamedTuple):
    partition: int
    record: Any
    error: UpdateError


@dataclass
class Work:
    """What a batch made, before it is committed. It refers to nothing that later batches change."""

    progress: Progress
    runs: list[Run]
    alerts: list[Alert]
    rejections: list[Rejection]
    record_times: NDArray[np.float64]
    tally: Tally
    counts: tuple[int, int, int, int, int]  # as in `Commit`
    readings: Readings | None
    decoding: Decoding | None = None
    seconds: float = 0.0


class Batcher:
    def __init__(
        self, processor: Processor, progress: Progress, settings: NetworkSettings, schemas: Schemas | None
    ) -> None:
        self.waiting: deque[Fetched] = deque()
        self.is_within_fetch = False  # the rest of the last fetch is still to come
        self._processor = processor
        self._progress = progress
        self._most_alerts = MOST_ALERTS_WITH_ROUTES if settings.options.routes else MOST_ALERTS
        # Each network has a dialect of its own, which names the fields that it leaves unused.
        self._dialect = replace(
            settings.dialect or Dialect(), schemas=schemas, origin=f"network {settings.channels.name}"
        )
        self._stores_decoding = bool(settings.dialect or schemas)
        self._has_frames = schemas is not None
        self._readings = processor.watch_readings(MAX_WATCH_METRICS) if settings.watch_metrics else None
        self._share = FIRST_SHARE

    def seconds_to_work(self) -> float:
        if self.waiting or (self._ends_step() and self._processor.step.is_open()):
            return 0.0
        return max(0.0, self._processor.next_due() / 1000 - time.time())

    def _ends_step(self) -> bool:
        """With `--settle 0`, a fetch is one step, even if it is unpacked in parts."""
        return self._processor.settle == 0 and not self.waiting and not self.is_within_fetch

    def wants_more(self) -> bool:
        """Whether the next batch could run dry. With `--settle 0`, a fetch is a step, and is kept apart."""
        return len(self.waiting) <= (self._processor.settle != 0)

    def note_commit(self, seconds: float) -> None:
        is_slow = seconds > SLOW_COMMIT
        self._share = max(FIRST_SHARE, self._share / 2) if is_slow else min(1.0, self._share * 2)

    def nothing(self) -> Work:
        processor = self._processor
        active = sum(entry.is_active for entry in processor.incidents.schedule)
        incidents = active, len(processor.incidents.schedule) - active
        counts = processor.watch_count, processor.unreachable_count, processor.prunable_count, *incidents
        if self._readings is not None and not processor.step.is_open():
            self._readings = processor.watch_readings(MAX_WATCH_METRICS)
        return Work(self._progress, [], [], [], np.empty(0), processor.take_tally(), counts, self._readings)

    def first(self, alerts: list[Alert]) -> Work:
        return replace(self._numbered(self._progress.positions), alerts=alerts)

    def make(self) -> Work:
        """What the clock brings is a batch of its own, so that a replay can set the clock first."""
        began_at, now = time.monotonic(), 1000 * time.time()
        most_alerts = ceil(self._share * self._most_alerts)
        alerts = self._processor.tick(now)
        if alerts is None:
            return self._from_records(most_alerts, began_at)
        while len(alerts) < most_alerts and (more := self._processor.tick(now)) is not None:
            alerts += more
        return self.first(alerts)

    def _from_records(self, most_alerts: int, began_at: float) -> Work:
        positions, room = dict(self._progress.positions), ceil(self._share * MOST_RECORDS)
        runs: list[Run] = []
        rejections: list[Rejection] = []
        timestamps: list[int] = []
        alerts: list[Alert] = []
        while self.waiting and room and len(alerts) < most_alerts:
            seconds = began_at + MOST_SECONDS - time.monotonic()
            if seconds <= 0 and runs:
                break
            partition, records, end, self.is_within_fetch = fetched = self.waiting.popleft()
            offered = with_frames(records[:room]) if self._has_frames else records[:room]
            outcome = self._processor.process_records(
                partition, offered, 0, most_alerts - len(alerts), max(seconds, 0.0), self._dialect
            )
            room -= outcome.end
            if outcome.end < len(records):
                self.waiting.appendleft(fetched._replace(records=records[outcome.end :]))
                records, end = records[: outcome.end], records[outcome.end].offset
            before = positions[partition]
            rejected = [(index, _failed_members(error)) for index, error in outcome.rejections]
            runs.append(Run(partition, before.offset, end, len(records), rejected))
            last = (records[-1].offset, mark_of(records[-1])) if records else before[1:]
            positions[partition] = Position(end, *last)
            alerts += outcome.alerts
            rejections += [Rejection(partition, records[index], error) for index, error in outcome.rejections]
            timestamps += map(TIMESTAMP, records)
        if self._ends_step():
            alerts += self._processor.end_step()
        return replace(
            self._numbered(positions),
            runs=runs,
            alerts=alerts,
            rejections=rejections,
            record_times=np.array(timestamps, np.float64) / 1000,
            decoding=Decoding.take(self._dialect) if self._stores_decoding else None,
            seconds=time.monotonic() - began_at,
        )

    def _numbered(self, positions: dict[int, Position]) -> Work:
        self._progress = replace(
            self._progress,
            number=self._progress.number + 1,
            positions=positions,
            clock=self._processor.incidents.clock,
            open_step=self._processor.step.cause(),
        )
        return self.nothing()


def _failed_members(error: UpdateError) -> list[tuple[int, int]] | None:
    return as_spans(error.failures.indexes) if isinstance(error, MembersError) else None
