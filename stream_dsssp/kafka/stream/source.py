"""The batch loop's source on Kafka: a network's input topic."""

import asyncio
import logging
import time
from collections.abc import Mapping

from stream_dsssp.kafka.http.registry import Registry
from stream_dsssp.kafka.http.services import ServiceError
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.service.batch import Records
from stream_dsssp.service.ends import RecordSource
from stream_dsssp.service.live import Hold, LiveNetwork, Phase
from stream_dsssp.service.repeating_logs import RepeatingLog

# All in seconds.
FIRST_PAUSE, LONGEST_PAUSE = 0.25, 5.0
LONG_HOLD = 10.0


class KafkaSource(RecordSource):
    """Holds records back until the registry has given their schemas.

    The registry is asked in the background, so queries, checkpoints and the clock go on while it is away.
    """

    def __init__(
        self, reader: Reader, registry: Registry | None, live: LiveNetwork, log: RepeatingLog
    ) -> None:
        self._reader = reader
        self._registry = registry
        self._live = live
        self._log = log
        self._is_registry_away = False
        self._awaiting_schemas: asyncio.Task[list[Records]] | None = None

    @property
    def is_paused(self) -> bool:
        return self._is_registry_away

    @property
    def needs_restart(self) -> bool:
        """Only a recovery can take on new partitions."""
        return self._reader.has_new_partitions()

    async def fetch(self, wait: float) -> list[Records]:
        if self._awaiting_schemas is None:
            fetched = await self._reader.fetch(wait)
            if (registry := self._registry) is None:
                return fetched
            unknown = {schema for one in fetched for schema in registry.lacks(one.records)}
            if not unknown:
                return fetched
            self._awaiting_schemas = asyncio.create_task(self._after_schemas(fetched, registry, unknown))
        if not (await asyncio.wait([self._awaiting_schemas], timeout=wait))[0]:
            return []
        finished, self._awaiting_schemas = self._awaiting_schemas, None
        return finished.result()

    def release(self, offsets: Mapping[int, int]) -> None:
        self._reader.release(offsets)
        self._measure_holds()

    def end(self, partition: int) -> int:
        return self._reader.last_seen_end(partition)

    async def probe(self) -> None:
        await self._reader.ends()
        self._measure_holds()

    def close(self) -> None:
        self._reader.close()
        if self._awaiting_schemas is not None:
            self._awaiting_schemas.cancel()

    async def _after_schemas(
        self, fetched: list[Records], registry: Registry, unknown: set[bytes]
    ) -> list[Records]:
        pause = FIRST_PAUSE
        while True:
            try:
                await registry.learn(unknown)
                break
            except ServiceError as error:
                self._is_registry_away = True
                self._live.enter(Phase.DISCONNECTED if error.retriable else Phase.FAILING, str(error))
                self._log.now_and_then(f"registry {error.retriable}", f"processing is paused: {error}")
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE)
        if self._is_registry_away:
            self._is_registry_away = False
            self._log.log(logging.INFO, "the schema registry answers again, so processing resumes")
        return fetched

    def _measure_holds(self) -> None:
        """Counts the records behind a producer's open transaction, since the lag does not include them."""
        now, before, self._live.holds = time.monotonic(), self._live.holds, {}
        for partition in range(len(self._reader.partitions)):
            if offsets := self._reader.held_back(partition):
                is_same = partition in before and before[partition].offsets.start == offsets.start
                since = before[partition].since if is_same else now
                self._live.holds[partition] = Hold(offsets, since)
                if now - since >= LONG_HOLD:
                    self._log.now_and_then(
                        "hold",
                        f"{len(offsets):,} records wait behind a producer's transaction, open for "
                        f"{now - since:.0f} s at partition {partition}, offset {offsets.start} of "
                        f"{self._reader.topic!r}",
                    )
