"""Events in, alerts and rejections out. The service, replay, recovery and the demo all drive this.

Events are written as they come, and the engine and the alerts catch up when their *step* ends: at once,
or with `settle` after that long. The caller brings the time, in Unix milliseconds, through `tick`.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from time import perf_counter_ns
from typing import Any, NamedTuple, Protocol

from stream_dsssp.engine.engine import COMPILED, Engine, Vertex, unsolved
from stream_dsssp.errors import UpdateError
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.codec import decode_event, note_tombstone
from stream_dsssp.events.event import WATCH_OPERATIONS, Event
from stream_dsssp.events.fields import as_number
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.members import Failures, MembersError
from stream_dsssp.events.watch_keys import WatchKey, source_and_vertex, watch_key
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.alerting.watches import SavedWatch
from stream_dsssp.processing.alerting.watching import Answer, Watching
from stream_dsssp.processing.conditions.conditions import ANY_EDGE, ROW_OUTCOMES, Conditions
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.processing.gil import take_turn
from stream_dsssp.processing.options import Options
from stream_dsssp.processing.plain_events import BLOCK, PLAIN_FIELDS, PLAIN_OPERATIONS, PlainEvents
from stream_dsssp.processing.step import Cause, Step
from stream_dsssp.processing.tally import Tally

INF = math.inf
UNCHANGED, CHANGED, ODD = ROW_OUTCOMES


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
        options: Options | None = None,
        *,
        network: str = "default",
        saved: SavedConditions | None = None,
        watches: Iterable[SavedWatch] = (),
        clock: float = 0.0,
        **overrides: Any,
    ) -> None:
        """Keywords such as `epsilon=0` override single fields of `options`."""
        self.options = options = replace(options or Options(), **overrides)
        self.engine = unsolved(Engine, graph, sources, options.epsilon, options.thresholds, options.reverse)
        self.conditions = Conditions(self.engine, clock)
        self.incidents = self.conditions.incidents
        self.conditions.load(saved or SavedConditions())
        self.watching = Watching(self.engine, watches, network, options.routes, options.alert_on == "limits")
        self._is_started = False
        self.settle = options.settle
        self._tally = Tally()
        self.step = Step(options.settle, graph.links is not None)
        self._started_at = self._ended_at = 0
        self._plain = PlainEvents(graph.ids)

    def configure(self, watches: Mapping[WatchKey, float | None]) -> None:
        """Make these the configured watches, each with its limit or None."""
        self.watching.configure(watches)

    def catch_up(self, event: Event, partition: int, offset: int, rejected: Collection[int] | None) -> None:
        """Apply a stored event in silence, but for its `rejected` members. With None, judge it again."""
        if event.member_count() < 0:
            is_stored = rejected is not None or event.op in ("watch", "insert")  # format 1 refused neither
            self._apply(event, partition if is_stored else -1, offset, is_stored)
        for index in range(event.member_count()):
            if rejected is not None and index not in rejected:
                self._apply(event.member(index), partition, offset, True)

    def catch_up_to(self, time: float) -> None:
        self.incidents.advance_to(time)

    def remember(
        self, vertex: str, distance: float | None, limit: float | None = None, source: str | None = None
    ) -> None:
        """Note an alert that is already out. `source` is a pair's."""
        self.watching.remembered[watch_key(source, vertex)] = (distance, limit)

    def start(self, open_step: Cause | None = None, now: float = 0.0) -> list[Alert]:
        """The alerts owed at start-up. A step that was left open gets a whole period again, from `now`."""
        self.watching.resume()
        self.engine.settle()
        self._is_started = True
        if open_step is None or self.settle is None:
            return self.watching.collect(open_step)
        self.step.join(open_step, open_step["partition"], open_step["offset"], open_step["count"], now)
        return []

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
                self._plain.read(self.engine, values)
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

    def take_tally(self) -> Tally:
        """What happened since the last call."""
        tally, self._tally = self._tally, self._tally.successor()
        tally.split_edges, self.conditions.keying.split_edges = self.conditions.keying.split_edges, 0
        return tally

    def saved_watches(self) -> list[SavedWatch]:
        return self.watching.watches.saved()  # type: ignore[no-any-return]

    def watches(
        self, start: int = 0, stop: int | None = None
    ) -> list[tuple[WatchKey, float | None, float | None]]:
        """Each watch's key, limit and last published distance."""
        return self.watching.listed(start, stop)

    def watch_readings(self, most: int) -> list[tuple[WatchKey, float | None, float]]:
        """The first watches, each with its limit and its distance as of the last step."""
        # If only limits bring alerts, the last may be far off. The route's length is on the same side.
        asks_engine = self.watching.only_limits and not self.step.is_open()
        return [
            (key, limit, self.answer(key).distance if asks_engine and published < INF else published)
            for key, limit, published in self.watches(0, most)
            if published is not None
        ]

    def answer(self, key: WatchKey, with_route: bool = False) -> Answer:
        """How far a vertex is, watched or not. A pair's source must be in use. Raises `UpdateError`."""
        source, vertex = source_and_vertex(key)
        return self.watching.answer(source, vertex, with_route)

    @property
    def watch_count(self) -> int:
        return self.watching.count()

    @property
    def unreachable_count(self) -> int:
        return len(self.watching.unreachable)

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

    def _apply(self, event: Event, partition: int, offset: int, is_stored: bool) -> bool:
        if event.op in WATCH_OPERATIONS:
            return self.watching.apply(event, is_stored)
        if event.op == "prune":
            return self._prune()
        has_changed = self.conditions.apply(event, partition, offset, is_stored)
        if self.watching.waiting and event.op == "insert":
            self.watching.notice_vertex(event.u)
            self.watching.notice_vertex(event.v)
        return has_changed

    def _prune(self) -> bool:
        main = self.engine.main
        has_changed = self.conditions.prune()
        if self.engine.main is not main:
            self.watching.resume_after_prune(self._is_started)
        return has_changed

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
            self.step.join(event, partition, offset, 1, self.incidents.clock if self.step.settles else 0.0)

    def _take_record(self, value: bytes | None, partition: int, offset: int, dialect: Dialect | None) -> None:
        if value is None:
            self._tally.count_tombstone()
            note_tombstone(dialect)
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
        has_weights = event.members is None and event.speed is None
        is_by_link = has_weights and event.link is not None and self.conditions.has_links
        is_by_ends = has_weights and event.u is not None and not is_by_link
        if has_weights and event.u is not None:
            edges = self.conditions.find_rows(event.u, event.v)
        for index in range(count):
            if is_by_ends or is_by_link:
                weight = as_number(event.weight[index])
                if is_by_ends or (event.u is not None and event.link[index] is None):
                    outcome = self.conditions.set_row(edges[index], weight, partition)
                else:
                    edge = ANY_EDGE if event.u is None else edges[index]
                    outcome = self.conditions.set_link_row(event.link[index], edge, weight, partition)
                changed_rows += outcome == CHANGED
                unchanged_rows += outcome == UNCHANGED
                if outcome != ODD:
                    continue
                if is_by_ends and not failures.wants_reasons:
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

    def _settle_step(self) -> bool:
        """Bring the engine up to date. Returns whether `_collect` must follow; if not, the step is over."""
        started = self._started_at or perf_counter_ns()
        has_news = self.step.is_open() and self.watching.has_news()
        self._started_at, self._ended_at = 0, perf_counter_ns()
        self._tally.time_step(self._ended_at - started)
        if not has_news:
            self.step.close()
        return has_news

    def _collect(self) -> list[Alert]:
        alerts = self.watching.collect(self.step.cause())
        self.step.close()
        return alerts
