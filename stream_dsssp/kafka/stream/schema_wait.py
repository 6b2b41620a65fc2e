"""Fetches a network's input, and holds it back until the schemas that it needs are at hand."""

import asyncio
import logging

from stream_dsssp.kafka.http.registry import Registry
from stream_dsssp.kafka.http.services import ServiceError
from stream_dsssp.kafka.stream.reader import Fetched, Reader
from stream_dsssp.service.live import LiveNetwork, Phase
from stream_dsssp.service.repeating_logs import RepeatingLog

FIRST_PAUSE, LONGEST_PAUSE = 0.25, 5.0


class SchemaWait:
    """The registry is asked in the background, so queries, checkpoints and the clock go on without it."""

    def __init__(
        self, reader: Reader, registry: Registry | None, live: LiveNetwork, notices: RepeatingLog
    ) -> None:
        self.is_paused = False
        self._reader = reader
        self._registry = registry
        self._live = live
        self._notices = notices
        self._held: asyncio.Task[list[Fetched]] | None = None

    async def fetch(self, wait: float) -> list[Fetched]:
        if self._held is None:
            fetched = await self._reader.fetch(wait)
            registry = self._registry
            if registry is None or not (
                frames := {f for one in fetched for f in registry.lacks(one.records)}
            ):
                return fetched
            self._held = asyncio.create_task(self._hold(fetched, registry, frames))
        if not (await asyncio.wait([self._held], timeout=wait))[0]:
            return []
        released, self._held = self._held, None
        return released.result()

    def close(self) -> None:
        if self._held is not None:
            self._held.cancel()

    async def _hold(self, fetched: list[Fetched], registry: Registry, frames: set[bytes]) -> list[Fetched]:
        pause = FIRST_PAUSE
        while True:
            try:
                await registry.learn(frames)
                break
            except ServiceError as error:
                self.is_paused = True
                self._live.enter(Phase.DISCONNECTED if error.retriable else Phase.FAILING, str(error))
                self._notices.now_and_then(f"registry {error.retriable}", f"the stream waits: {error}")
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE)
        if self.is_paused:
            self.is_paused = False
            self._notices.log(logging.INFO, "the schema registry answers, and the stream goes on")
        return fetched
