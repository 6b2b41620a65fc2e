"""Events in, alerts and rejections out. The service, replay, recovery and the demo all drive this.

Events are written as they come, and the engine and the alerts catch up when their *step* ends: at once,
or with `settle` after that long. The caller brings the time, in Unix milliseconds, through `tick`.
"""

import logging
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from time import perf_counter_ns
from typing import Any, NamedTuple, Protocol

from stream_dsssp.engine.checks import require_vertices
from stream_dsssp.engine.engine import COMPILED, Engine, Vertex
from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.alerter import Alerter
from stream_dsssp.processing.alerts import Alert
from stream_dsssp.processing.codec import decode_event
from stream_dsssp.processing.conditions import ROW_OUTCOMES, Conditions
from stream_dsssp.processing.dialect import Dialect
from stream_dsssp.processing.events import Event
from stream_dsssp.processing.fields import as_number
from stream_dsssp.processing.members import Failures, MembersError
from stream_dsssp.processing.plain_events import BLOCK, PLAIN_FIELDS, PLAIN_OPERATIONS, PlainEvents
from stream_dsssp.processing.saved import Saved
from stream_dsssp.processing.step import Cause, Step
from stream_dsssp.processing.tally import Tally
from stream_dsssp.processing.turns import take_turn
from stream_dsssp.processing.watches import SavedWatch, WatchList

logger = logging.getLogger(__name__)

INF = math.inf
UNCHANGED, CHANGED, ODD = ROW_OUTCOMES
ALERT_MODES = ("changes", "limits")


class Record(Protocol):
    offset: int
    value: bytes | None


