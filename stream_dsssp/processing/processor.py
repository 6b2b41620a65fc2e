"""Events in, alerts and rejections out. The service, replay, recovery and the demo all drive this."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from time import perf_counter_ns
from typing import Any, NamedTuple, Protocol

from stream_dsssp.engine.arrays import grown, ints, roomier
from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.engine.checks import require_vertices
from stream_dsssp.engine.engine import COMPILED, Engine, Vertex
from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.alerter import Alerter
from stream_dsssp.processing.alerts import Alert
from stream_dsssp.processing.codec import decode_event
from stream_dsssp.processing.events import Event
from stream_dsssp.processing.tally import Tally
from stream_dsssp.processing.watches import SavedWatch, WatchList

logger = logging.getLogger(__name__)

MOST_KEYING_WARNINGS = 10


class Record(Protocol):
    partition: int
    offset: int
    value: bytes | None


class Outcome(NamedTuple):
    end: int  # the index of the first record not yet processed
    alerts: list[Alert]
    rejections: list[tuple[Any, UpdateError]]


class Processor:
    """One network's engine and watches. Use it from one thread at a time.

    To begin: `configure`, then `start`. To recover: pass what a checkpoint stored (without one,
    `configure` first), `catch_up` on the events since, `remember` the alerts since, `configure`, `start`.
    """

    def __init__(
        self,
        graph: Graph,
        sources: Vertex | Iterable[Vertex],
        *,
        epsilon: float = 0.05,
        network: str = "default",
        routes: bool = False,
        thresholds: str = "auto",
        edges: Iterable[EdgeChange] = (),
        disabled: Iterable[str] = (),
        watches: Iterable[SavedWatch] = (),
    ) -> None:
        self.engine = Engine(graph, sources, epsilon, thresholds=thresholds)
        self.engine._load_changes(edges, disabled)
        self._watches = WatchList(watches)
        self._alerter = Alerter(self.engine, network, routes)
        self._remembered: dict[str, tuple[float | None, float | None]] = {}
        self._has_caught_up = False
        self._tally = Tally()
        self._partition_of = ints(graph.edge_count)  # partition + 1; 0 before the edge's first event
        self._keying_warnings = 0
        self._last_update_at = 0

    def configure(self, watches: Mapping[str, float | None]) -> None:
        """Make these the configured watches, each with its limit or None."""
        require_vertices(self.engine.graph, watches, "watched vertex")
        self._watches.configure(watches)

    def catch_up(self, event: Event) -> None:
        """Apply an event whose alerts are already out. Raises `UpdateError`."""
        vertex: Any = event.vertex
        if event.op == "watch":
            self._watches.request(vertex, event.limit)
        elif event.op == "unwatch":
            self._watches.withdraw(vertex)
        elif self._update(event):
            self._has_caught_up = True

    def remember(self, vertex: str, distance: float | None, limit: float | None = None) -> None:
        """Note an alert that is already out."""
        self._remembered[vertex] = (distance, limit)

    def start(self) -> list[Alert]:
        """The alerts owed at start-up."""
        if self._has_caught_up:
            self.engine._core.restart()
        watches = list(self._watches.active())
        for watch in watches:
            if watch.vertex in self._remembered:
                distance, limit = self._remembered[watch.vertex]
                watch.published = None if limit != watch.limit else math.inf if distance is None else distance
        self._remembered.clear()
        return self._alerter.resume(watches)

    def process(self, event: Event, partition: int = 0, offset: int = 0) -> list[Alert]:
        """Raises `UpdateError` for a rejected event, which changes nothing."""
        try:
            return self._process(event, partition, offset) or []
        except UpdateError as error:
            self._tally.count_rejected(event.op, error.reason)
            raise

    def process_records(
        self, records: Sequence[Record], start: int = 0, max_alerts: int = 10_000, max_seconds: float = 1e9
    ) -> Outcome:
        """Process records from `start` on, stopping after the one that reaches either maximum."""
        stop_at = perf_counter_ns() + round(max_seconds * 1e9)
        alerts: list[Alert] = []
        rejections = []
        end = start
        count = len(records)
        while end < count and len(alerts) < max_alerts and self._last_update_at <= stop_at:
            record = records[end]
            end += 1
            value = record.value
            if value is None:
                self._tally.count_tombstone()
                continue
            event = None
            try:
                event = decode_event(value)
                made = self._process(event, record.partition, record.offset)
            except UpdateError as error:
                self._tally.count_rejected("unknown" if event is None else event.op, error.reason)
                # Its traceback and context would keep the frames and the decoder's buffers alive.
                rejections.append((record, UpdateError(error.reason, error.message)))
            else:
                if made:
                    alerts += made
        return Outcome(end, alerts, rejections)

    def take_tally(self) -> Tally:
        """What happened since the last call."""
        tally, self._tally = self._tally, Tally()
        return tally

    def saved_watches(self) -> list[SavedWatch]:
        return self._watches.saved()

    def watches(
        self, start: int = 0, stop: int | None = None
    ) -> list[tuple[str, float | None, float | None]]:
        """Each watch's vertex, limit and last published distance."""
        chosen = islice(self._watches.active(), start, stop)
        return [(watch.vertex, watch.limit, watch.published) for watch in chosen]

    @property
    def watch_count(self) -> int:
        return len(self._alerter.followed) + len(self._alerter.absent)

    @property
    def unreachable_count(self) -> int:
        return len(self._alerter.unreachable)

    def describe(self) -> str:
        """The start-up line."""
        graph, epsilon = self.engine.graph, self.engine.epsilon
        build = "compiled engine" if COMPILED else "engine NOT compiled, and far slower"
        edges = "directed edges" if graph.directed else "edges"
        promise = f"within {100 * epsilon:g}% (epsilon {epsilon:g})" if epsilon else "exact (epsilon 0)"
        return f"{build}; {graph.vertex_count:,} vertices, {graph.edge_count:,} {edges}; distances {promise}"

    def _process(self, event: Event, partition: int, offset: int) -> list[Alert] | None:
        if event.op == "watch" or event.op == "unwatch":
            return self._change_watch(event, partition, offset)
        self.engine._last_edge = -1
        started = perf_counter_ns()
        changed = self._update(event)
        self._last_update_at = perf_counter_ns()
        self._tally.count_accepted(event.op, changed, self._last_update_at - started)
        if self.engine._last_edge >= 0:
            self._check_keying(self.engine._last_edge, partition, event)
        if self._alerter.absent and event.op == "insert":
            self._alerter.notice_vertex(event.u or "")
            self._alerter.notice_vertex(event.v or "")
        if self.engine._core.tripwires.count:
            return self._alerter.collect(_cause(event, partition, offset))
        return None

    def _update(self, event: Any) -> bool:
        op = event.op
        if op == "increase":
            return self.engine.increase(event.u, event.v, event.weight)
        if op == "delete":
            return self.engine.delete(event.u, event.v)
        if op == "set":
            return self.engine.set(event.u, event.v, event.weight)
        if op == "restore":
            return self.engine.restore(event.u, event.v)
        if op == "insert":
            return self.engine.insert(event.u, event.v, event.weight)
        if op == "disable":
            return self.engine.disable(event.vertex)
        if op == "enable":
            return self.engine.enable(event.vertex)
        raise UpdateError("unknown_op", f"unknown op {quoted(op)}")

    def _change_watch(self, event: Event, partition: int, offset: int) -> list[Alert]:
        vertex: Any = event.vertex
        if event.op == "unwatch":
            self._tally.count_accepted(event.op, self._watches.get(vertex) is not None, -1)
            self._watches.withdraw(vertex)
            self._alerter.forget(vertex)
            return []
        watch = self._watches.request(vertex, event.limit)
        is_new = watch.published is None
        self._tally.count_accepted(event.op, is_new, -1)
        if is_new and vertex not in self.engine:
            logger.warning("watching %s, which is not a vertex of the graph yet", quoted(vertex))
        return self._alerter.follow(watch, _cause(event, partition, offset)) if is_new else []

    def _check_keying(self, edge: int, partition: int, event: Event) -> None:
        if edge >= len(self._partition_of):
            self._partition_of = grown(self._partition_of, roomier(edge))
        earlier = self._partition_of[edge] - 1
        self._partition_of[edge] = partition + 1
        if earlier < 0 or earlier == partition:
            return
        self._tally.split_edges += 1
        if self._keying_warnings < MOST_KEYING_WARNINGS:
            self._keying_warnings += 1
            logger.warning(
                "the edge from %s to %s has events on partitions %d and %d, "
                "so their order is not kept; key events by edge",
                quoted(event.u),
                quoted(event.v),
                earlier,
                partition,
            )


def _cause(event: Event, partition: int, offset: int) -> dict[str, Any]:
    return {"partition": partition, "offset": offset, **event.as_dict()}
