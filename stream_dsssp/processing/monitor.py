"""The service's processor for Python programs: events in and alerts out, as plain dicts."""

import math
import time as clock
from collections.abc import Iterable, Mapping
from typing import Any

from stream_dsssp.engine.checks import checked_weight
from stream_dsssp.engine.engine import Engine, Vertex
from stream_dsssp.errors import speaking_of_keywords
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.dataframes import events_in
from stream_dsssp.events.event import parse_event
from stream_dsssp.events.fields import time_field
from stream_dsssp.events.foreign.account import READ_FIELDS
from stream_dsssp.graph.building.dataframes import is_frame
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.ids import vertex_id
from stream_dsssp.processing.processor import Processor
from stream_dsssp.unused import Unused

_ONE_STEP = "each call is one step, so call send(events, time=...) once for each time"


class Monitor:
    """Feeds events to a set of watches and gives back their alerts, with no broker.

    `watches` lists vertices, or maps each to its limit or None. Events and alerts are those of the service,
    except that an alert's `vertex` is the id as you gave it. `initial` holds the first alerts.
    """

    def __init__(
        self,
        graph: Graph,
        source: Vertex | Iterable[Vertex],
        watches: Iterable[Vertex] | Mapping[Vertex, float | None],
        epsilon: float = 0.05,
        *,
        routes: bool = False,
        reverse: bool = False,
        alert_on: str = "changes",
    ) -> None:
        listed = [watches] if isinstance(watches, str | int) else watches
        limits = listed if isinstance(listed, Mapping) else dict.fromkeys(listed)
        self._own_ids = {vertex_id(vertex): vertex for vertex in limits}
        self._processor = Processor(
            graph, source, epsilon=epsilon, routes=routes, reverse=reverse, alert_on=alert_on
        )
        self._processor.configure({vertex_id(vertex): _limit(limit) for vertex, limit in limits.items()})
        self._undelivered: list[Alert] = []
        self._sent = 0
        self._graph = graph
        self._unused = Unused("Monitor.send")
        self.initial = self._as_dicts(self._processor.start())

    @property
    def engine(self) -> Engine:
        """For questions. Changes go through `send`."""
        return self._processor.engine

    @speaking_of_keywords
    def send(self, events: Any = (), *, time: object = None) -> list[dict[str, Any]]:
        """Apply an event, or a list or DataFrame of them, as one step. A row with no `op` is a `set`.

        `time` is the clock for incidents: a datetime, ISO 8601 or a Unix time, and by default the present.
        A rejected event raises `UpdateError`. The others in its step still apply, and no alert is lost:
        they come with the next call, which may be empty. A column or field that is not used is logged once.
        """
        fields = self._plain(events)
        self._name_unused(fields, "column" if is_frame(events) else "field")
        event = parse_event(fields)
        now = 1000 * clock.time() if time is None else time_field(time)
        while (alerts := self._processor.tick(now)) is not None:
            self._undelivered += alerts
        self._sent += 1
        try:
            self._processor.take(event, 0, self._sent - 1)
        finally:
            self._undelivered += self._processor.end_step()
        alerts, self._undelivered = self._undelivered, []
        return self._as_dicts(alerts)

    def __repr__(self) -> str:
        return f"<Monitor of {self._processor.watch_count:,} watches on {self.engine!r}>"

    def _plain(self, value: Any) -> Any:
        """As a decoder would give it: dicts, lists and Python's own scalars."""
        if is_frame(value):
            return events_in(value, self._graph, self._unused)
        if isinstance(value, Mapping):
            return {name: self._plain(field) for name, field in value.items()}
        if hasattr(value, "tolist"):
            return value.tolist()
        is_listed = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        return [self._plain(item) for item in value] if is_listed else value

    def _name_unused(self, fields: Any, kind: str) -> None:
        if isinstance(fields, dict) and fields.get("op") == "bundle":
            fields = fields.get("events")
        names: dict[str, dict[str, None]] = {}
        for event in fields if isinstance(fields, list) else [fields]:
            op = event.get("op") if isinstance(event, dict) else None
            if isinstance(op, str) and op in READ_FIELDS:
                for name, value in event.items():
                    if value is not None and (name == "time" or name not in READ_FIELDS[op]):
                        names.setdefault(op, {})[str(name)] = None
        for op, unused in names.items():
            self._unused.note(kind, unused.keys() & {"time"}, _ONE_STEP)
            self._unused.note(kind, unused, f"`{op}` has no such field")

    def _as_dicts(self, alerts: list[Alert]) -> list[dict[str, Any]]:
        return [
            alert.as_dict() | {"vertex": self._own_ids.get(alert.vertex, alert.vertex)} for alert in alerts
        ]


def _limit(limit: Any) -> float | None:
    return (
        None
        if limit is None or (isinstance(limit, float) and math.isnan(limit))
        else checked_weight(limit, "limit")
    )
