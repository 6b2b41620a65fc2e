"""Stores checkpoints without stopping the stream.

The state is copied between two batches and encoded on a thread. Each commit then carries one chunk of it.
"""

import asyncio
import time
from collections import deque

from stream_dsssp.kafka.recovery.stored import Stored
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.checkpoints.chunks import BATCH, CHECKPOINT, SLOTS, to_records
from stream_dsssp.service.checkpoints.documents import Checkpoint, Progress
from stream_dsssp.service.live import LiveNetwork
from stream_dsssp.service.threads import off_loop

MAX_EVENTS = 2_000_000
# Stored batches reuse their keys, and must not overwrite any that the three kept checkpoints still need.
MAX_BATCHES = SLOTS[BATCH] // 5
# An idle network also takes checkpoints, so that its offsets and its stored records never expire.
LONGEST_INTERVAL = 3600.0


class Checkpointer:
    def __init__(self, live: LiveNetwork, stored: Stored, interval: float, chunk_bytes: int) -> None:
        self.bookmark = stored.bookmark  # where in the checkpoint topic a recovery can start reading
        self._live = live
        self._interval = interval
        self._chunk_bytes = chunk_bytes
        self._number = stored.history.checkpoint.number
        self._batches = len(stored.history.batches)
        self._batches_in_flight = 0  # those that the checkpoint now being sent covers
        self._events = sum(run.records for batch in stored.history.batches for run in batch.runs)
        self._taken_at = time.monotonic()
        self._encoding: asyncio.Future[list[tuple[bytes, bytes]]] | None = None
        self._chunks: deque[tuple[bytes, bytes]] = deque()
        self._bytes = 0
        self._last_offset = self._next_bookmark = stored.bookmark

    @property
    def is_busy(self) -> bool:
        return self._encoding is not None or bool(self._chunks)

    @property
    def is_behind(self) -> bool:
        """Whether batches have been committed since the last checkpoint began."""
        return self._batches > 0

    @property
    def is_due(self) -> bool:
        interval = self._interval if self.is_behind else max(self._interval, LONGEST_INTERVAL)
        is_old = time.monotonic() - self._taken_at >= interval
        is_far = self._batches >= MAX_BATCHES or self._events >= MAX_EVENTS
        return not self.is_busy and (is_old or is_far)

    @property
    def is_overdue(self) -> bool:
        """Whether the stream must wait for a checkpoint, so that no batch overwrites one that is needed."""
        return self._batches + self._batches_in_flight >= 2 * MAX_BATCHES

    def note_batch(self, events: int, offset: int) -> None:
        self._batches += 1
        self._events += events
        self._last_offset = offset

    def begin(self, processor: Processor, progress: Progress) -> None:
        checkpoint = Checkpoint(
            self._number + 1, progress, processor.conditions.save(), processor.saved_watches()
        )
        self._encoding = off_loop(
            lambda: to_records(CHECKPOINT, checkpoint.number, checkpoint.encode(), self._chunk_bytes)
        )
        self._batches_in_flight, self._batches, self._events = self._batches, 0, 0
        self._taken_at = time.monotonic()
        self._next_bookmark = self._last_offset

    def next_chunks(self) -> list[tuple[bytes, bytes]]:
        """What the next commit should carry. Call `note_sent` once it has."""
        if self._encoding is not None and self._encoding.done():
            self._chunks.extend(self._encoding.result())
            self._bytes = sum(len(value) for _, value in self._chunks)
            self._encoding = None
        return [self._chunks[0]] if self._chunks else []

    def note_sent(self) -> None:
        self._chunks.popleft()
        if not self._chunks:
            self._number += 1
            self._batches_in_flight = 0
            self.bookmark = self._next_bookmark
            self._live.checkpoints += 1
            self._live.checkpoint_bytes = self._bytes
