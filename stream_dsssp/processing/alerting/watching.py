"""Runs a network's watches: the watch list, and one alerter for each source that they are measured from."""

import logging
import math
import time
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

from stream_dsssp.engine.checks import require_vertices
from stream_dsssp.engine.engine import Engine
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.event import Event
from stream_dsssp.events.origin import Origin
from stream_dsssp.events.watch_keys import WatchKey, in_order, in_words, source_and_vertex, watch_key
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_PAIR_SOURCES
from stream_dsssp.memory import spare_bytes
from stream_dsssp.processing.alerting.alerter import Alerter
from stream_dsssp.processing.alerting.watches import SavedWatch, Watch, WatchList

logger = logging.getLogger(__name__)

INF = math.inf
BY_VERTEX = attrgetter("vertex")
NO_SOURCE = "a plain watch is measured from the network's sources, and it has none"


class Answer(NamedTuple):
    """How far a vertex is now. The true distance lies between `lower` and `distance`."""

    distance: float
    lower: float
    upper: float
    source: str | None
    route: list[str] | None


def check_watches(graph: Graph, sources: Collection[str], keys: Collection[WatchKey]) -> None:
    """Raises `InputError` unless a network on this graph can be configured with these watches."""
    pairs = [key for key in keys if not isinstance(key, str)]
    if len(pairs) < len(keys) and not sources:
        raise InputError(f"{NO_SOURCE}; give --source, or make every watch a pair")
    require_vertices(graph, [source_and_vertex(key)[1] for key in keys], "watched vertex")
    pair_sources = dict.fromkeys([pair[0] for pair in pairs])
    require_vertices(graph, pair_sources, "the pair's source")
    if len(pair_sources) > MAX_PAIR_SOURCES:
        raise InputError(f"the pairs have {len(pair_sources):,} sources; the limit is {MAX_PAIR_SOURCES:,}")


