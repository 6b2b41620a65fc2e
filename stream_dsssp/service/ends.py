"""The two ends of the batch loop: a source of records, and a sink for batches.

Kafka's are `kafka/stream/source.py` and `kafka/stream/sink.py`. `MemoryBroker` is both, for `serve`.
"""

from collections.abc import Mapping
from typing import Protocol

from stream_dsssp.service.batch import Batch, Records


class RecordSource(Protocol):
    async def fetch(self, wait: float) -> list[Records]:
        """Returns the next records. If there are none, it waits for up to `wait` seconds."""

    def release(self, offsets: Mapping[int, int]) -> None:
        """Says that each partition's records before this offset are committed, and no longer in memory."""

    def end(self, partition: int) -> int:
        """The offset after the last record that is known to exist. The lag is measured against it."""

    async def probe(self) -> None:
        """Called every few seconds while no records come. Raises if the source is out of reach."""

    @property
    def is_paused(self) -> bool:
        """Whether records are held back by a problem, which the source has reported itself."""
        return False

    @property
    def needs_restart(self) -> bool:
        """Whether the source has changed so much that the loop must return, and be set up again."""
        return False


class Sink(Protocol):
    """Only `commit` is required. The rest lets a sink store checkpoints while the stream goes on."""

    async def commit(self, batch: Batch) -> None:
        """Publishes the whole batch or none of it. If this raises, the loop discards the processor."""

    async def between_batches(self) -> None:
        """Called while everything that the processor has applied is committed."""
        return

    async def when_idle(self) -> None:
        """Called in place of `commit` when there was nothing to process."""
        return

    async def probe(self) -> None:
        """Called every few seconds while no records come. Raises if the sink can no longer commit."""

    @property
    def is_busy(self) -> bool:
        """Whether `when_idle` has work to do, so that the loop should not wait long for records."""
        return False

    @property
    def needs_pause(self) -> bool:
        """Whether the loop should call `between_batches` soon, even under a backlog."""
        return False
