"""A real processor behind a LiveNetwork, driven by a test instead of by Kafka."""

import json
import time
from types import SimpleNamespace

from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.live import Commit, LiveNetwork, Phase

SQUARE = Graph.from_edges([("a", "b", 4), ("b", "c", 5), ("a", "d", 6), ("d", "c", 6.5)])


class Stage:
    def __init__(self, graph=SQUARE, sources="a", watches=None, *, name="default", risks=None, **options):
        self.live = LiveNetwork(name)
        self.live.risk_options = risks
        self.processor = Processor(graph, sources, network=name, **options)
        self.processor.configure({"c": 10.0} if watches is None else watches)

    def start(self):
        self.live.processor = self.processor
        self.live.enter(Phase.RUNNING)
        self.announce(self.processor.start())

    def apply(self, *events, partition=0):
        """Events are mappings, raw bytes, or None for a tombstone."""
        values = [json.dumps(event).encode() if isinstance(event, dict) else event for event in events]
        records = [SimpleNamespace(offset=n, value=v) for n, v in enumerate(values)]
        return self.processor.process_records(partition, records, max_alerts=10**9).alerts

    def announce(self, alerts, record_times=(), now=None):
        processor = self.processor
        self.live.announce(
            Commit(
                alerts=alerts,
                tally=processor.take_tally(),
                record_times=record_times,
                time=now or time.time(),
                watched=processor.watch_count,
                unreachable=processor.unreachable_count,
                planned_incidents=sum(not entry.is_active for entry in processor.incidents.schedule),
            )
        )

    async def commit(self, *events, partition=0):
        async with self.live.lock:
            arrived = [time.time()] * len(events)
            alerts = self.apply(*events, partition=partition)
            self.announce(alerts, arrived)
        return alerts


def edge(op, u, v, weight=None):
    return {"op": op, "u": u, "v": v} | ({} if weight is None else {"weight": weight})
