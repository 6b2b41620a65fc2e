"""What the rest of the process may see of a network: its phase, its commits and its committed state."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from enum import StrEnum

from numpy.typing import ArrayLike

from stream_dsssp.events.alert import Alert
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.tally import Tally

Readings = Sequence[tuple[str, float | None, float]]  # watches, each with its limit and distance


class Phase(StrEnum):
    STANDBY = "standby"  # another worker owns it
    STARTING = "starting"
    RUNNING = "running"
    DISCONNECTED = "disconnected"
    FAILING = (
        "failing"  # Kafka or the registry gives an error that does not pass; retried with growing pauses
    )
    STOPPED = "stopped"  # refused or failed; needs an operator


class NotReadyError(Exception):
    """The network has no committed state to show. The message says why."""


@dataclass(frozen=True, slots=True)
class Commit:
    """One batch, after Kafka accepted it. Times are seconds since the epoch."""

    alerts: Sequence[Alert]
    tally: Tally
    record_times: ArrayLike
    time: float
    watched: int
    unreachable: int
    prunable: int = 0
    active_incidents: int = 0
    planned_incidents: int = 0
    readings: Readings | None = None  # None without --watch-metrics


@dataclass(frozen=True, slots=True)
class Hold:
    """The offsets of an input partition that wait behind an upstream transaction."""

    offsets: range
    since: float  # by the monotonic clock


class LiveNetwork:
    """Written by the batch loop, read by the web layer, always on the event loop."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.phase = Phase.STARTING
        self.reason = "starting"
        self.lag: dict[int, int] = {}
        self.holds: dict[int, Hold] = {}
        self.readings: Readings | None = None
        self.recoveries = 0
        self.checkpoints = 0
        self.checkpoint_bytes = 0
        self.listeners: list[Callable[[Commit], None]] = []
        # The batch loop holds the lock while memory is ahead of Kafka, and clears `processor`
        # before releasing it if the commit failed.
        self.lock = asyncio.Lock()
        self.askers = 0  # who wait for the lock
        self.processor: Processor | None = None

    def enter(self, phase: Phase, reason: str = "") -> None:
        self.phase = phase
        self.reason = reason
        if phase is Phase.STANDBY:
            self.readings = None  # or they would show again at the next takeover

    def announce(self, commit: Commit) -> None:
        self.readings = commit.readings
        for listener in self.listeners:
            listener(commit)

    @asynccontextmanager
    async def committed(self) -> AsyncIterator[Processor]:
        """Hold the processor between two batches. The stream waits meanwhile, so do no I/O inside."""
        self.askers += 1
        try:
            async with self.lock:
                if self.processor is None:
                    raise NotReadyError(self.reason)
                yield self.processor
        finally:
            self.askers -= 1
