"""A network's engine, conditions and watches, and what an event does to them. `Processor` adds steps."""

import logging
import math
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any

from stream_dsssp.engine.checks import require_vertices
from stream_dsssp.engine.engine import COMPILED, Engine
from stream_dsssp.errors import quoted
from stream_dsssp.events.event import Event
from stream_dsssp.processing.alerting.alerter import Alerter
from stream_dsssp.processing.alerting.watches import SavedWatch, WatchList
from stream_dsssp.processing.conditions.conditions import Conditions
from stream_dsssp.processing.conditions.snapshot import Saved

logger = logging.getLogger(__name__)

INF = math.inf


class NetworkState:
    def __init__(
        self,
        engine: Engine,
        alerting: tuple[str, bool, bool],
        saved: Saved,
        watches: Iterable[SavedWatch],
        clock: float,
    ) -> None:
        """`alerting` holds the rest of `Alerter`'s arguments."""
        self._alerting = alerting
        self._watches = WatchList(watches)
        self.remembered: dict[str, tuple[float | None, float | None]] = {}
        self.engine = engine
        self.conditions = Conditions(engine, clock)
        self.incidents = self.conditions.incidents
        self.conditions.load(saved)
        self._alerter = Alerter(engine, *alerting)

    def configure(self, watches: Mapping[str, float | None]) -> None:
        """Make these the configured watches, each with its limit or None."""
        require_vertices(self.engine.graph, watches, "watched vertex")
        self._watches.configure(watches)

    def catch_up(self, event: Event, partition: int, offset: int, rejected: Collection[int] | None) -> None:
        """Apply a stored event in silence, but for its `rejected` members. With None, judge it again."""
        if event.member_count() < 0:
            is_stored = rejected is not None or event.op in ("watch", "insert")  # format 1 refused neither
            self._apply(event, partition if is_stored else -1, offset, is_stored)
        for index in range(event.member_count()):
            if rejected is not None and index not in rejected:
                self._apply(event.member(index), partition, offset, True)

    def catch_up_to(self, time: float) -> None:
        while self.incidents.next_due() <= time:
            self.incidents.take_due()
        self.incidents.clock = time

    def remember(self, vertex: str, distance: float | None, limit: float | None = None) -> None:
        """Note an alert that is already out."""
        self.remembered[vertex] = (distance, limit)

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

    @property
    def prunable_count(self) -> int:
        return self.engine.stats()["prunable_edges"] + self.conditions.removed_links

    def describe(self) -> str:
        """The start-up line."""
        graph, epsilon = self.engine.graph, self.engine.epsilon
        build = "compiled engine" if COMPILED else "engine NOT compiled, and far slower"
        edges = "directed edges" if graph.directed else "edges"
        way = ", to the sources" if self.engine.reverse else ""
        promise = f"within {100 * epsilon:g}% (epsilon {epsilon:g})" if epsilon else "exact (epsilon 0)"
        size = f"{graph.vertex_count:,} vertices, {graph.edge_count:,} {edges}"
        return f"{build}; {size}; distances {promise}{way}"

    def _resume(self) -> None:
        watches = list(self._watches.active())
        for watch in watches:
            if watch.vertex in self.remembered:
                distance, limit = self.remembered[watch.vertex]
                watch.published = None if limit != watch.limit else INF if distance is None else distance
        self.remembered.clear()
        self._alerter.resume(watches)

    def _apply(self, event: Event, partition: int, offset: int, is_stored: bool) -> bool:
        op = event.op
        if op == "watch" or op == "unwatch":
            return self._change_watch(event, is_stored)
        if op == "prune":
            return self._prune()
        has_changed = self.conditions.apply(event, partition, offset, is_stored)
        if self._alerter.absent and op == "insert":
            self._alerter.notice_vertex(event.u)
            self._alerter.notice_vertex(event.v)
        return has_changed

    def _change_watch(self, event: Event, is_stored: bool) -> bool:
        vertex: Any = event.vertex
        before = self._watches.get(vertex)
        if event.op == "unwatch" or before is None or before.limit != event.limit:
            self.remembered.pop(vertex, None)
        if event.op == "unwatch":
            self._watches.withdraw(vertex)
            self._alerter.forget(vertex)
            return before is not None
        watch = self._watches.request(vertex, event.limit)
        if watch.published is not None or is_stored:
            return False
        if vertex not in self.engine:
            logger.warning("watching %s, which is not a vertex of the graph yet", quoted(vertex))
        self._alerter.follow(watch)
        return True

    def _prune(self) -> bool:
        if not self.conditions.prune():
            return False
        self._alerter = Alerter(self.engine, *self._alerting)
        self._alerter.resume(list(self._watches.active()))
        return True
