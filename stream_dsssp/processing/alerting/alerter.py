"""Decides when a watch needs an alert, and makes it.

A vertex's *label* is the engine's upper bound on its true distance D. An alert publishes a length P between
D and the label. The engine keeps the label within [D, (1 + t) D], for a *tolerance* t.
So while the label stays within

    [P (1 + t) / (1 + epsilon), P (1 + epsilon)],

P and D are within a factor 1 + epsilon of each other. The engine tells when the label leaves that band;
until then a watch costs nothing. As t is less than epsilon, D must really have moved by then.

A limit L narrows the band to the labels that prove which side D is on: up to L, or above (1 + t) L. If a
label falls between, the tolerance drops to 0, until every limit is well clear again.
"""

import math
import sys
from typing import Any

from stream_dsssp.engine.engine import Engine
from stream_dsssp.engine.search import Search
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.processing.alerting.watches import Watch

INF = math.inf
LARGEST = sys.float_info.max
SAME_DISTANCE = 1e-9
# Widens each band a little, so that rounding in the labels alone never causes an alert.
GRACE = 1e-12
# The share of epsilon that is the engine's tolerance. The rest is the least change worth an alert.
TOLERANCE_SHARE = 0.75
# Switching to exact distances and back costs two full solves. To keep that cost small, a search stays exact
# until it has done as much work as this many scans of the graph.
STAY_EXACT = 32

# What a step's alerts share: their `cause`, `timestamp` and `time`.
Occasion = tuple[dict[str, Any] | None, int, int | None]


