"""Runs a network without a broker. Events come from this process, and nothing is stored."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence

from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.batch_loop import BatchLoop
from stream_dsssp.service.batcher import Batcher
from stream_dsssp.service.checkpoints.documents import Position, Progress
from stream_dsssp.service.live import LiveNetwork, NotReadyError, Phase
from stream_dsssp.service.memory_broker import PARTITION, MemoryBroker, Publish, Receipt
from stream_dsssp.service.threads import off_loop


class Standalone:
    def __init__(self, name: str, publish: Publish, *, watch_metrics: bool = False) -> None:
        self.broker = MemoryBroker(publish)
        self.live = LiveNetwork(name)
        self.live.apply_step = self._apply_step
        self._watch_metrics = watch_metrics

    def connect(self, processor: Processor) -> tuple[Batcher, BatchLoop]:
        """Puts a started processor between the broker's two ends."""
        progress = Progress(positions={PARTITION: Position(0)})
        batcher = Batcher(self.live.name, processor, progress, watch_metrics=self._watch_metrics)
        return batcher, BatchLoop(self.live, batcher, self.broker, self.broker)

    async def run(
        self,
        processor: Processor,
        stop: asyncio.Event,
        send_input: Callable[[Callable[[], None]], Awaitable[None]],
    ) -> None:
        """Runs until `stop`. `send_input` runs meanwhile, and calls its argument to admit queries."""
        alerts = await off_loop(lambda: processor.start(None, 1000 * time.time()))
        batcher, loop = self.connect(processor)
        await loop.commit(batcher.without_records(alerts))

        def open_to_queries() -> None:
            self.live.processor = processor
            self.live.enter(Phase.RUNNING)

        streaming = asyncio.create_task(loop.run(stop))
        sending = asyncio.ensure_future(send_input(open_to_queries))
        try:
            await asyncio.wait([streaming, sending], return_when=asyncio.FIRST_COMPLETED)
            if sending.done():
                sending.result()
            await streaming
        finally:
            sending.cancel()
            streaming.cancel()
            self.live.processor = None
            self.live.enter(Phase.STOPPED, "the service is stopping")

    async def _apply_step(self, values: Sequence[bytes]) -> Receipt:
        if self.live.processor is None:
            raise NotReadyError(self.live.reason)
        now = round(1000 * time.time())
        return await self.broker.send([(value, now) for value in values], is_one_step=True)
