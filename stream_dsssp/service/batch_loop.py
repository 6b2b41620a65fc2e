"""One network's stream: fetch, process and commit, until it is told to stop or something fails."""

import asyncio
import time
from collections.abc import Callable

from stream_dsssp.service.batch import Batch
from stream_dsssp.service.batcher import Batcher
from stream_dsssp.service.checkpoints.documents import Progress
from stream_dsssp.service.ends import RecordSource, Sink
from stream_dsssp.service.live import LiveNetwork
from stream_dsssp.service.threads import ignore_failure, off_loop

# All in seconds.
IDLE_WAIT, BRIEF_WAIT, ROUND_TRIP = 0.2, 0.01, 0.003
HEAVY_BATCH = 0.02
PROBE_INTERVAL = 2.0


class BatchLoop:
    def __init__(self, live: LiveNetwork, batcher: Batcher, source: RecordSource, sink: Sink) -> None:
        self._live = live
        self._batcher = batcher
        self._source = source
        self._sink = sink
        self._progress = batcher.progress  # as of the last commit; the batcher may be one batch ahead

    async def run(self, stop: asyncio.Event, on_progress: Callable[[], None] = lambda: None) -> None:
        """Returns once `stop` is set or the source needs a restart. Calls `on_progress` while healthy."""
        probed_at = time.monotonic()
        while not stop.is_set() and not self._source.needs_restart:
            await self._sink.between_batches()
            await self._fetch(BRIEF_WAIT if self._sink.is_busy else IDLE_WAIT)
            is_well = self._batcher.seconds_until_due() == 0
            if is_well:
                await self._work(stop)
                probed_at = time.monotonic()
            else:
                await self._sink.when_idle()
            if time.monotonic() - probed_at > PROBE_INTERVAL:
                await self._probe()
                probed_at, is_well = time.monotonic(), not any(self._live.lag.values())
            if is_well and not self._source.is_paused:
                on_progress()

    async def commit(self, batch: Batch) -> None:
        """Nobody hears of a batch until the sink has accepted it."""
        began_at = time.monotonic()
        await self._sink.commit(batch)
        self._batcher.note_commit(time.monotonic() - began_at)
        self.announce(batch)

    def announce(self, batch: Batch) -> None:
        """Tells the source and the network's listeners of a batch that needs no further commit."""
        self._progress, batch.time = batch.progress, time.time()
        self._source.release(
            {number: position.offset for number, position in batch.progress.positions.items()}
        )
        self._live.lag = self._lag(batch.progress)
        self._live.announce(batch)

    async def _probe(self) -> None:
        await self._source.probe()
        self._live.lag = self._lag(self._progress)
        await self._sink.probe()

    async def _fetch(self, wait: float) -> None:
        if not self._batcher.waiting:
            fetched = await self._source.fetch(0.0)
            if not (fetched and self._batcher.is_within_fetch):
                # Those records were read ahead as the last commit began, so ask again for any newer ones.
                wait = ROUND_TRIP if fetched else min(wait, self._batcher.seconds_until_due())
                fetched += await self._source.fetch(wait)
            self._batcher.waiting += fetched

    async def _work(self, stop: asyncio.Event) -> None:
        """Commits one batch. Under a backlog it goes on, until a query, a checkpoint or a stop is waiting."""
        async with self._live.lock:
            try:
                batch: Batch | None = await off_loop(self._batcher.make)
                while batch is not None:
                    must_pause = stop.is_set() or self._live.askers or self._sink.needs_pause
                    if must_pause or not self._has_backlog(batch):
                        return await self.commit(batch)
                    batch = await self._commit_beside_next(batch)
            except BaseException:
                self._live.processor = None  # it holds changes that were not committed
                raise

    def _has_backlog(self, batch: Batch) -> bool:
        """Without a backlog, a batch made ahead would save no time, and would leave out the newest events."""
        is_heavy = bool(self._batcher.waiting) or batch.seconds >= HEAVY_BATCH
        return is_heavy and any(self._lag(batch.progress).values())

    async def _commit_beside_next(self, batch: Batch) -> Batch | None:
        """Commits this batch while the next is made, and returns that one."""
        following = asyncio.create_task(self._make_next(batch.seconds >= HEAVY_BATCH))
        try:
            await self.commit(batch)
            return await following
        finally:
            following.cancel()
            following.add_done_callback(ignore_failure)

    async def _make_next(self, is_heavy: bool) -> Batch | None:
        """While batches are heavy it also fetches for the one after, so the batcher need not wait."""
        batcher = self._batcher
        if not batcher.waiting:
            batcher.waiting += await self._source.fetch(BRIEF_WAIT)
        if batcher.seconds_until_due() > 0:
            return None
        wants_more, making = is_heavy and batcher.wants_more(), off_loop(batcher.make)
        making.add_done_callback(ignore_failure)
        fetched = await self._source.fetch(HEAVY_BATCH) if wants_more else []
        batch = await making
        batcher.waiting += fetched  # not sooner, because the batcher's thread reads it
        return batch

    def _lag(self, progress: Progress) -> dict[int, int]:
        return {
            partition: max(0, self._source.end(partition) - position.offset)
            for partition, position in progress.positions.items()
        }
