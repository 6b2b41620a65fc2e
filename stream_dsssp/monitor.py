"""The service's processor for Python programs: events in and alerts out, as plain dicts."""

import time as clock
from collections.abc import Iterable, Mapping
from typing import Any

from stream_dsssp.engine.engine import Engine, Vertex
from stream_dsssp.errors import InputError, UpdateError, quoted, speaking_of_keywords
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.event import parse_event
from stream_dsssp.events.fields import time_field
from stream_dsssp.events.foreign.account import READ_FIELDS
from stream_dsssp.files.event_frames import events_in
from stream_dsssp.files.watch_frames import GivenWatches
from stream_dsssp.graph.building.dataframes import is_frame, own_ids
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.options import Options
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.outlook import outlook
from stream_dsssp.processing.questions.risks import RiskOptions, Risks
from stream_dsssp.processing.questions.what_if import changes_in, what_if
from stream_dsssp.unused import Unused

_ONE_STEP = "each call is one step, with one time; replay(frame) makes a step for each time"
_NOT_THE_CLOCK = "an event's 'time' does not set the clock for incidents; send(events, time=...) does"
_VERTEX_FIELDS = ("vertex", "source", "u", "v", "route")
_ALERT_COLUMNS = ("time", "vertex", "source", "kind", "distance", "previous", "limit", "breached")