class Outcome(NamedTuple):
    end: int  # the index of the first record not yet processed
    alerts: list[Alert]
    rejections: list[tuple[int, UpdateError]]  # each with its record's index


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
        reverse: bool = False,
        alert_on: str = "changes",
        settle: float | None = None,
        saved: Saved | None = None,
        watches: Iterable[SavedWatch] = (),
        clock: float = 0.0,
    ) -> None:
        self.settle = settle
        self._thresholds = thresholds
        self._alerting = (network, routes, alert_on == "limits")
        self._watches = WatchList(watches)
        self.remembered: dict[str, tuple[float | None, float | None]] = {}
        self._tally = Tally()
        self.step = Step(settle, graph.links is not None)
        self._started_at = self._ended_at = 0
        self._build(
            Engine(graph, sources, epsilon, thresholds=thresholds, reverse=reverse), saved or Saved(), clock
        )
        self._plain = PlainEvents(self.engine)

    def _build(self, engine: Engine, saved: Saved, clock: float) -> None:
        self.engine = engine
        self.conditions = Conditions(engine, clock)
        self.incidents = self.conditions.incidents
        self.conditions.load(saved)
        self._alerter = Alerter(engine, *self._alerting)

    # Starting and recovering.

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

    def start(self, open_step: Cause | None = None, now: float = 0.0) -> list[Alert]:
        """The alerts owed at start-up. A step that was left open gets a whole period again, from `now`."""
        watches = list(self._watches.active())
        for watch in watches:
            if watch.vertex in self.remembered:
                distance, limit = self.remembered[watch.vertex]
                watch.published = None if limit != watch.limit else INF if distance is None else distance
        self.remembered.clear()
        self._alerter.resume(watches)
        if open_step is None or self.settle is None:
            return self._alerter.collect(open_step)
        self.step.join(open_step, open_step["partition"], open_step["offset"], open_step["count"], now)
        return []

    # Steps.

    def process(self, event: Event, partition: int = 0, offset: int = 0) -> list[Alert]:
        """`take` an event, and end its step unless steps settle."""
        self.take(event, partition, offset)
        return self.end_step() if self.settle is None else []

    def process_records(
        self,
        partition: int,
        records: Sequence[Record],
        start: int = 0,
        max_alerts: int = 10_000,
        max_seconds: float = 1e9,
        dialect: Dialect | None = None,
    ) -> Outcome:
        """Process records from `start` on, stopping after the one that reaches either maximum."""
        stop_at = perf_counter_ns() + round(max_seconds * 1e9)
        alerts: list[Alert] = []
        rejections = []
        end = block_start = block_end = start
        count = len(records)
        takes_plain = dialect is None or not dialect.looks_at(PLAIN_FIELDS)
        while end < count and len(alerts) < max_alerts and (self._ended_at <= stop_at or end == start):
            if end == block_end:
                block_start, block_end = end, min(count, end + BLOCK)
                values = [record.value for record in records[block_start:block_end]]
                self._plain.read(values)
                self._ended_at = take_turn()
            value, offset = values[end - block_start], records[end].offset
            try:
                if not (takes_plain and self._take_plain(end - block_start, value, partition, offset)):
                    self._take_record(value, partition, offset, dialect)
            except UpdateError as error:
                # Its traceback and context would keep the frames and the decoder's buffers alive.
                error.__traceback__ = error.__context__ = None
                rejections.append((end, error))
            end += 1
            if not self.step.settles and self._settle_step():
                alerts += self._collect()
                self._ended_at = perf_counter_ns()
        return Outcome(end, alerts, rejections)

    def take(self, event: Event, partition: int, offset: int) -> None:
        """Raises `UpdateError` if it is rejected. A `MembersError` leaves the other members in the step."""
        if not self.step.settles:
            self._started_at = perf_counter_ns()
        if event.member_count() >= 0:
            self._take_members(event, partition, offset)
            return
        try:
            has_changed = self._apply(event, partition, offset, False)
        except UpdateError as error:
            self._tally.count_rejected(event.op)
            self._tally.count_dead_letter(error.reason)
            raise
        self._count(event.op, event, has_changed, partition, offset)

    def end_step(self) -> list[Alert]:
        return self._collect() if self._settle_step() else []

    def next_due(self) -> float:
        """When `tick` next has something to do."""
        return min(self.step.due_at if self.step.period else INF, self.incidents.next_due())

    def tick(self, now: float) -> list[Alert] | None:
        """End a period, or begin or end incidents: whichever is first due by now. None if nothing is."""
        self.step.due_at = min(self.step.due_at, now + self.step.period) if self.step.is_open() else INF
        if self.next_due() > now:
            self.incidents.clock = now
            return None
        if self.next_due() < self.incidents.next_due():
            return self.end_step()
        self._started_at = 0 if self.step.settles else perf_counter_ns()
        for entry in self.incidents.take_due():
            cause = {"op": "incident", "id": entry.id, "phase": "end" if entry.is_active else "start"}
            self.step.join(cause, entry.partition, entry.offset, 1, self.incidents.clock)
        return [] if self.step.settles else self.end_step()

    # What there is to show or store.

    def take_tally(self) -> Tally:
        """What happened since the last call."""
        tally, self._tally = self._tally, self._tally.successor()
        tally.split_edges, self.conditions.keying.split_edges = self.conditions.keying.split_edges, 0
        return tally

    def saved_watches(self) -> list[SavedWatch]:
        return self._watches.saved()

    def watches(
        self, start: int = 0, stop: int | None = None
    ) -> list[tuple[str, float | None, float | None]]:
        """Each watch's vertex, limit and last published distance."""
        chosen = islice(self._watches.active(), start, stop)
        return [(watch.vertex, watch.limit, watch.published) for watch in chosen]

    def watch_readings(self, most: int) -> list[tuple[str, float | None, float]]:
        """The first watches, each with its limit and its distance as of the last step."""
        # If only limits bring alerts, the last may be far off. The route's length is on the same side.
        asks_engine = self._alerting[2] and not self.step.is_open()
        readings = []
        for vertex, limit, published in self.watches(0, most):
            number = self.engine.find_vertex(vertex) if asks_engine else -1
            if published is not None:
                readings.append((vertex, limit, self.engine.length(number) if number >= 0 else published))
        return readings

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

    def _take_plain(self, row: int, value: bytes | None, partition: int, offset: int) -> bool:
        if self._plain.edge[row] < 0:
            return False
        op = PLAIN_OPERATIONS[self._plain.op[row]]
        outcome = self.conditions.change_plain(op, self._plain.edge[row], self._plain.weight[row], partition)
        if outcome == ODD:
            return False
        self._started_at = 0 if self.step.settles else self._ended_at
        self._count(op, value, outcome == CHANGED, partition, offset)
        return True

    def _count(self, op: str, event: Any, has_changed: bool, partition: int, offset: int) -> None:
        self._tally.count_accepted(op, has_changed, 1)
        if has_changed or self.step.is_open():
            self.step.join(event, partition, offset, 1, self.incidents.clock)

    def _take_record(self, value: bytes | None, partition: int, offset: int, dialect: Dialect | None) -> None:
        if value is None:
            self._tally.count_tombstone()
            return
        try:
            event = decode_event(value, dialect)
        except UpdateError as error:
            self._tally.count_rejected(None)
            self._tally.count_dead_letter(error.reason)
            raise
        self.take(event, partition, offset)

    def _take_members(self, event: Event, partition: int, offset: int) -> None:
        count, failures = event.member_count(), Failures()
        changed_rows = unchanged_rows = 0
        has_changed = False
        has_ends = event.members is None and event.u is not None and event.speed is None
        has_plain_rows = has_ends and (event.link is None or not self.conditions.has_links)
        if has_plain_rows:
            edges = self.conditions.find_rows(event.u, event.v)
        for index in range(count):
            if has_plain_rows:
                outcome = self.conditions.set_row(edges[index], as_number(event.weight[index]), partition)
                changed_rows += outcome == CHANGED
                unchanged_rows += outcome == UNCHANGED
                if outcome != ODD:
                    continue
                if not failures.wants_reasons:
                    self._tally.count_rejected("set")
                    failures.add(index, None)
                    continue
            has_changed |= self._take_member(event, index, partition, offset, failures)
        self._tally.count_accepted("set", True, changed_rows)
        self._tally.count_accepted("set", False, unchanged_rows)
        if has_changed or changed_rows or (self.step.is_open() and len(failures.indexes) < count):
            self.step.join(event, partition, offset, count, self.incidents.clock)
        self._ended_at = perf_counter_ns()
        if failures.indexes:
            error = MembersError(failures, count)
            self._tally.count_dead_letter(error.reason)
            raise error

    def _take_member(self, event: Event, index: int, partition: int, offset: int, failures: Failures) -> bool:
        op = "set" if event.members is None else None
        try:
            member = event.member(index)
            op = op or member.op
            has_changed = self._apply(member, partition, offset, False)
        except UpdateError as error:
            self._tally.count_rejected(op)
            failures.add(index, error)
            return False
        self._tally.count_accepted(op, has_changed, 1)
        return has_changed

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
        if not self.prunable_count:
            return False
        old, keying = self.engine, self.conditions.keying
        engine = Engine(old.graph, old.sources, old.epsilon, thresholds=self._thresholds, reverse=old.reverse)
        is_carrying = self.conditions.is_carrying
        self._build(engine, self.conditions.save().pruned(self.conditions.is_in_file), self.incidents.clock)
        self.conditions.keying.split_edges, self._plain.engine = keying.split_edges, engine
        self.conditions.is_carrying = is_carrying
        self._alerter.resume(list(self._watches.active()))
        return True

    def _settle_step(self) -> bool:
        """Bring the engine up to date. Returns whether `_collect` must follow; if not, the step is over."""
        started = self._started_at or perf_counter_ns()
        has_news = self.step.is_open() and self._alerter.has_news()
        self._started_at, self._ended_at = 0, perf_counter_ns()
        self._tally.time_step(self._ended_at - started)
        if not has_news:
            self.step.close()
        return has_news

    def _collect(self) -> list[Alert]:
        alerts = self._alerter.collect(self.step.cause())
        self.step.close()
        return alerts
