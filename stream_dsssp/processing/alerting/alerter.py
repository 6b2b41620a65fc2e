"""Decides when a watch is owed an alert, and makes it.

An alert publishes a length P between the true distance D and the label. The engine keeps the label within
[D, (1 + t) D], for a *tolerance* t. So while the label stays within

    [P (1 + t) / (1 + epsilon), P (1 + epsilon)],

P and D are within a factor 1 + epsilon of each other. The engine tells when the label leaves that band;
until then a watch costs nothing. As t is less than epsilon, D must really have moved by then.

A limit L narrows the band to the labels that prove which side D is on: up to L, or above (1 + t) L. If a
label falls between, the tolerance drops to 0, until every limit is well clear again.
"""

import math
import sys
import time
from operator import attrgetter
from typing import Any

from stream_dsssp.engine.engine import Engine
from stream_dsssp.events.alert import Alert
from stream_dsssp.processing.alerting.watches import Watch

INF = math.inf
LARGEST = sys.float_info.max
SAME_DISTANCE = 1e-9
# Keeps rounding in the labels from ending a watch's quiet.
GRACE = 1e-12
# The share of epsilon that is the engine's tolerance. The rest is the least change worth an alert.
TOLERANCE_SHARE = 0.75
# Scans of the graph to stay exact for, which keeps the two refreshes of a round trip a small part.
STAY_EXACT = 32.0
BY_VERTEX = attrgetter("vertex")


