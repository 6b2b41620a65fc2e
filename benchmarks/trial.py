"""One event stream on one graph, timed for us and for NetworKit, with our answers checked."""

import gc
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks.oracle import Oracle, check_engine, check_published
from benchmarks.peer import networkit_rate
from stream_dsssp import Engine, Graph
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.event import Event
from stream_dsssp.processing.processor import Processor

CHECKS = 4


@contextmanager
def stopwatch(seconds: list[float]) -> Iterator[None]:
    # The streams held here are not the contender's garbage to trace.
    gc.collect()
    gc.freeze()
    started = time.perf_counter()
    yield
    seconds.append(time.perf_counter() - started)
    gc.unfreeze()


def calls(engine: Engine, events: Iterable[Event]) -> list[tuple[Callable[..., bool], tuple[Any, ...]]]:
    fields = ((event.op, event.u, event.v, event.weight, event.vertex) for event in events)
    methods: dict[str, Callable[..., bool]] = {}
    return [
        (methods.setdefault(op, getattr(engine, op)), tuple(value for value in values if value is not None))
        for op, *values in fields
    ]


class Trial:
    """Rates are events per second. Building the engine, or NetworKit's first run, is not in them."""

    def __init__(self, graph: Graph, source: str, events: Iterable[Event]) -> None:
        self.graph, self.source, self.events = graph, source, list(events)
        size = math.ceil(len(self.events) / CHECKS)
        self._parts = [self.events[start : start + size] for start in range(0, len(self.events), size)]
        self._oracle = Oracle(graph, source)
        self.dijkstra_seconds = self._oracle.dijkstra_seconds()
        self._steps, self._truths = [], []
        for part in self._parts:
            self._steps += self._oracle.apply(part)
            self._truths.append(self._oracle.distances())

    def run(self, engine: Engine) -> float:
        """Seconds for the whole stream, with one Python call per update."""
        seconds: list[float] = []
        for part, truth in zip(self._parts, self._truths, strict=True):
            prepared = calls(engine, part)
            with stopwatch(seconds):
                for method, arguments in prepared:
                    method(*arguments)
            check_engine(engine, truth)
        return sum(seconds)

    def rate(self, epsilon: float, thresholds: str = "auto") -> float:
        return len(self.events) / self.run(Engine(self.graph, self.source, epsilon, thresholds=thresholds))

    def slowest_update(self, epsilon: float) -> float:
        engine = Engine(self.graph, self.source, epsilon)
        slowest = 0.0
        prepared = calls(engine, self.events)
        with stopwatch([]):
            for method, arguments in prepared:
                started = time.perf_counter()
                method(*arguments)
                slowest = max(slowest, time.perf_counter() - started)
        check_engine(engine, self._truths[-1])
        return slowest

    def processed(self, epsilon: float, watches: dict[str, float | None]) -> tuple[float, list[Alert]]:
        """The processor's rate, and its alerts after the first ones."""
        processor = Processor(self.graph, self.source, epsilon=epsilon)
        processor.configure(watches)
        first, alerts = processor.start(), []
        seconds: list[float] = []
        with stopwatch(seconds):
            for offset, event in enumerate(self.events):
                alerts += processor.process(event, 0, offset)
        latest = {
            alert.vertex: math.inf if alert.distance is None else alert.distance for alert in first + alerts
        }
        truth = self._oracle.by_name()
        check_published(((vertex, latest[vertex]) for vertex in watches), truth, epsilon)
        if any(limit and (latest[v] > limit) != (truth[v] > limit) for v, limit in watches.items()):
            raise SystemExit("WRONG: a last alert is on the wrong side of its limit")
        return len(self.events) / seconds[0], alerts

    def networkit_rate(self, first: int | None = None) -> float:
        """`first` limits it to that many events."""
        return networkit_rate(self.graph, self.source, self._steps[:first], self.dijkstra_seconds)
