"""Decides when a watch is owed an alert, and makes it.

An alert publishes a length P between the true distance D and the label. The label stays within
[D, (1 + epsilon) D], so while it also stays within [P, (1 + epsilon) P], P and D are within a factor
1 + epsilon of each other. The engine trips a wire when the label leaves that band; until then a
watch costs nothing.
"""

import math
import time
from operator import attrgetter
from typing import Any

from stream_dsssp.engine.engine import Engine
from stream_dsssp.processing.alerts import Alert
from stream_dsssp.processing.watches import Watch

INF = math.inf
SAME_DISTANCE = 1e-9
# Keeps rounding in the labels from tripping a wire.
GRACE = 1e-12
BY_VERTEX = attrgetter("vertex")


class Alerter:
    def __init__(self, engine: Engine, network: str, routes: bool) -> None:
        self.engine = engine
        self.core = engine._core
        self.network = network
        self.routes = routes
        self.stretch = 1.0 + engine.epsilon
        self.only_source = engine.sources[0] if len(engine.sources) == 1 else None
        self.followed: dict[int, Watch] = {}
        self.absent: dict[str, Watch] = {}  # watches on vertices that the graph lacks, so far
        self.unreachable: set[str] = set()

    def resume(self, watches: list[Watch]) -> list[Alert]:
        """Follow these from a fresh start, keeping quiet where the last alert can be kept true."""
        ceilings = {}
        for watch in watches:
            number = self.engine._numbering.find(watch.vertex)
            if number >= 0 and watch.published is not None and watch.published < INF:
                ceilings[number] = self.stretch * watch.published
        self.core.fit_labels(ceilings)
        return [alert for watch in watches for alert in self.follow(watch, None)]

    def follow(self, watch: Watch, cause: dict[str, Any] | None) -> list[Alert]:
        number = self.engine._numbering.find(watch.vertex)
        if number >= 0:
            self.followed[number] = watch
            self.absent.pop(watch.vertex, None)
        else:
            self.absent[watch.vertex] = watch
        alerts: list[Alert] = []
        self._review(watch, number, cause, time.time_ns() // 1_000_000, alerts)
        return alerts

    def forget(self, vertex: str) -> None:
        number = self.engine._numbering.find(vertex)
        if self.followed.pop(number, None) is not None:
            self.core.tripwires.disarm(number)
        self.absent.pop(vertex, None)
        self.unreachable.discard(vertex)

    def notice_vertex(self, vertex: str) -> None:
        """An insert named this vertex. If it is new and awaited, its first finite label will trip a wire."""
        number = self.engine._numbering.find(vertex) if vertex in self.absent else -1
        if number >= 0:
            self.followed[number] = self.absent.pop(vertex)
            self.core.tripwires.arm(number, INF, INF)
            self.core.tripwires.check(number, self.core.label(number))

    def collect(self, cause: dict[str, Any]) -> list[Alert]:
        """The alerts for the wires that one event tripped, in order of vertex id."""
        alerts: list[Alert] = []
        now = time.time_ns() // 1_000_000
        for number in self.core.tripwires.take():
            self._review(self.followed[number], number, cause, now, alerts)
        if len(alerts) > 1:
            alerts.sort(key=BY_VERTEX)
        return alerts

    def _review(
        self, watch: Watch, number: int, cause: dict[str, Any] | None, now: int, alerts: list[Alert]
    ) -> None:
        label = self.core.label(number) if number >= 0 else INF
        is_first = watch.published is None
        published = INF if watch.published is None else watch.published
        if is_first or not published * (1.0 - GRACE) <= label <= published * (self.stretch + GRACE):
            distance = self.core.distance(number) if number >= 0 else INF
            is_same = distance == published or abs(distance - published) < SAME_DISTANCE * min(
                distance, published
            )
            if is_first or not is_same:
                alerts.append(self._alert(watch, number, distance, cause, now))
                watch.published = published = distance
        if published == INF:
            self.unreachable.add(watch.vertex)
        elif self.unreachable:
            self.unreachable.discard(watch.vertex)
        if number >= 0:
            self.core.tripwires.arm(number, published * (1.0 - GRACE), published * (self.stretch + GRACE))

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
        alert = Alert(
            self.network,
            watch.vertex,
            kind,
            None,
            previous,
            self.engine.epsilon,
            cause,
            now,
            None,
            watch.limit,
            None,
            self.routes,
        )
        if distance < INF:
            alert.distance = distance
            alert.source = self.only_source or self.engine._numbering.name(self.core.nearest_source(number))
            if self.routes:
                alert.route = self.engine.route(watch.vertex)
        return alert
