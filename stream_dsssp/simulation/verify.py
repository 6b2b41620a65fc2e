"""Checks a stream of alerts against every clause of the promise, after every step."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.event import WATCH_OPERATIONS, Event
from stream_dsssp.events.members import MembersError
from stream_dsssp.events.watch_keys import WatchKey, in_order, in_words, source_and_vertex, watch_key
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_PAIR_SOURCES
from stream_dsssp.simulation.mirror import Mirror
from stream_dsssp.simulation.situation import Situation

INF = math.inf
# Two sums of the same weights may differ in their last digits.
ROUNDING = 1 + 2e-9
NO_CHANGE = 1e-9
# A distance is over its limit once it is past OVER times the limit. Between the other two factors,
# rounding may put it on either side.
OVER, PERHAPS_OVER, SURELY_OVER = 1 + 1e-13, 1 + 5e-14, 1 + 2e-13

UNEXPLAINED = "unexplained"  # a rejection gives the reasons of its first few members only

AlertFields = Mapping[str, Any]


class BrokenPromise(Exception):
    """The message names the watch and the clause."""


def alert_key(alert: AlertFields) -> WatchKey:
    return watch_key(alert.get("source") if alert.get("pair") else None, alert["vertex"])


class Verifier:
    """Call `start`; for each step, `take` its events and `check` its alerts; then `finish`."""

    def __init__(
        self,
        graph: Graph,
        sources: Iterable[str],
        epsilon: float,
        watches: Mapping[WatchKey, float | None],
        *,
        routes: bool = False,
        alert_on: str = "changes",
        reverse: bool = False,
    ) -> None:
        self.worst_ratio = 1.0  # between a latest alert and the truth, in either direction
        self._situation = Situation(graph)
        self._mirror = Mirror(graph, sources, reverse)
        self._route_order = -1 if reverse else 1
        self._stretch = (1 + epsilon) * ROUNDING
        self._routes = routes
        self._limits = dict(watches)
        self._latest: dict[WatchKey, float] = {}
        self._pairs_from = Counter(key[0] for key in watches if not isinstance(key, str))
        self._only_limits = alert_on == "limits"
        self._names_links = graph.links is not None
        self._last_event: Event | None = None
        self._newly_watched: set[WatchKey] = set()

    def start(self, alerts: Iterable[AlertFields]) -> None:
        for alert in alerts:
            _require(alert["cause"] is None, alert_key(alert), "has a start-up alert with a cause")
            self._check_alert(alert)
        self._check_latest(self._limits)

    def take(self, event: Event, error: UpdateError | None = None) -> None:
        """An event, and the rejection that it met, if any."""
        if event.member_count() < 0:
            self._take_one(event, None if error is None else error.reason, "the event")
        rejected: dict[int, str] = {}
        if isinstance(error, MembersError):
            rejected = dict.fromkeys(error.failures.indexes, UNEXPLAINED)
            rejected |= {index: reason for index, reason, _ in error.failures.explained}
        for index in range(event.member_count()):
            try:
                member = event.member(index)
            except UpdateError:
                if index not in rejected:
                    raise BrokenPromise(f"member {index} should have been rejected") from None
            else:
                self._take_one(member, rejected.get(index), f"member {index}")
        if len(rejected) < event.member_count() or (error is None and event.member_count() < 0):
            self._last_event = event

    def check(self, alerts: Iterable[AlertFields], clock: float | None = None) -> None:
        """The alerts of a step that has ended. `clock` is the time by which incidents are judged."""
        if clock is not None:
            self._situation.clock = clock
        moved = self._mirror.follow(*self._situation.take_changes()) | self._newly_watched
        alerted = set()
        for alert in alerts:
            key = alert_key(alert)
            _require(key not in alerted, key, "has two alerts for one step")
            alerted.add(key)
            _require(self._is_cause(alert["cause"] or {}), key, "has an alert that names another cause")
            self._check_alert(alert)
        self._check_latest(moved)
        self._last_event, self._newly_watched = None, set()

    def finish(self, clock: float | None = None) -> None:
        self.check((), clock)
        self._check_latest(self._mirror.audit())

    def _take_one(self, event: Event, rejected_as: str | None, what: str) -> None:
        is_watch = event.op in WATCH_OPERATIONS
        is_valid = self._may_watch(event, rejected_as) if is_watch else self._situation.apply(event)
        if is_valid != (rejected_as is None):
            verdict = "is valid, and was rejected" if is_valid else "should have been rejected"
            raise BrokenPromise(f"{what} {verdict}")
        if is_watch and is_valid:
            self._change_watch(event)

    def _may_watch(self, event: Event, rejected_as: str | None) -> bool:
        if event.op == "watch":
            return bool(self._mirror.sources)
        if event.op != "watch_pair" or event.source in self._pairs_from:
            return True
        # A new source may be refused for lack of memory, which this model cannot judge.
        return len(self._pairs_from) < MAX_PAIR_SOURCES and rejected_as not in ("too_large", UNEXPLAINED)

    def _change_watch(self, event: Event) -> None:
        key, is_ending = watch_key(event.source, event.vertex or ""), event.op.startswith("un")
        was_watched = key in self._limits
        if is_ending or self._limits.get(key) != event.limit:
            self._latest.pop(key, None)
        if is_ending:
            self._limits.pop(key, None)
        else:
            self._limits[key] = event.limit
            self._newly_watched.add(key)
        if event.source is not None:
            self._pairs_from[event.source] += (key in self._limits) - was_watched
            if not self._pairs_from[event.source]:
                del self._pairs_from[event.source]
                self._mirror.drop_source(event.source)

    def _is_cause(self, cause: Mapping[str, Any]) -> bool:
        event = self._last_event
        if event is None or "phase" in cause:
            return cause.get("op") == "incident" and cause.get("phase") in ("start", "end")
        names = ["op", "id"]
        if event.member_count() < 0:
            names += ["u", "v", "weight", "speed", "source", "vertex", "limit", *["link"] * self._names_links]
        return all(cause.get(name) == getattr(event, name) for name in names)

    def _check_latest(self, keys: Iterable[WatchKey]) -> None:
        for key in sorted((key for key in keys if key in self._limits), key=in_order):
            _require(key in self._latest, key, "has no initial alert")
            latest, truth = self._latest[key], self._mirror.distance(key)
            low, high = sorted((latest, truth))
            limit = self._limits[key]
            if limit is not None and (latest > limit * OVER) != (truth > limit * OVER):
                is_rounding = limit * PERHAPS_OVER < truth <= limit * SURELY_OVER
                _require(
                    is_rounding,
                    key,
                    f"is at {truth!r}, but its latest alert is across the limit {limit!r}",
                )
            if low != high and not (self._only_limits and high < INF):
                _require(
                    high < INF and high <= low * self._stretch,
                    key,
                    f"is at {truth!r}, but its latest alert says {latest!r}",
                )
                self.worst_ratio = max(self.worst_ratio, high / low)

    def _check_alert(self, alert: AlertFields) -> None:
        key = alert_key(alert)
        _require(key in self._limits, key, "has an alert but is not watched")
        has_pair_flag = alert.get("pair") is (None if isinstance(key, str) else True)
        _require(has_pair_flag, key, "has an alert whose field 'pair' is wrong")
        truth = self._mirror.distance(key)
        distance = INF if alert["distance"] is None else alert["distance"]
        _require(
            (alert["distance"] is None) == (truth == INF)
            and truth / ROUNDING <= distance <= truth * self._stretch,
            key,
            f"is at {truth!r}, but the alert says {distance!r}",
        )
        self._check_history(alert, distance)
        limit = self._limits[key]
        breached = None if limit is None else distance > limit * OVER
        _require(alert.get("breached") is breached, key, f"has an alert whose breached is not {breached}")
        if distance == INF:
            has_no_way = alert.get("source") == source_and_vertex(key)[0] and alert.get("route") is None
            _require(has_no_way, key, "is unreachable, but the alert has a source or a route")
        else:
            self._check_source_and_route(alert, distance * ROUNDING)
        self._latest[key] = distance
        self._check_latest([key])

    def _check_history(self, alert: AlertFields, distance: float) -> None:
        key = alert_key(alert)
        previous = self._latest.get(key)
        if previous is None:
            kind = "initial"
        else:
            is_repeat = distance == previous or abs(distance - previous) < NO_CHANGE * min(distance, previous)
            limit = self._limits[key]
            has_crossed = limit is not None and (previous > limit * OVER) != (distance > limit * OVER)
            _require(
                has_crossed or not is_repeat, key, f"has an alert that repeats the distance {previous!r}"
            )
            is_wanted = has_crossed or INF in (previous, distance) or not self._only_limits
            _require(is_wanted, key, "has an alert although it has not crossed a limit")
            kind = "reachable" if previous == INF else "unreachable" if distance == INF else "changed"
        _require(alert["kind"] == kind, key, f"has an alert whose kind is not {kind}")
        expected = None if previous == INF else previous
        _require(alert["previous"] == expected, key, f"has an alert whose previous is not {expected!r}")

    def _check_source_and_route(self, alert: AlertFields, longest: float) -> None:
        key, vertex, source, mirror = alert_key(alert), alert["vertex"], alert["source"], self._mirror
        is_pair = not isinstance(key, str)
        _require(is_pair or source in mirror.sources, key, "has an alert whose source is not a source")
        if self._routes:
            route = (alert.get("route") or [None])[:: self._route_order]
            _require((route[0], route[-1]) == (source, vertex), key, "has no route from the alert's source")
            length = mirror.route_length(route)
            _require(length <= longest, key, f"has a route of length {length!r}, longer than its distance")
        elif not is_pair and len(mirror.sources) > 1:
            _require(mirror.reaches(source, vertex, longest), key, "is farther from the alert's source")


def _require(holds: bool, key: WatchKey, otherwise: str) -> None:
    if not holds:
        raise BrokenPromise(f"{in_words(key)} {otherwise}")
