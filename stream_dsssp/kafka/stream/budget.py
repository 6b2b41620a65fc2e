"""The memory that a worker spends on input, shared among its networks so that no backlog can add to it.

Records count from when they are unpacked until they are committed. A producer's batch is unpacked whole
and its size is known only afterwards, so the networks unpack one at a time, and only while the budget has
room. The worker then exceeds it by one batch at most.

Kafka sends no less than a producer's batch, so each network may also hold two packed batches from each
broker, whatever its share. A network's share grows while the others are idle.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

UNPACKED_BYTES, PACKED_BYTES = 48 << 20, 32 << 20
# One part is being committed, one is being processed, and one waits.
PARTS = 3
# A network that has freed nothing for so long, as when its registry is away, must not hold up the others.
STUCK_AFTER = 5.0
LOOK_AGAIN_AFTER = 0.005
# A recovery reads records in the order of the stored batches, so it cannot keep to a share.
MAX_RECOVERIES = 4


class Budget:
    def __init__(self, unpacked_bytes: int | None = None) -> None:
        self.unpacked_bytes = unpacked_bytes or UNPACKED_BYTES
        self.shares: set[Share] = set()
        self.unpacking = asyncio.Lock()
        self.recovering = asyncio.Semaphore(MAX_RECOVERIES)

    @contextmanager
    def share(self) -> Iterator["Share"]:
        share = Share(self)
        self.shares.add(share)
        try:
            yield share
        finally:
            self.shares.remove(share)

    @property
    def is_spent(self) -> bool:
        recently = time.monotonic() - STUCK_AFTER
        return sum(share.held for share in self.shares if share.changed_at > recently) >= self.unpacked_bytes


class Share:
    """One network's part of the budget. It grows while the other networks are idle."""

    def __init__(self, budget: Budget) -> None:
        self.held = 0
        self.changed_at = -math.inf
        self.is_waiting = False
        self._budget = budget

    @property
    def fetch_bytes(self) -> int:
        """For one fetch from all brokers together. The next is fetched while this one is unpacked."""
        return PACKED_BYTES // (2 * max(1, len(self._budget.shares)))

    @property
    def room(self) -> int:
        """How many bytes to unpack next. Zero or less means that this network must wait."""
        others = [share for share in self._budget.shares if share is not self]
        busy = sum(bool(share.held or share.is_waiting) for share in others)
        # While some networks are idle, one more share is kept free for the first of them to wake.
        size = self._budget.unpacked_bytes // (1 + min(busy + 1, len(others)))
        return min(size // PARTS, size - self.held)

    @property
    def must_wait(self) -> bool:
        return self._budget.unpacking.locked() or self._budget.is_spent

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """The networks unpack in the order in which they asked."""
        self.is_waiting = True
        try:
            async with self._budget.unpacking:
                while self._budget.is_spent:  # noqa: ASYNC110 (time alone can end it)
                    await asyncio.sleep(LOOK_AGAIN_AFTER)
                yield
        finally:
            self.is_waiting = False

    def add(self, size: int) -> None:
        """A negative size frees memory."""
        self.held += size
        self.changed_at = time.monotonic()
