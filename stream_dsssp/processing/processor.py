"""Events in, alerts and rejections out. The service, replay, recovery and the demo all drive this.

Events are written to the engine as they arrive. Distances and alerts are worked out when their *step* ends.
The caller reports each `Boundary` in its input to `end_step_at`, and the time, in Unix milliseconds, to
`tick`. The `settle` option decides which of those ends a step.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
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
from stream_dsssp.events.origin import Origin
from stream_dsssp.events.watch_keys import WatchKey, source_and_vertex, watch_key
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.alerting.watches import SavedWatch
from stream_dsssp.processing.alerting.watching import Answer, Watching
from stream_dsssp.processing.conditions.conditions import ANY_EDGE, ROW_OUTCOMES, Conditions
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.processing.gil import let_others_run
from stream_dsssp.processing.options import Options
from stream_dsssp.processing.plain_events import BLOCK, PLAIN_FIELDS, PLAIN_OPERATIONS, PlainEvents
from stream_dsssp.processing.step import Boundary, Cause, Step
from stream_dsssp.processing.tally import Tally

INF = math.inf
UNCHANGED, CHANGED, UNUSUAL = ROW_OUTCOMES
LIVE = Origin.LIVE


class Record(Protocol):
    offset: int
    value: bytes | None


class Processed(NamedTuple):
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
        self._tally = Tally()
        self.step = Step(options.settle, graph.links is not None)
        self._started_at = self._ended_at = 0  # of the work on a step, by the performance counter
        self._when: Any = None  # of the event being applied, as `Step.when` takes it
        self._plain = PlainEvents(graph.ids)

    def configure(self, watches: Mapping[WatchKey, float | None]) -> None:
        """Make these the configured watches, each with its limit or None."""
        self.watching.configure(watches)

    def catch_up(
        self,
        event: Event,
        partition: int,
        offset: int,
        rejected: Collection[int],
        origin: int = Origin.STORED,
    ) -> None:
        """Applies a stored event again, without its `rejected` members, and makes no alerts."""
        if event.member_count() < 0:
            self._apply(event, partition, offset, origin)
        for index in range(event.member_count()):
            if index not in rejected:
                self._apply(event.member(index), partition, offset, origin)

    def catch_up_to(self, time: float) -> None:
        self.incidents.advance_to(time)

    def remember(
        self, vertex: str, distance: float | None, limit: float | None = None, source: str | None = None
    ) -> None:
        """Notes an alert that was published before the restart. `source` is a pair's."""
        self.watching.remembered[watch_key(source, vertex)] = (distance, limit)

    def start(self, open_step: Cause | None = None, now: float = 0.0) -> list[Alert]:
        """The alerts at start-up. `open_step` is from `Step.saved`, and gets a whole period from `now`."""
        self.watching.resume()
        self.engine.finish_step()
        self._is_started = True
        if open_step is None:
            return self.watching.collect(None, None)
        cause = dict(open_step)
        when = cause.pop("time", None)
        if not self.step.settles:
            return self.watching.collect(cause, when)
        self.step.join(cause, cause["partition"], cause["offset"], when, cause["count"], now)
        return []

    def process(self, event: Event, partition: int = 0, offset: int = 0) -> list[Alert]:
        """Takes an event. Without the `settle` option, it also ends the step and returns the alerts."""
        self.take(event, partition, offset)
        return self.end_step_at(Boundary.RECORD) or []

    def process_records(
        self,
        partition: int,
        records: Sequence[Record],
        start: int = 0,
        max_alerts: int = 10_000,
        max_seconds: float = 1e9,
        dialect: Dialect | None = None,
        as_one_step: bool = False,
    ) -> Processed:
        """Processes records from `start` on, and stops after the one that reaches either maximum.

        With `as_one_step`, all of them count as a single record, and the maxima do not apply.
        """
        if as_one_step:
            max_alerts, max_seconds = 1, 1e9  # no alert is made before the last record
        stop_at = perf_counter_ns() + round(max_seconds * 1e9)
        alerts: list[Alert] = []
        rejections = []
        end = block_start = block_end = start
        count = len(records)
        takes_plain = dialect is None or not dialect.looks_at(PLAIN_FIELDS)
        while end < count and len(alerts) < max_alerts and (self._ended_at <= stop_at or end == start):
            if end == block_end:
                block_start, block_end = end, min(count, end + BLOCK)
                values = [one.value for one in records[block_start:block_end]]
                self._plain.read(self.engine, values)
                self._ended_at = let_others_run()
            self._when = record = records[end]
            value, offset = values[end - block_start], record.offset
            try:
                if not (takes_plain and self._take_plain(end - block_start, value, partition, offset)):
                    self._take_record(value, partition, offset, dialect)
            except UpdateError as error:
                # Its traceback and context would keep the call stack and the decoder's buffers alive.
                error.__traceback__ = error.__context__ = None
                rejections.append((end, error))
            end += 1
            if not self.step.settles and (not as_one_step or end == count) and self._update_engine():
                alerts += self._collect()
                self._ended_at = perf_counter_ns()
        return Processed(end, alerts, rejections)

    def take(self, event: Event, partition: int, offset: int, time: int | None = None) -> None:
        """Adds an event to the step, or raises `UpdateError`. A `MembersError` spares the valid members."""
        self._when = time
        self._take(event, partition, offset)

    def _take(self, event: Event, partition: int, offset: int) -> None:
        if not self.step.settles:
            self._started_at = perf_counter_ns()
        if event.member_count() >= 0:
            self._take_members(event, partition, offset)
            return
        try:
            has_changed = self._apply(event, partition, offset, LIVE)
        except UpdateError as error:
            self._tally.count_rejected(event.op)
            self._tally.count_dead_letter(error.reason)
            raise
        self._count(event.op, event, has_changed, partition, offset)

    def end_step(self) -> list[Alert]:
        return self._collect() if self._update_engine() else []

    def end_step_at(self, boundary: Boundary) -> list[Alert] | None:
        """Ends the step if steps end at this boundary, and returns its alerts. Otherwise returns None."""
        return self.end_step() if self.step.ends_at <= boundary else None

    def steps_until(self, now: float) -> Iterator[list[Alert]]:
        """Moves the clock on between two groups of events, and yields the alerts of each step that ends."""
        if self.step.is_open() and (alerts := self.end_step_at(Boundary.GROUP)) is not None:
            yield alerts
        while (alerts := self.tick(now)) is not None:
            if self.step.is_open():
                alerts = self.end_step_at(Boundary.GROUP)
            if alerts is not None:
                yield alerts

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
        due = self.incidents.take_due()
        clock = self.incidents.clock
        for entry in due:
            cause = {"op": "incident", "id": entry.id, "phase": "end" if entry.is_active else "start"}
            self.step.join(cause, entry.partition, entry.offset, round(clock), 1, clock)
        return self.end_step_at(Boundary.RECORD) or []

    def take_tally(self) -> Tally:
        """What happened since the last call."""
        tally, self._tally = self._tally, self._tally.successor()
        tally.split_edges, self.conditions.keying.split_edges = self.conditions.keying.split_edges, 0
        return tally

    def saved_watches(self) -> list[SavedWatch]:
        return self.watching.watches.saved()

    def watches(
        self, start: int = 0, stop: int | None = None
    ) -> list[tuple[WatchKey, float | None, float | None]]:
        """Each watch's key, limit and last published distance."""
        return self.watching.listed(start, stop)

    def watch_readings(self, most: int) -> list[tuple[WatchKey, float | None, float]]:
        """The first watches, each with its limit and its distance as of the last step."""
        # With `--alert-on limits`, the last published distance may be far out of date, so ask the engine.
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

    def _apply(self, event: Event, partition: int, offset: int, origin: int) -> bool:
        if event.op in WATCH_OPERATIONS:
            return self.watching.apply(event, origin)
        if event.op == "prune":
            return self._prune()
        has_changed = self.conditions.apply(event, partition, offset, origin)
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
        """The fast path for a record. Returns False if the record has to be decoded after all."""
        if self._plain.edge[row] < 0:
            return False
        op = PLAIN_OPERATIONS[self._plain.op[row]]
        outcome = self.conditions.change_plain(op, self._plain.edge[row], self._plain.weight[row], partition)
        if outcome == UNUSUAL:
            return False
        self._started_at = 0 if self.step.settles else self._ended_at
        self._count(op, value, outcome == CHANGED, partition, offset)
        return True

    def _count(self, op: str, event: Any, has_changed: bool, partition: int, offset: int) -> None:
        self._tally.count_accepted(op, has_changed, 1)
        if has_changed or self.step.is_open():
            clock = self.incidents.clock if self.step.settles else 0.0  # reading it is slow
            self.step.join(event, partition, offset, self._when, 1, clock)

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
        self._take(event, partition, offset)

    def _take_members(self, event: Event, partition: int, offset: int) -> None:
        """A bundle or a `set_many`. Rows with weights take a fast path, and only unusual ones are parsed."""
        count, failures = event.member_count(), Failures()
        changed_rows = unchanged_rows = 0
        has_changed = False
        has_weights = event.members is None and event.speed is None
        weights: Any = event.weight if has_weights else None
        is_by_link = has_weights and event.link is not None and self.conditions.has_links
        is_by_ends = has_weights and event.u is not None and not is_by_link
        if has_weights and event.u is not None:
            edges = self.conditions.find_rows(event.u, event.v)
        for index in range(count):
            if is_by_ends or is_by_link:
                if is_by_ends and index + 8 < count:
                    self.conditions.warm_row(edges[index + 8])
                weight = weights[index]
                weight = weight if type(weight) is float else as_number(weight)
                if is_by_ends or (event.u is not None and event.link[index] is None):
                    outcome = self.conditions.set_row(edges[index], weight, partition)
                else:
                    edge = ANY_EDGE if event.u is None else edges[index]
                    outcome = self.conditions.set_link_row(event.link[index], edge, weight, partition)
                changed_rows += outcome == CHANGED
                unchanged_rows += outcome == UNCHANGED
                if outcome != UNUSUAL:
                    continue
                if is_by_ends and not failures.wants_reasons:
                    self._tally.count_rejected("set")
                    failures.add(index, None)
                    continue
            has_changed |= self._take_member(event, index, partition, offset, failures)
        self._tally.count_accepted("set", True, changed_rows)
        self._tally.count_accepted("set", False, unchanged_rows)
        if has_changed or changed_rows or (self.step.is_open() and len(failures.indexes) < count):
            self.step.join(event, partition, offset, self._when, count, self.incidents.clock)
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
            has_changed = self._apply(member, partition, offset, LIVE)
        except UpdateError as error:
            self._tally.count_rejected(op)
            failures.add(index, error)
            return False
        self._tally.count_accepted(op, has_changed, 1)
        return has_changed

    def _update_engine(self) -> bool:
        """Repairs the distances. Returns whether `_collect` must follow; if not, the step is over."""
        started = self._started_at or perf_counter_ns()
        has_news = self.step.is_open() and self.watching.has_news()  # asking finishes the step
        self._started_at, self._ended_at = 0, perf_counter_ns()
        self._tally.time_step(self._ended_at - started)
        if not has_news:
            self.step.close()
        return has_news

    def _collect(self) -> list[Alert]:
        alerts = self.watching.collect(self.step.cause(), self.step.time())
        self.step.close()
        return alerts
