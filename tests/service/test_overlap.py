"""Making a batch during a commit helps a backlog, but would delay the events of a light stream."""

import asyncio
import math
from types import SimpleNamespace

import msgpack
import pytest

from stream_dsssp import Graph
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service import batch_loop
from stream_dsssp.service.batch import Records
from stream_dsssp.service.batcher import Batcher
from stream_dsssp.service.checkpoints.documents import Position, Progress
from stream_dsssp.service.ends import RecordSource, Sink
from stream_dsssp.service.live import LiveNetwork

COMMITS = 20


class EndlessStream(RecordSource, Sink):
    """Each fetch brings one record, but the first brings more than a batch takes. There is always a lag."""

    def __init__(self):
        self.offset, self.stop, self.distances, self.overlapped = 0, asyncio.Event(), [], []

    async def fetch(self, wait):
        start, self.offset = self.offset, self.offset + (1 if self.offset else 60)
        events = {at: {"op": "set", "u": "a", "v": "b", "weight": at + 2} for at in range(start, self.offset)}
        records = [
            SimpleNamespace(offset=at, timestamp=1, key=None, value=msgpack.packb(event))
            for at, event in events.items()
        ]
        return [Records(0, records, self.offset)]

    def end(self, partition):
        return self.offset + 1

    async def commit(self, batch):
        others = [task.get_coro().__name__ for task in asyncio.all_tasks()]
        self.overlapped.append("_make_next" in others)
        self.distances += [alert.distance for alert in batch.alerts]
        if len(self.overlapped) == COMMITS:
            self.stop.set()


@pytest.mark.parametrize(("heavy_from", "later_overlaps"), [(math.inf, 0), (0.0, COMMITS - 1)])
async def test_commits_overlap_only_while_there_is_a_backlog(monkeypatch, heavy_from, later_overlaps):
    monkeypatch.setattr(batch_loop, "HEAVY_BATCH", heavy_from)
    processor = Processor(Graph.from_edges([("a", "b", 1)]), "a", epsilon=0)
    processor.configure({"b": None})
    processor.start()
    stream, batcher = EndlessStream(), Batcher("n", processor, Progress(positions={0: Position(0)}))
    await batch_loop.BatchLoop(LiveNetwork("n"), batcher, stream, stream).run(stream.stop)
    assert stream.overlapped[0]
    assert sum(stream.overlapped[1:]) == later_overlaps
    assert stream.distances == list(range(2, 2 + len(stream.distances)))
