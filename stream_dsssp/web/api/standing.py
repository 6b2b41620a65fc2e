"""Standing answers: questions that are asked again in the background whenever committed state changes.

A round of work is never abandoned for a newer commit, or a busy network would never get an answer.
It holds a copy of its network's arrays while it runs. Only the latest answer is kept.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.service.live import LiveNetwork, NotReadyError, Phase
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.api.pacing import POLL_SECONDS, Allowance, JobCancelledError, Pacer
from stream_dsssp.web.api.queries import Queries

logger = logging.getLogger(__name__)

T = TypeVar("T")

# Taking a copy makes a busy stream finish its batches in flight, so rounds begin no more often than this.
BUSY_ROUND_SECONDS = 0.5
# A recovery or a handover need not commit anything, so the task looks for those this often.
CHECK_SECONDS = 1.0
RETRY_SECONDS = 30.0
PATIENCE_SECONDS = 2.0


@dataclass(frozen=True)
class Question(Generic[T]):
    name: str
    answer: Callable[[ExactCopy, Callable[..., None]], T]  # calls its second argument often
    # The answer, if it can be told without a copy.
    shortcut: Callable[[Processor], T | None] = lambda processor: None


@dataclass(frozen=True)
class Dated(Generic[T]):
    value: T
    as_of: float  # when the state was read, in seconds since the epoch
    version: int  # of that state


class Standing(Generic[T]):
    def __init__(
        self, question: Question[T], live: LiveNetwork, queries: Queries, allowance: Allowance
    ) -> None:
        self._question, self._live, self._queries, self._allowance = question, live, queries, allowance
        self._latest: Dated[T] | None = None
        self._version = 0  # counts the changes to committed state
        self._processor_seen: object = None
        # When the first change came that the latest answer lacks, and the same for the round under way.
        self._outdated_at: float | None = None
        self._round_outdated_at: float | None = None
        self._changed, self._answered = asyncio.Event(), asyncio.Event()
        self._cancelled = threading.Event()
        self._task = asyncio.create_task(self._follow())

    def note_change(self, known: T | None = None) -> None:
        """Committed state has changed. If the caller knows the new answer, no work is done."""
        self._version += 1
        now = time.monotonic()
        self._outdated_at = self._outdated_at or now
        self._round_outdated_at = self._round_outdated_at or now
        if known is None:
            self._changed.set()
        else:
            self._cancelled.set()
            self._publish(Dated(known, time.time(), self._version))

    def latest(self) -> Dated[T] | None:
        self._notice_handover()
        return self._latest

    def age(self) -> float:
        """For how many seconds committed state has been ahead of the answer. 0 while it is current."""
        self._notice_handover()
        return 0.0 if self._outdated_at is None else time.monotonic() - self._outdated_at

    async def fresh(self) -> Dated[T]:
        """Waits a little for an answer that covers every commit so far, and then gives the latest one."""
        if self._live.processor is None:
            raise NotReadyError(self._live.reason or self._live.phase.value)
        self._notice_handover()
        wanted = self._version
        with suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE_SECONDS):
                while self._latest is None or self._latest.version < wanted:
                    await self._answered.wait()
        if self._latest is None:
            raise NotReadyError(f"the first answer about {self._question.name} is still being worked out")
        return self._latest

    def close(self) -> None:
        self._cancelled.set()
        self._task.cancel()

    def _notice_handover(self) -> None:
        live = self._live
        if live.phase is Phase.STANDBY:
            self._cancelled.set()
            self._latest = self._outdated_at = self._processor_seen = None
        elif (seen := (id(live.processor), live.recoveries)) != self._processor_seen:
            self._processor_seen = seen
            self.note_change()

    def _publish(self, answer: Dated[T]) -> None:
        self._latest = answer
        self._outdated_at = None if answer.version == self._version else self._round_outdated_at
        self._answered.set()
        self._answered = asyncio.Event()

    async def _follow(self) -> None:
        while True:
            self._notice_handover()
            self._changed.clear()
            if self._outdated_at is None or self._live.processor is None:
                with suppress(TimeoutError):
                    async with asyncio.timeout(CHECK_SECONDS):
                        await self._changed.wait()
                continue
            rest_until = time.monotonic() + BUSY_ROUND_SECONDS
            try:
                async with self._allowance.jobs:
                    rest_until = max(rest_until, await self._answer_once())
            except (NotReadyError, JobCancelledError):
                await asyncio.sleep(POLL_SECONDS)
            except Exception:
                logger.exception("could not work out the %s of %r", self._question.name, self._live.name)
                await asyncio.sleep(RETRY_SECONDS)
            while self._allowance.must_rest(rest_until):  # noqa: ASYNC110 (nothing signals a quiet stream)
                await asyncio.sleep(POLL_SECONDS)

    async def _answer_once(self) -> float:
        """Returns until when a busy stream must then be left alone."""
        state = await self._queries.ask(self._read_state)
        if state is None:
            return 0.0
        cancelled = self._cancelled

        def work() -> tuple[T, float]:
            pacer = Pacer(self._allowance, cancelled)
            return self._question.answer(state.value, pacer.pause), pacer.end_slice()

        value, rest_until = await off_loop(work)
        if not cancelled.is_set():
            self._publish(Dated(value, state.as_of, state.version))
        return rest_until

    def _read_state(self, processor: Processor) -> Dated[ExactCopy] | None:
        """Runs between two batches. None if that was enough to answer."""
        self._notice_handover()
        self._round_outdated_at, self._cancelled = None, threading.Event()
        began_at = time.monotonic()
        if (known := self._question.shortcut(processor)) is not None:
            self._publish(Dated(known, time.time(), self._version))
            return None
        copy = ExactCopy(processor)
        self._allowance.spend(time.monotonic() - began_at)
        return Dated(copy, time.time(), self._version)
