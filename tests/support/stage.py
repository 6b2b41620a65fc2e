"""The service of `stream-dsssp serve` in this process, with a test in place of its batch loop's timing."""

import asyncio
import json
import time
from types import SimpleNamespace

from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.live import Phase
from stream_dsssp.service.standalone import Standalone

SQUARE = Graph.from_edges([("a", "b", 4), ("b", "c", 5), ("a", "d", 6), ("d", "c", 6.5)])


class Stage:
    """Nothing runs in the background, so the clock moves only when a test commits or ticks."""

    def __init__(
        self,
        graph=SQUARE,
        sources="a",
        watches=None,
        *,
        name="default",
        risks=None,
        accepts_events=False,
        watch_metrics=False,
        **options,
    ):
        self._published = []
        self._service = Standalone(name, self._publish, watch_metrics=watch_metrics)
        self.live = self._service.live
        self.live.risk_options = risks
        self.live.apply_step = self._apply_step if accepts_events else None
        self.processor = Processor(graph, sources, network=name, **options)
        self.processor.configure({"c": 10.0} if watches is None else watches)

    def start(self):
        alerts = self.processor.start()
        self._batcher, self._loop = self._service.connect(self.processor)
        self.live.processor = self.processor
        self.live.enter(Phase.RUNNING)
        self.announce(alerts)

    async def commit(self, *events, partition=0):
        """Takes the events through the batcher and the sink, and returns the alerts. Each event is a step."""
        if partition:  # the broker in memory has only partition 0
            self.announce(alerts := self.apply(*events, partition=partition))
            return alerts
        self._published = []
        await self._send(_encoded(events), is_one_step=False)
        return self._published

    def apply(self, *events, partition=0):
        """Changes the processor without a commit."""
        records = [SimpleNamespace(offset=n, timestamp=0, value=v) for n, v in enumerate(_encoded(events))]
        return self.processor.process_records(partition, records, max_alerts=10**9).alerts

    def announce(self, alerts, record_times=(), now=None):
        batch = self._batcher.without_records(alerts)
        batch.record_times, batch.time = record_times, now or time.time()
        self.live.announce(batch)

    async def _apply_step(self, values):
        return await self._send(values, is_one_step=True)

    async def _send(self, values, is_one_step):
        broker, now = self._service.broker, round(1000 * time.time())
        async with self.live.lock:
            lag = self.live.lag  # which a test may have set
            sending = asyncio.create_task(
                broker.send([(one, now) for one in values], is_one_step=is_one_step)
            )
            await asyncio.sleep(0)
            self._batcher.waiting += await broker.fetch(0)
            while self._batcher.waiting:
                await self._loop.commit(self._batcher.make())
            self.live.lag = lag
            return await sending

    async def _publish(self, alerts):
        self._published += alerts


def _encoded(events):
    """Events are mappings, raw bytes, or None for a tombstone."""
    return [json.dumps(event).encode() if isinstance(event, dict) else event for event in events]


def edge(op, u, v, weight=None):
    return {"op": op, "u": u, "v": v} | ({} if weight is None else {"weight": weight})