class Alerter:
    def __init__(self, engine: Engine, network: str, routes: bool, only_limits: bool) -> None:
        self.engine = engine
        self.network = network
        self.routes = routes
        self.only_limits = only_limits
        self.stretch = 1.0 + engine.epsilon
        self.followed: dict[int, Watch] = {}
        self.absent: dict[str, Watch] = {}  # watches on vertices that the graph lacks, so far
        self.unreachable: set[str] = set()
        self.due: dict[str, Watch] = {}  # to look at when the step ends, whatever their labels did
        self.is_resuming = False
        self.exact_until = INF  # in scans
        self._set_tolerance(TOLERANCE_SHARE * engine.epsilon)

    def resume(self, watches: list[Watch]) -> None:
        """Follow these from a fresh start, keeping quiet wherever the last alert is still true."""
        self.is_resuming = True
        for watch in watches:
            self.follow(watch)

    def follow(self, watch: Watch) -> None:
        number = watch.number = self.engine.find_vertex(watch.vertex)
        if number >= 0:
            self.followed[number] = watch
            self.absent.pop(watch.vertex, None)
        else:
            self.absent[watch.vertex] = watch
        self.due[watch.vertex] = watch

    def forget(self, vertex: str) -> None:
        number = self.engine.find_vertex(vertex)
        if self.followed.pop(number, None) is not None:
            self.engine.unwatch(number)
        self.absent.pop(vertex, None)
        self.due.pop(vertex, None)
        self.unreachable.discard(vertex)

    def notice_vertex(self, vertex: str | None) -> None:
        """An insert named this vertex, which a watch may be waiting for."""
        if vertex in self.absent:
            self.follow(self.absent[vertex])

    def has_news(self) -> bool:
        return self.engine.has_moved() or len(self.due) > 0 or self.engine.scans() >= self.exact_until

    def collect(self, cause: dict[str, Any] | None) -> list[Alert]:
        """The alerts that the step just ended is owed. Those with a cause are in order of vertex id."""
        due = self._take_due()
        if self._adapt_tolerance(due):
            due |= {watch.vertex: watch for watch in self.followed.values()}
            self.engine.take_moved()
        alerts: list[Alert] = []
        now = time.time_ns() // 1_000_000
        for watch in due.values():
            self._review(watch, cause, now, alerts)
        self.is_resuming = False
        if cause is not None:
            alerts.sort(key=BY_VERTEX)
        return alerts

    def _take_due(self) -> dict[str, Watch]:
        due, self.due = self.due, {}
        for number in self.engine.take_moved():
            watch = self.followed.get(number)
            if watch is not None:
                due[watch.vertex] = watch
        return due

    def _adapt_tolerance(self, due: dict[str, Watch]) -> bool:
        if self.engine.tolerance > 0.0:
            for watch in due.values():
                if self._needs_exact(watch):
                    self._set_tolerance(0.0)
                    return True
        elif self.engine.scans() >= self.exact_until:
            self.exact_until = self.engine.scans() + STAY_EXACT / 4
            for number, watch in self.followed.items():
                distance, limit = self.engine.label(number), watch.ceiling
                if limit is not None and distance / self.stretch < limit < distance * self.stretch:
                    return False
            self._set_tolerance(TOLERANCE_SHARE * self.engine.epsilon)
            return True
        return False

    def _set_tolerance(self, tolerance: float) -> None:
        self.engine.set_tolerance(tolerance)
        is_passing = tolerance == 0.0 and self.engine.epsilon > 0.0
        self.exact_until = self.engine.scans() + STAY_EXACT if is_passing else INF

    def _needs_exact(self, watch: Watch) -> bool:
        number, limit = watch.number, watch.ceiling
        label = self.engine.label(number) if number >= 0 else INF
        if limit is not None and limit < label < self._surely_over(limit):
            return True
        if not self.is_resuming or watch.published is None or label == INF or watch.published == INF:
            return False
        return not self._low(watch.published, None) <= label <= self._high(watch.published, None)

    def _surely_over(self, limit: float) -> float:
        """The least label that proves a distance to be above the limit."""
        tolerance = self.engine.tolerance
        return math.nextafter(limit * (1.0 + tolerance + GRACE) if tolerance else limit, INF)

    def _low(self, published: float, limit: float | None) -> float:
        if published == INF:
            return INF
        low = 0.0 if self.only_limits else published * ((1.0 + self.engine.tolerance) / self.stretch - GRACE)
        return max(low, self._surely_over(limit)) if limit is not None and published > limit else low

    def _high(self, published: float, limit: float | None) -> float:
        if published == INF:
            return INF
        high = LARGEST if self.only_limits else published * (self.stretch + GRACE)
        return min(high, limit) if limit is not None and published <= limit else high

    def _review(self, watch: Watch, cause: dict[str, Any] | None, now: int, alerts: list[Alert]) -> None:
        number, limit, last = watch.number, watch.ceiling, watch.published
        label = self.engine.label(number) if number >= 0 else INF
        published = INF if last is None else last
        if last is None or not self._low(published, limit) <= label <= self._high(published, limit):
            distance = self.engine.length(number) if number >= 0 else INF
            if last is None or self._is_news(distance, published, limit):
                alerts.append(self._alert(watch, number, distance, cause, now))
                watch.published = published = distance
        if published == INF:
            self.unreachable.add(watch.vertex)
        elif self.unreachable:
            self.unreachable.discard(watch.vertex)
        if number >= 0:
            self.engine.watch(number, self._low(published, limit), self._high(published, limit))

    def _is_news(self, distance: float, published: float, limit: float | None) -> bool:
        if (distance == INF) != (published == INF):
            return True
        if limit is not None and (distance > limit) != (published > limit):
            return True
        is_same = distance == published or abs(distance - published) < SAME_DISTANCE * min(
            distance, published
        )
        return not (is_same or self.only_limits)

    def _alert(
        self, watch: Watch, number: int, distance: float, cause: dict[str, Any] | None, now: int
    ) -> Alert:
        previous = watch.published
        if previous is None:
            kind = "initial"
        elif previous == INF:
            kind, previous = "reachable", None
        else:
            kind = "unreachable" if distance == INF else "changed"
        alert = Alert(self.network, watch.vertex, kind, None, previous, self.engine.epsilon, cause, now)
        alert.limit, alert.with_route = watch.limit, self.routes
        graph = self.engine.graph
        alert.unit = graph.unit
        if graph.names is not None and (index := graph.ids.find(watch.vertex)) >= 0:
            alert.name = graph.names[index]
        if distance < INF:
            alert.distance = distance
            alert.source = self.engine.source_of(number, self.routes)
            if self.routes:
                alert.route = self.engine.route_to(number)
        return alert