class Watching:
    def __init__(
        self, engine: Engine, saved: Iterable[SavedWatch], network: str, routes: bool, only_limits: bool
    ) -> None:
        self.engine = engine
        self.network, self.routes, self.only_limits = network, routes, only_limits
        self.watches = WatchList(saved)
        self.remembered: dict[WatchKey, tuple[float | None, float | None]] = {}
        self.due: dict[Alerter, None] = {}  # those with watches to look at, whatever their labels did
        self._start_afresh()

    def configure(self, limits: Mapping[WatchKey, float | None]) -> None:
        check_watches(self.engine.graph, self.engine.sources, limits)
        sources = len({key[0] for key in limits if not isinstance(key, str)})
        if sources and (shortage := self._memory_shortage(sources)):
            raise InputError(shortage)
        self.watches.configure(limits)

    def resume(self) -> None:
        """Follow every watch from a fresh start, keeping quiet wherever the last alert is still true."""
        for watch in self.watches.active():
            if watch.source is None and not self.engine.sources:
                raise InputError(
                    f"an earlier event watches {quoted(watch.vertex)}, but {NO_SOURCE}; "
                    "start with --source, and send unwatch if that watch should end"
                )
            if watch.key in self.remembered:
                distance, limit = self.remembered[watch.key]
                watch.published = None if limit != watch.limit else INF if distance is None else distance
            alerter = self._follow(watch)
            alerter.is_resuming = True
        self.remembered.clear()

    def resume_after_prune(self, is_started: bool) -> None:
        """A prune renumbers the engine's vertices and drops its searches, so every watch starts again."""
        self._start_afresh()
        if is_started:
            self.resume()

    def apply(self, event: Event, origin: int) -> bool:
        """A `watch` or `unwatch`, of a vertex or a pair. Returns whether anything changed."""
        key = watch_key(event.source, event.vertex or "")
        before, is_ending = self.watches.get(key), event.op.startswith("un")
        is_stored = origin >= Origin.STORED
        if not (is_ending or is_stored):
            self._require_room(event.source)
        if is_ending or before is None or before.limit != event.limit:
            self.remembered.pop(key, None)
        if is_ending:
            self.watches.withdraw(key)
            if before is not None:
                self._forget(before)
            return before is not None
        watch = self.watches.request(key, event.limit)
        if watch.published is not None or is_stored:
            return False
        self._follow(watch)
        if watch.number < 0:
            logger.warning("watching %s, which the graph does not have yet", in_words(key))
        return True

    def notice_vertex(self, vertex: str | None) -> None:
        """An insert named this vertex, which watches may be waiting for."""
        for watch in list(self.waiting.pop(vertex, {}).values()):
            self._follow(watch)

    def has_news(self) -> bool:
        return self.engine.has_news() or len(self.due) > 0

    def collect(self, cause: dict[str, Any] | None, step_time: int | None) -> list[Alert]:
        """The alerts for the step that just ended. Those with a cause are in order of vertex id."""
        due, self.due = self.due, {}
        for search in self.engine.take_news():
            if search in self.by_search:
                due[self.by_search[search]] = None
        alerts: list[Alert] = []
        occasion = cause, time.time_ns() // 1_000_000, step_time
        for alerter in due:
            alerter.collect(occasion, alerts)
        self.new_sources = 0
        if cause is not None and len(alerts) > 1:
            # One source has one watch for each vertex, and sorting by that alone is much quicker.
            alerts.sort(key=BY_VERTEX if len(due) == 1 else _alert_order)
        return alerts

    def listed(self, start: int, stop: int | None) -> list[tuple[WatchKey, float | None, float | None]]:
        chosen = islice(self.watches.active(), start, stop)
        return [(watch.key, watch.limit, watch.published) for watch in chosen]

    def count(self) -> int:
        return sum([len(alerter.watches) for alerter in self.alerters.values()])

    def answer(self, source: str | None, vertex: str, with_route: bool) -> Answer:
        """From the nearest of the network's sources, or from one source in use. Raises `UpdateError`."""
        engine, number = self.engine, self.engine.vertex_number(vertex)
        if source in self.alerters or engine.sources == (source,):
            alerter = self.alerters.get(source) or self.alerters[None]
            return self._answer(alerter.search, number, with_route)
        if source not in engine.sources:
            raise UpdateError(
                "unknown_vertex", f"{quoted(source)} is neither a source nor the source of a pair"
            )
        search = engine.add_search(engine.vertex_number(source))
        try:
            return self._answer(search, number, with_route)
        finally:
            engine.drop_search(search)

    def _answer(self, search: Any, number: int, with_route: bool) -> Answer:
        engine = self.engine
        upper = INF if search is None else engine.label(search, number)
        if upper == INF:
            return Answer(INF, INF, INF, None, None)
        route = engine.route_to(search, number) if with_route else None
        source = engine.source_of(search, number, True)
        return Answer(engine.length(search, number), upper / (1.0 + engine.epsilon), upper, source, route)

    def _start_afresh(self) -> None:
        self.alerters: dict[str | None, Alerter] = {}  # by the pairs' source; None for plain watches
        self.by_search: dict[Any, Alerter] = {}
        self.due = {}
        # The watches that wait for a vertex to be inserted, by that vertex.
        self.waiting: dict[str | None, dict[WatchKey, Watch]] = {}
        self.unreachable: set[WatchKey] = set()
        self.new_sources = 0  # sources added in this step, whose memory is not allocated yet
        self._alerter_for(None)

    def _alerter_for(self, source: str | None) -> Alerter:
        alerter = self.alerters.get(source)
        if alerter is None:
            alerter = Alerter(self.engine, self.network, self.routes, self.only_limits, self.unreachable)
            self.alerters[source] = alerter
            self.new_sources += source is not None
        if alerter.search is None and (source is None or source in self.engine):
            number = -1 if source is None else self.engine.find_vertex(source)
            alerter.start_on(self.engine.main if source is None else self.engine.add_search(number))
            self.by_search[alerter.search] = alerter
        return alerter

    def _follow(self, watch: Watch) -> Alerter:
        alerter = self._alerter_for(watch.source)
        alerter.follow(watch)
        self.due[alerter] = None
        if watch.number < 0:
            lacking = watch.source if alerter.search is None else watch.vertex
            self.waiting.setdefault(lacking, {})[watch.key] = watch
        return alerter

    def _forget(self, watch: Watch) -> None:
        alerter = self.alerters.get(watch.source)
        if alerter is None:
            return
        alerter.forget(watch)
        for end in (watch.source, watch.vertex):
            if self.waiting.get(end, {}).pop(watch.key, None) and not self.waiting[end]:
                del self.waiting[end]
        if watch.source is not None and not alerter.watches:
            del self.alerters[watch.source]
            self.due.pop(alerter, None)
            if self.by_search.pop(alerter.search, None) is not None:
                self.engine.drop_search(alerter.search)

    def _require_room(self, source: str | None) -> None:
        if source is None and not self.engine.sources:
            raise UpdateError("malformed", f"{NO_SOURCE}; use watch_pair")
        if source in self.alerters:
            return
        if len(self.alerters) > MAX_PAIR_SOURCES:
            limit = f"pairs may have {MAX_PAIR_SOURCES:,} distinct sources"
            raise UpdateError("too_large", f"{limit}, and {quoted(source)} would be one more")
        if shortage := self._memory_shortage(self.new_sources + 1):
            raise UpdateError("too_large", f"{quoted(source)} cannot be a source: {shortage}")

    def _memory_shortage(self, sources: int) -> str | None:
        spare = spare_bytes()
        if sources * self.engine.search_bytes() > spare:
            self.engine.finish_step()  # until the graph is folded, the estimate is several times too high
        needed = sources * self.engine.search_bytes()
        if needed <= spare:
            return None
        return (
            f"the pairs' new sources ({sources:,}) need about {needed / 1e6:,.0f} MB of memory, "
            f"and this process has {max(spare, 0) / 1e6:,.0f} MB to spare; "
            "share the sources among several networks and workers"
        )


def _alert_order(alert: Alert) -> tuple[str, str]:
    return in_order(alert.key)