class Alerter:
    """For the watches that are measured from one search."""

    def __init__(
        self, engine: Engine, network: str, routes: bool, only_limits: bool, unreachable: set[WatchKey]
    ) -> None:
        """`unreachable` is shared among alerters, and each adds and removes its own watches."""
        self.engine = engine
        self.search: Search = None  # type: ignore[assignment]  # None while the graph lacks the source
        self.network = network
        self.epsilon, self.unit, self.names = engine.epsilon, engine.graph.unit, engine.graph.names
        self.routes = routes
        self.only_limits = only_limits
        self.stretch = 1.0 + engine.epsilon
        self.watches: set[WatchKey] = set()
        self.followed: dict[int, Watch] = {}  # those that the graph has, by number
        self.unreachable = unreachable
        self.due: dict[str, Watch] = {}  # to look at when the step ends, whatever their labels did
        self.is_resuming = False  # whether to keep quiet wherever the last alert is still true
        self.tolerance = TOLERANCE_SHARE * engine.epsilon

    def start_on(self, search: Search) -> None:
        self.search = search
        self.engine.set_tolerance(search, self.tolerance)

    def follow(self, watch: Watch) -> None:
        number = watch.number = -1 if self.search is None else self.engine.find_vertex(watch.vertex)
        if number >= 0:
            if number not in self.followed:
                self.engine.follow(number)
            self.followed[number] = watch
        self.watches.add(watch.key)
        self.due[watch.vertex] = watch

    def forget(self, watch: Watch) -> None:
        if self.followed.pop(watch.number, None) is not None:
            self.engine.unfollow(self.search, watch.number)
        watch.number = -1
        self.watches.discard(watch.key)
        self.due.pop(watch.vertex, None)
        self.unreachable.discard(watch.key)

    def collect(self, occasion: Occasion, alerts: list[Alert]) -> None:
        """Adds the alerts for the step that just ended."""
        due, self.due = self.due, {}
        if self.search is not None:
            for number in self.engine.take_moved(self.search):
                watch = self.followed.get(number)
                if watch is not None:
                    due[watch.vertex] = watch
            if self._adapt_tolerance(due):
                due |= {watch.vertex: watch for watch in self.followed.values()}
                self.engine.take_moved(self.search)
        for watch in due.values():
            self._review(watch, occasion, alerts)
        self.is_resuming = False

    def _adapt_tolerance(self, due: dict[str, Watch]) -> bool:
        """Switches to exact distances or back, if it is time to. Returns whether it did."""
        if self.tolerance > 0.0:
            for watch in due.values():
                if self._needs_exact(watch):
                    self._set_tolerance(0.0)
                    self.engine.set_alarm(self.search, STAY_EXACT)
                    return True
        elif self.search.is_alarm_due():
            self.engine.set_alarm(self.search, STAY_EXACT // 4)
            for number, watch in self.followed.items():
                distance, limit = self.engine.label(self.search, number), watch.ceiling
                if limit is not None and distance / self.stretch < limit < distance * self.stretch:
                    return False
            self._set_tolerance(TOLERANCE_SHARE * self.epsilon)
            return True
        return False

    def _set_tolerance(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.engine.set_tolerance(self.search, tolerance)

    def _needs_exact(self, watch: Watch) -> bool:
        number, limit = watch.number, watch.ceiling
        label = self.engine.label(self.search, number) if number >= 0 else INF
        if limit is not None and limit < label < self._surely_over(limit):
            return True
        if not self.is_resuming or watch.published is None or label == INF or watch.published == INF:
            return False
        return not self._low(watch.published, None) <= label <= self._high(watch.published, None)

    def _surely_over(self, limit: float) -> float:
        """The least label that proves a distance to be above the limit."""
        tolerance = self.tolerance
        return math.nextafter(limit * (1.0 + tolerance + GRACE) if tolerance else limit, INF)

    def _low(self, published: float, limit: float | None) -> float:
        if published == INF:
            return INF
        low = 0.0 if self.only_limits else published * ((1.0 + self.tolerance) / self.stretch - GRACE)
        return max(low, self._surely_over(limit)) if limit is not None and published > limit else low

    def _high(self, published: float, limit: float | None) -> float:
        if published == INF:
            return INF
        high = LARGEST if self.only_limits else published * (self.stretch + GRACE)
        return min(high, limit) if limit is not None and published <= limit else high

    def _review(self, watch: Watch, occasion: Occasion, alerts: list[Alert]) -> None:
        number, limit, last = watch.number, watch.ceiling, watch.published
        label = self.engine.label(self.search, number) if number >= 0 else INF
        published = INF if last is None else last
        if last is None or not self._low(published, limit) <= label <= self._high(published, limit):
            distance = self.engine.length(self.search, number) if number >= 0 else INF
            if last is None or self._is_news(distance, published, limit):
                alerts.append(self._alert(watch, number, distance, occasion))
                watch.published = published = distance
        if published == INF:
            self.unreachable.add(watch.key)
        elif self.unreachable:
            self.unreachable.discard(watch.key)
        if number >= 0:
            self.engine.watch(self.search, number, self._low(published, limit), self._high(published, limit))

    def _is_news(self, distance: float, published: float, limit: float | None) -> bool:
        if (distance == INF) != (published == INF):
            return True
        if limit is not None and (distance > limit) != (published > limit):
            return True
        is_same = distance == published or abs(distance - published) < SAME_DISTANCE * min(
            distance, published
        )
        return not (is_same or self.only_limits)

    def _alert(self, watch: Watch, number: int, distance: float, occasion: Occasion) -> Alert:
        vertex, previous, source = watch.vertex, watch.published, watch.source
        if previous is None:
            kind = "initial"
        elif previous == INF:
            kind, previous = "reachable", None
        else:
            kind = "unreachable" if distance == INF else "changed"
        is_pair, length, route, name = source is not None, None, None, None
        if self.names is not None and (index := self.engine.graph.ids.find(vertex)) >= 0:
            name = self.names[index]
        if distance < INF:
            length, source = distance, self.engine.source_of(self.search, number, self.routes)
            route = self.engine.route_to(self.search, number) if self.routes else None
        cause, now, step_time = occasion
        # By position, because keywords are slower.
        return Alert(
            self.network, vertex, kind, length, previous, self.epsilon, cause, now,
            source, watch.limit, route, self.routes, self.unit, name, is_pair, step_time,
        )  # fmt: skip
