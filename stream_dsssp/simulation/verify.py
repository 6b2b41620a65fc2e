"""Holds a stream of alerts to every clause of the promise, after every step."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.events.event import Event
from stream_dsssp.events.members import MembersError
from stream_dsssp.graph.graph import Graph
from stream_dsssp.simulation.mirror import Mirror
from stream_dsssp.simulation.situation import Situation

INF = math.inf
# Two sums of the same weights may differ in their last digits.
ROUNDING = 1 + 2e-9
NO_CHANGE = 1e-9
# A distance is over its limit once it is past this multiple of it, give or take the order of a sum.
OVER, PERHAPS_OVER, SURELY_OVER = 1 + 1e-13, 1 + 5e-14, 1 + 2e-13

AlertFields = Mapping[str, Any]


class BrokenPromise(Exception):
    """The message names the vertex and the clause."""


class Verifier:
    """Call `start`; for each step, `take` its events and `check` its alerts; then `finish`."""

    def __init__(
        self,
        graph: Graph,
        sources: Iterable[str],
        epsilon: float,
        watches: Mapping[str, float | None],
        *,
        routes: bool = False,
        alert_on: str = "changes",
        reverse: bool = False,
    ) -> None:
        self.worst_ratio = 1.0  # between a latest alert and the truth, in either direction
        self._situation = Situation(graph)
        self._mirror = Mirror(graph, sources, reverse)
        self._step = -1 if reverse else 1
        self._stretch = (1 + epsilon) * ROUNDING
        self._routes = routes
        self._limits = dict(watches)
        self._latest: dict[str, float] = {}
        self._only_limits = alert_on == "limits"
        self._names_links = graph.links is not None
        self._last_event: Event | None = None
        self._newly_watched: set[str] = set()

    def start(self, alerts: Iterable[AlertFields]) -> None:
        for alert in alerts:
            _require(alert["cause"] is None, alert["vertex"], "has a start-up alert with a cause")
            self._check_alert(alert)
        self._check_latest(self._limits)

    def take(self, event: Event, error: UpdateError | None = None) -> None:
        """An event, and the rejection that it met, if any."""
        if event.member_count() < 0:
            self._take_one(event, error is not None, "the event")
        rejected = set(error.failures.indexes) if isinstance(error, MembersError) else set()
        for index in range(event.member_count()):
            try:
                member = event.member(index)
            except UpdateError:
                if index not in rejected:
                    raise BrokenPromise(f"member {index} should have been rejected") from None
            else:
                self._take_one(member, index in rejected, f"member {index}")
        if len(rejected) < event.member_count() or (error is None and event.member_count() < 0):
            self._last_event = event

    def check(self, alerts: Iterable[AlertFields], clock: float | None = None) -> None:
        """The alerts of a step that has ended. `clock` is the time by which incidents are judged."""
        if clock is not None:
            self._situation.clock = clock
        moved = self._mirror.follow(*self._situation.take_changes()) | self._newly_watched
        alerted = set()
        for alert in alerts:
            _require(alert["vertex"] not in alerted, alert["vertex"], "has two alerts for one step")
            alerted.add(alert["vertex"])
            _require(
                self._is_cause(alert["cause"] or {}), alert["vertex"], "has an alert that names another cause"
            )
            self._check_alert(alert)
        self._check_latest(moved)
        self._last_event, self._newly_watched = None, set()

    def finish(self, clock: float | None = None) -> None:
        self.check((), clock)
        self._check_latest(self._mirror.audit())

    def _take_one(self, event: Event, was_rejected: bool, what: str) -> None:
        if self._situation.apply(event) == was_rejected:
            verdict = "is valid, and was rejected" if was_rejected else "should have been rejected"
            raise BrokenPromise(f"{what} {verdict}")
        vertex = event.vertex or ""
        if event.op == "watch":
            if self._limits.get(vertex) != event.limit:
                self._latest.pop(vertex, None)
            self._limits[vertex] = event.limit
            self._newly_watched.add(vertex)
        elif event.op == "unwatch":
            self._limits.pop(vertex, None)
            self._latest.pop(vertex, None)

    def _is_cause(self, cause: Mapping[str, Any]) -> bool:
        event = self._last_event
        if event is None or "phase" in cause:
            return cause.get("op") == "incident" and cause.get("phase") in ("start", "end")
        names = ["op", "id"]
        if event.member_count() < 0:
            names += ["u", "v", "weight", "speed", "vertex", "limit", *["link"] * self._names_links]
        return all(cause.get(name) == getattr(event, name) for name in names)

    def _check_latest(self, vertices: Iterable[str]) -> None:
        for vertex in sorted(v for v in vertices if v in self._limits):
            _require(vertex in self._latest, vertex, "has no initial alert")
            latest, truth = self._latest[vertex], self._mirror.distance(vertex)
            low, high = sorted((latest, truth))
            limit = self._limits[vertex]
            if limit is not None and (latest > limit * OVER) != (truth > limit * OVER):
                is_rounding = limit * PERHAPS_OVER < truth <= limit * SURELY_OVER
                _require(
                    is_rounding,
                    vertex,
                    f"is at {truth!r}, but its latest alert is across the limit {limit!r}",
                )
            if low != high and not (self._only_limits and high < INF):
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
        breached = None if limit is None else distance > limit * OVER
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
            limit = self._limits[vertex]
            has_crossed = limit is not None and (previous > limit * OVER) != (distance > limit * OVER)
            _require(
                has_crossed or not is_repeat, vertex, f"has an alert that repeats the distance {previous!r}"
            )
            is_wanted = has_crossed or INF in (previous, distance) or not self._only_limits
            _require(is_wanted, vertex, "has an alert although it has not crossed a limit")
            kind = "reachable" if previous == INF else "unreachable" if distance == INF else "changed"
        _require(alert["kind"] == kind, vertex, f"has an alert whose kind is not {kind}")
        expected = None if previous == INF else previous
        _require(alert["previous"] == expected, vertex, f"has an alert whose previous is not {expected!r}")

    def _check_way(self, alert: AlertFields, longest: float) -> None:
        vertex, source, mirror = alert["vertex"], alert["source"], self._mirror
        _require(source in mirror.sources, vertex, "has an alert whose source is not a source")
        if self._routes:
            route = (alert.get("route") or [None])[:: self._step]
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
