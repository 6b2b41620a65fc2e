"""Makes batches from the records that were fetched, and from what the clock brings. It does no I/O."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from math import ceil
from operator import attrgetter
from typing import Any

import numpy as np

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.members import MembersError, as_spans
from stream_dsssp.limits import MAX_WATCH_METRICS
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.step import Boundary
from stream_dsssp.service.batch import Batch, Records, Rejection
from stream_dsssp.service.checkpoints.documents import Decoding, Position, Progress, Run, mark_of

# A batch ends early at any of these, which bounds its memory and how long a query waits.
MAX_RECORDS = 50_000
MAX_ALERTS, MAX_ALERTS_WITH_ROUTES = 10_000, 500
MAX_SECONDS = 0.1
# Under a broker's quota, a full batch could take longer than a transaction may. So batches start at this
# fraction of their maximum, double after each quick commit, and halve after a slow one.
FIRST_FRACTION, SLOW_COMMIT_SECONDS = 1 / 256, 5.0
TIMESTAMP = attrgetter("timestamp")


class Batcher:
    def __init__(
        self,
        network: str,
        processor: Processor,
        progress: Progress,
        *,
        dialect: Dialect | None = None,
        prepare: Callable[[list[Any]], list[Any]] = lambda records: records,
        watch_metrics: bool = False,
    ) -> None:
        """`prepare` turns the source's records into the ones that the processor decodes, one for one."""
        self.waiting: deque[Records] = deque()
        self.is_within_fetch = False  # the rest of the last fetch is still to come
        self.progress = progress
        self._processor = processor
        self._max_alerts = MAX_ALERTS_WITH_ROUTES if processor.options.routes else MAX_ALERTS
        # The copy keeps its own account of unused fields, so that warnings name the right network.
        self._dialect = replace(dialect or Dialect(), origin=f"network {network}")
        self._stores_decoding = dialect is not None
        self._prepare = prepare
        self._steps_by_fetch = processor.step.ends_at == Boundary.GROUP  # as with `--settle 0`
        self._readings = processor.watch_readings(MAX_WATCH_METRICS) if watch_metrics else None
        self._fraction = FIRST_FRACTION

    def seconds_until_due(self) -> float:
        """How long it is until `make` has something to do, if no more records come."""
        if self.waiting or (self._ends_step() and self._processor.step.is_open()):
            return 0.0
        return max(0.0, self._processor.next_due() / 1000 - time.time())

    def wants_more(self) -> bool:
        """Whether the next batch could use up the records. With `--settle 0`, fetches must not be mixed."""
        return len(self.waiting) <= 1 and not self._steps_by_fetch

    def note_commit(self, seconds: float) -> None:
        is_slow = seconds > SLOW_COMMIT_SECONDS
        self._fraction = max(FIRST_FRACTION, self._fraction / 2) if is_slow else min(1.0, self._fraction * 2)

    def make(self) -> Batch:
        """Makes the next batch. What the clock brings gets its own, so a recovery can set the clock first."""
        began_at, now = time.monotonic(), 1000 * time.time()
        max_alerts = ceil(self._fraction * self._max_alerts)
        alerts = self._processor.tick(now)
        if alerts is None:
            return self._from_records(max_alerts, began_at)
        while len(alerts) < max_alerts and (more := self._processor.tick(now)) is not None:
            alerts += more
        return self.without_records(alerts)

    def without_records(self, alerts: list[Alert]) -> Batch:
        """The next batch, for alerts that came from the start or the clock."""
        return replace(self._next(self.progress.positions), alerts=alerts)

    def present_state(self) -> Batch:
        """Returns an empty batch with the present counts. It takes no new number, and needs no commit."""
        processor, schedule = self._processor, self._processor.incidents.schedule
        active = sum(entry.is_active for entry in schedule)
        if self._readings is not None and not processor.step.is_open():
            self._readings = processor.watch_readings(MAX_WATCH_METRICS)
        return Batch(
            alerts=[],
            tally=processor.take_tally(),
            watched=processor.watch_count,
            unreachable=processor.unreachable_count,
            prunable=processor.prunable_count,
            active_incidents=active,
            planned_incidents=len(schedule) - active,
            readings=self._readings,
            progress=self.progress,
        )

    def _ends_step(self) -> bool:
        """With `--settle 0`, a fetch is one step, even if it is unpacked in parts."""
        return self._steps_by_fetch and not self.waiting and not self.is_within_fetch

    def _from_records(self, max_alerts: int, began_at: float) -> Batch:
        positions, room = dict(self.progress.positions), ceil(self._fraction * MAX_RECORDS)
        runs: list[Run] = []
        rejections: list[Rejection] = []
        timestamps: list[int] = []
        alerts: list[Alert] = []
        while self.waiting and room > 0 and len(alerts) < max_alerts:
            seconds = began_at + MAX_SECONDS - time.monotonic()
            if seconds <= 0 and runs:
                break
            partition, records, end, self.is_within_fetch, is_one_step = fetched = self.waiting.popleft()
            offered = self._prepare(records if is_one_step else records[:room])
            count, made, errors = self._processor.process_records(
                partition, offered, 0, max_alerts - len(alerts), max(seconds, 0.0), self._dialect, is_one_step
            )
            room -= count
            if count < len(records):
                self.waiting.appendleft(fetched._replace(records=records[count:]))
                records, end = records[:count], records[count].offset
            before = positions[partition]
            rejected = [(index, _failed_members(error)) for index, error in errors]
            runs.append(Run(partition, before.offset, end, len(records), rejected))
            last = (records[-1].offset, mark_of(records[-1])) if records else before[1:]
            positions[partition] = Position(end, *last)
            alerts += made
            rejections += [Rejection(partition, records[index], error) for index, error in errors]
            timestamps += map(TIMESTAMP, records)
        if self._ends_step():
            alerts += self._processor.end_step()
        return replace(
            self._next(positions),
            runs=runs,
            alerts=alerts,
            rejections=rejections,
            record_times=np.array(timestamps, np.float64) / 1000,
            decoding=Decoding.take(self._dialect) if self._stores_decoding else None,
            seconds=time.monotonic() - began_at,
        )

    def _next(self, positions: dict[int, Position]) -> Batch:
        self.progress = replace(
            self.progress,
            number=self.progress.number + 1,
            positions=positions,
            clock=self._processor.incidents.clock,
            open_step=self._processor.step.saved(),
        )
        return self.present_state()


def _failed_members(error: UpdateError) -> list[tuple[int, int]] | None:
    return as_spans(error.failures.indexes) if isinstance(error, MembersError) else None
