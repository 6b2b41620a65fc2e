"""Holds a stream of alerts to every clause of the promise, after every event."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from stream_dsssp.errors import quoted
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.events import Event
from stream_dsssp.simulation.mirror import Mirror

INF = math.inf
# Two sums of the same weights may differ in their last digits.
ROUNDING = 1 + 2e-9
NO_CHANGE = 1e-9

AlertFields = Mapping[str, Any]


class BrokenPromise(Exception):
    """The message names the vertex and the clause."""


class Verifier:
    """Call `start`, then `check` or `check_rejected` for each event, then `finish`. Alerts are maps."""

    def __init__(
        self,
        graph: Graph,
        sources: Iterable[str],
        epsilon: float,
        watches: Mapping[str, float | None],
        *,
        routes: bool = False,
    ) -> None:
        self.worst_ratio = 1.0  # between a latest alert and the truth, in either direction
        self._mirror = Mirror(graph, sources)
        self._stretch = (1 + epsilon) * ROUNDING
        self._routes = routes
        self._limits = dict(watches)
        self._latest: dict[str, float] = {}

    def start(self, alerts: Iterable[AlertFields]) -> None:
        for alert in alerts:
            _require(alert["cause"] is None, alert["vertex"], "has a start-up alert with a cause")
            self._check_alert(alert)
        self._check_latest(self._limits)

    def check(self, event: Event, alerts: Iterable[AlertFields]) -> None:
        if not self._mirror.accepts(event):
            raise BrokenPromise("the event should have been rejected")
        moved = self._mirror.apply(event)
        vertex = event.vertex or ""
        if event.op == "watch":
            if self._limits.get(vertex) != event.limit:
                self._latest.pop(vertex, None)
            self._limits[vertex] = event.limit
            moved.add(vertex)
        elif event.op == "unwatch":
            self._limits.pop(vertex, None)
            self._latest.pop(vertex, None)
        for alert in alerts:
            names_event = event.as_dict().items() <= (alert["cause"] or {}).items()
            _require(names_event, alert["vertex"], "has an alert that names another cause")
            self._check_alert(alert)
        self._check_latest(moved)

    def check_rejected(self, event: Event) -> None:
        if self._mirror.accepts(event):
            raise BrokenPromise("the event is valid, and was rejected")

    def finish(self) -> None:
        self._check_latest(self._mirror.audit())

    def _check_latest(self, vertices: Iterable[str]) -> None:
        for vertex in sorted(v for v in vertices if v in self._limits):
            _require(vertex in self._latest, vertex, "has no initial alert")
            latest, truth = self._latest[vertex], self._mirror.distance(vertex)
            low, high = sorted((latest, truth))
            if low != high:
                _require(
                    high < INF and high <= low * self._stretch,
                    vertex,
                    f"is at {truth!r}, but its latest alert says {latest!r}",
                )
                self.worst_ratio = max(self.worst_ratio, high / low)

    def _check_alert(self, alert: AlertFields) -> None:
        vertex = alert["vertex"]
        _require(vertex in self._limits, vertex, "has an alert but is not watched")
        truth = self._mirror.distance(vertex)
        distance = INF if alert["distance"] is None else alert["distance"]
        _require(
            (alert["distance"] is None) == (truth == INF)
            and truth / ROUNDING <= distance <= truth * self._stretch,
            vertex,
            f"is at {truth!r}, but the alert says {distance!r}",
        )
        self._check_history(alert, distance)
        limit = self._limits[vertex]
        breached = None if limit is None else distance > limit
        _require(alert.get("breached") is breached, vertex, f"has an alert whose breached is not {breached}")
        if distance == INF:
            has_no_way = alert.get("source") is None and alert.get("route") is None
            _require(has_no_way, vertex, "is unreachable, but the alert has a source or a route")
        else:
            self._check_way(alert, distance * ROUNDING)
        self._latest[vertex] = distance
        self._check_latest([vertex])

    def _check_history(self, alert: AlertFields, distance: float) -> None:
        vertex = alert["vertex"]
        previous = self._latest.get(vertex)
        if previous is None:
            kind = "initial"
        else:
            is_repeat = distance == previous or abs(distance - previous) < NO_CHANGE * min(distance, previous)
            _require(not is_repeat, vertex, f"has an alert that repeats the distance {previous!r}")
            kind = "reachable" if previous == INF else "unreachable" if distance == INF else "changed"
        _require(alert["kind"] == kind, vertex, f"has an alert whose kind is not {kind}")
        expected = None if previous == INF else previous
        _require(alert["previous"] == expected, vertex, f"has an alert whose previous is not {expected!r}")

    def _check_way(self, alert: AlertFields, longest: float) -> None:
        vertex, source, mirror = alert["vertex"], alert["source"], self._mirror
        _require(source in mirror.sources, vertex, "has an alert whose source is not a source")
        if self._routes:
            route = alert.get("route") or [None]
            _require(
                (route[0], route[-1]) == (source, vertex), vertex, "has no route from the alert's source"
            )
            length = sum(mirror.weight(u, v) for u, v in pairwise(route))
            _require(length <= longest, vertex, f"has a route of length {length!r}, longer than its distance")
        elif len(mirror.sources) > 1:
            _require(mirror.reaches(source, vertex, longest), vertex, "is farther from the alert's source")


def _require(holds: bool, vertex: str, otherwise: str) -> None:
    if not holds:
        raise BrokenPromise(f"{quoted(vertex)} {otherwise}")
