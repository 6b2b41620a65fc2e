"""Reads of committed state, rationed so that no number of clients can starve the stream.

Queries wait in a queue here rather than on the network's lock. One task takes the lock, answers queries
for a few milliseconds and releases it, so a batch never waits longer than that.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import Any, TypeVar

from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.live import LiveNetwork, NotReadyError

T = TypeVar("T")

TURN_SECONDS = 0.005
PATIENCE_SECONDS = 5.0
MAX_WAITING = 1000


class Queries:
    def __init__(self, live: LiveNetwork) -> None:
        self._live = live
        self._waiting: deque[tuple[Callable[[Processor], Any], asyncio.Future[Any]]] = deque()
        self._turns: asyncio.Task[None] | None = None

    async def ask(self, question: Callable[[Processor], T]) -> T:
        """Call `question` between two batches. What it returns must not refer to the processor's state."""
        if self._live.processor is None:
            raise NotReadyError(self._live.reason or self._live.phase.value)
        if len(self._waiting) >= MAX_WAITING:
            raise NotReadyError("too many queries are waiting")
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting.append((question, answer))
        if self._turns is None or self._turns.done():
            self._turns = asyncio.create_task(self._take_turns())
        try:
            return await asyncio.wait_for(answer, PATIENCE_SECONDS)
        except TimeoutError:
            raise NotReadyError("a batch is still waiting for its commit") from None

    def close(self) -> None:
        if self._turns is not None:
            self._turns.cancel()

    async def _take_turns(self) -> None:
        while self._waiting:
            try:
                async with self._live.committed() as processor:
                    self._answer_some(processor)
            except NotReadyError as error:
                while self._waiting:
                    _, answer = self._waiting.popleft()
                    if not answer.done():
                        answer.set_exception(NotReadyError(str(error)))
            await asyncio.sleep(0)

    def _answer_some(self, processor: Processor) -> None:
        deadline = monotonic() + TURN_SECONDS
        while self._waiting and monotonic() < deadline:
            question, answer = self._waiting.popleft()
            if not answer.done():
                try:
                    answer.set_result(question(processor))
                except Exception as error:
                    answer.set_exception(error)
