"""What the rest of the process may see of a network: its phase, its commits and its committed state."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from enum import StrEnum

from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.risks import RiskOptions
from stream_dsssp.service.batch import Batch, Readings
from stream_dsssp.service.memory_broker import Receipt


class Phase(StrEnum):
    STANDBY = "standby"  # another worker owns it
    STARTING = "starting"
    RUNNING = "running"
    DISCONNECTED = "disconnected"
    FAILING = "failing"  # an error persists, and the network tries again with growing pauses
    STOPPED = "stopped"  # refused or failed; needs an operator


class NotReadyError(Exception):
    """The network has no committed state to show. The message says why."""


@dataclass(frozen=True, slots=True)
class Hold:
    """The offsets of an input partition that wait behind an upstream transaction."""

    offsets: range
    since: float  # by the monotonic clock


class LiveNetwork:
    """Written by the batch loop, read by the web layer, always on the event loop."""

    def __init__(self, name: str, risk_options: RiskOptions | None = None) -> None:
        self.name = name
        self.risk_options = risk_options  # None without --risks
        # Applies encoded events as one step. It is None under `run`, where events come only through Kafka.
        self.apply_step: Callable[[Sequence[bytes]], Awaitable[Receipt]] | None = None
        self.phase = Phase.STARTING
        self.reason = "starting"
        self.lag: dict[int, int] = {}
        self.holds: dict[int, Hold] = {}
        self.readings: Readings | None = None
        self.recoveries = 0
        self.checkpoints = 0
        self.checkpoint_bytes = 0
        self.listeners: list[Callable[[Batch], None]] = []
        # The batch loop holds the lock while the processor has changes that are not committed. If the
        # commit fails, it clears `processor` before it releases the lock.
        self.lock = asyncio.Lock()
        self.askers = 0  # how many queries hold the lock or wait for it
        self.processor: Processor | None = None

    @property
    def accepts_events(self) -> bool:
        return self.apply_step is not None

    def enter(self, phase: Phase, reason: str = "") -> None:
        self.phase = phase
        self.reason = reason
        if phase is Phase.STANDBY:
            self.readings = None  # or they would show again at the next takeover

    def announce(self, batch: Batch) -> None:
        self.readings = batch.readings
        for listener in self.listeners:
            listener(batch)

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