class Monitor:
    """Applies events to a graph and returns the alerts of its watches, with no broker.

    `watches` lists vertices, or maps each to its limit or None. `pairs` does the same for (source, vertex)
    tuples. Either may be a DataFrame or a Series. Events and alerts are those of the service, except that a
    watch's id comes back as you gave it. `initial` holds the first alerts.
    """

    @speaking_of_keywords
    def __init__(
        self,
        graph: Graph,
        source: Vertex | Iterable[Vertex] | None = None,
        watches: Any = (),
        epsilon: float = 0.05,
        *,
        pairs: Any = (),
        routes: bool = False,
        reverse: bool = False,
        alert_on: str = "changes",
    ) -> None:
        sources, given = GivenWatches(graph), GivenWatches(graph)
        source = source.tolist() if source is not None and hasattr(source, "tolist") else source
        sources.add(list(source) if isinstance(source, Mapping) else source, "source")
        given.add(watches, "watches")
        given.add(pairs, "pairs")
        if source is not None and not sources.limits and not given.limits:
            raise InputError("source is empty; give at least one vertex")
        options = Options(epsilon, routes=routes, reverse=reverse, alert_on=alert_on)
        self._processor = Processor(graph, list(sources.own_ids), options)
        self._processor.configure(given.limits)
        self._graph = graph
        self._watched_ids = given.own_ids
        self._own_ids = sources.own_ids | given.own_ids
        self._has_text_ids = graph.has_text_ids or any(isinstance(id, str) for id in self._own_ids.values())
        self._undelivered: list[Alert] = []
        self._sent = 0
        self._unused = Unused("Monitor")
        self.initial = [self._as_dict(alert) for alert in self._processor.start()]

    @property
    def engine(self) -> Engine:
        """For distances and routes from the sources. Changes go through `send`."""
        return self._processor.engine

    @speaking_of_keywords
    def send(self, events: Any = (), *, time: object = None) -> list[dict[str, Any]]:
        """Apply an event, or a list or DataFrame of them, as one step. A row with no `op` is a `set`.

        `time` is the alerts' time and the clock for incidents: a datetime, ISO 8601 or a Unix time. Without
        it, alerts take the events' own `time`, and incidents go by the present.

        A rejected event raises `UpdateError`. The others in its step still apply, and no alert is lost:
        they come with the next call, which may be empty. A column or field that is not used is logged once.
        """
        fields = self._read(events)
        event = parse_event(fields)
        now = None if time is None else time_field(time)
        when = self._time_of(fields, now, "column" if is_frame(events) else "field")
        self._advance(1000 * clock.time() if now is None else now)
        self._sent += 1
        try:
            self._processor.take(event, 0, self._sent - 1, when)
        finally:
            self._undelivered += self._processor.end_step()
            if now is None and when is not None and len(self._processor.incidents.schedule):
                self._unused.warn(_NOT_THE_CLOCK)
        return [self._as_dict(alert) for alert in self._deliver()]

    @speaking_of_keywords
    def replay(self, frame: Any) -> Any:
        """Apply a DataFrame of events in order of its `time` column, as one step for each time.

        Returns the alerts as a DataFrame. If rows are rejected, all the others still apply, `UpdateError`
        names the first, and the alerts come with the next call.
        """
        if not is_frame(frame):
            raise InputError(f"expected a pandas DataFrame, not {type(frame).__name__}")
        import pandas

        rejections: list[tuple[int, UpdateError]] = []
        for when, rows in sorted(_by_time(self._read(frame)).items()):
            self._advance(when)
            for position, fields in rows:
                try:
                    self._processor.take(parse_event(fields), 0, self._sent + position, when)
                except UpdateError as error:
                    rejections.append((position, error))
            self._undelivered += self._processor.end_step()
        self._sent += len(frame)
        if rejections:
            position, first = rejections[0]
            count = f"{len(rejections):,} of {len(frame):,} rows were rejected, and any others applied"
            raise UpdateError(first.reason, f"{count}; row {position}: {first}")
        alerts = [self._with_own_ids(alert.as_dict()) for alert in self._deliver()]
        columns = dict.fromkeys((*_ALERT_COLUMNS, *(name for alert in alerts for name in alert)))
        table = pandas.DataFrame(alerts, columns=list(columns), dtype=object)
        # Ids stay as they are: beside a missing source, pandas would turn integers into floats.
        typed = table.drop(columns="source").infer_objects().assign(source=table["source"])
        return typed[list(columns)].astype(dict.fromkeys(("distance", "previous", "limit"), float))

    @speaking_of_keywords
    def risks(
        self, kinds: str | Iterable[str] = "links", *, by: str = "watch", ignore_within: float | None = None
    ) -> list[dict[str, Any]]:
        """Each watch's worst distance after one failure among `kinds`: "links", "vertices" or "sources".

        With `by="failure"`, the failures instead, with the most harmful first. `ignore_within` leaves out
        the failures that close to a watch or its source.
        """
        if by not in ("watch", "failure"):
            raise InputError(f"by must be 'watch' or 'failure', not {quoted(by)}")
        found = Risks(ExactCopy(self._processor), RiskOptions.checked(kinds, ignore_within))
        return [
            self._with_own_ids(row) for row in (found.by_watch() if by == "watch" else found.by_failure())
        ]

    def outlook(self) -> dict[str, Any]:
        """The coming `periods` in which planned incidents would cut off a watch or breach its limit."""
        return self._with_own_ids(outlook(ExactCopy(self._processor)))

    @speaking_of_keywords
    def what_if(self, events: Any, *, at: object = None) -> dict[str, Any]:
        """The `changes` that these events would make to the watches, now or `at` a later time.

        It takes events as `send` does, and changes nothing.
        """
        fields = self._read(events)
        changes = changes_in(fields if isinstance(fields, list) else [fields])
        answer = what_if(ExactCopy(self._processor), changes, None if at is None else time_field(at))
        return self._with_own_ids(answer)

    def __repr__(self) -> str:
        return f"<Monitor of {self._processor.watch_count:,} watches on {self.engine!r}>"

    def _advance(self, now: float) -> None:
        for alerts in self._processor.steps_until(now):
            self._undelivered += alerts

    def _deliver(self) -> list[Alert]:
        alerts, self._undelivered = self._undelivered, []
        return alerts

    def _read(self, events: Any) -> Any:
        """The events as a decoder would give them. Warns of the fields that their operations do not read."""
        fields = self._plain(events)
        names: dict[str, dict[str, None]] = {}
        for event in _members(fields):
            op = event.get("op")
            if isinstance(op, str) and op in READ_FIELDS:
                for name, value in event.items():
                    if value is not None and name not in READ_FIELDS[op]:
                        names.setdefault(op, {})[str(name)] = None
        for op, unused in names.items():
            self._unused.note("column" if is_frame(events) else "field", unused, f"`{op}` has no such field")
        return fields

    def _plain(self, value: Any) -> Any:
        if is_frame(value):
            return events_in(value, self._graph, self._unused)
        if isinstance(value, Mapping):
            return {name: self._plain(field) for name, field in value.items()}
        if hasattr(value, "tolist"):
            return value.tolist()
        is_listed = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        return [self._plain(item) for item in value] if is_listed else value

    def _time_of(self, fields: Any, given: int | None, kind: str) -> int | None:
        """The time of a step: the one given to `send`, or else the one that its events agree on."""
        stated = [event.get("time") for event in (*_members(fields), fields) if isinstance(event, dict)]
        try:
            times = {time_field(time) for time in stated if time is not None}
        except UpdateError:
            self._unused.note(kind, ["time"], "it is not a datetime, ISO 8601 or a Unix time")
            return given
        if given is None and len(times) == 1:
            return times.pop()
        if times - {given}:
            self._unused.note(kind, ["time"], _ONE_STEP)
        return given

    def _as_dict(self, alert: Alert) -> dict[str, Any]:
        """Released programs expect any other id than the watch's own as text."""
        fields = alert.as_dict()
        if alert.pair:
            return fields | self._with_own_ids({"vertex": alert.vertex, "source": alert.source})
        return fields | {"vertex": self._watched_ids.get(alert.vertex, alert.vertex)}

    def _with_own_ids(self, answer: dict[str, Any]) -> dict[str, Any]:
        return {name: self._own(value, name in _VERTEX_FIELDS) for name, value in answer.items()}

    def _own(self, value: Any, is_vertex: bool) -> Any:
        """A vertex that the caller never named is an integer if the ones that they did name are."""
        if isinstance(value, dict):
            return self._with_own_ids(value)
        if isinstance(value, list):
            return [self._own(item, is_vertex) for item in value]
        if is_vertex and isinstance(value, str):
            return self._own_ids[value] if value in self._own_ids else own_ids([value], self._has_text_ids)[0]
        return value


def _members(fields: Any) -> list[dict[Any, Any]]:
    if isinstance(fields, dict) and fields.get("op") == "bundle":
        fields = fields.get("events")
    return [event for event in (fields if isinstance(fields, list) else [fields]) if isinstance(event, dict)]


def _by_time(events: list[dict[str, Any]]) -> dict[int, list[tuple[int, dict[str, Any]]]]:
    """Each event with its row's position, under its time in Unix milliseconds."""
    steps: dict[int, list[tuple[int, dict[str, Any]]]] = {}
    for position, fields in enumerate(events):
        if "time" not in fields:
            raise InputError(f"row {position} has no time; replay needs a column 'time' or 'timestamp'")
        try:
            steps.setdefault(time_field(fields["time"]), []).append((position, fields))
        except UpdateError as error:
            raise InputError(f"row {position}: {error}") from None
    return steps
