"""Events: what producers may say, and the shape that a decoded record must have."""

from collections.abc import Mapping
from typing import Any

from stream_dsssp.engine.checks import checked_weight
from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.events.fields import (
    id_field,
    link_field,
    list_field,
    number_field,
    vertex_field,
    weight_field,
)
from stream_dsssp.events.incident import Incident, parse_incident
from stream_dsssp.events.watch_keys import record_key
from stream_dsssp.limits import MAX_MEMBERS

ON_EDGES = ("delete", "increase", "set", "restore", "insert")
FIRST_OPERATIONS = (*ON_EDGES, "disable", "enable", "watch", "unwatch")
ON_PAIRS = ("watch_pair", "unwatch_pair")
OPERATIONS = (*FIRST_OPERATIONS, *ON_PAIRS, "incident", "clear", "prune", "bundle", "set_many")
WATCH_OPERATIONS = frozenset(("watch", "unwatch", *ON_PAIRS))
EDGE_OPERATIONS = frozenset(ON_EDGES)
WEIGHTED_OPERATIONS = frozenset(("increase", "set", "insert"))
VERTEX_OPERATIONS = frozenset(("disable", "enable", *WATCH_OPERATIONS))
FIELDS = ("op", "u", "v", "link", "weight", "speed", "source", "vertex", "limit", "id", "feed", "keep")
COLUMNS = ("u", "v", "link", "weight", "speed")
STEPS_KEY = b"steps"


class Event:
    """One operation with its fields. `parse_event` makes checked ones from outside data.

    In a `set_many`, the fields of an edge are columns. Those, and a bundle's `members`, are still unchecked:
    `member` checks one, so that a bad one is rejected alone.
    """

    def __init__(
        self,
        op: str,
        u: Any = None,
        v: Any = None,
        weight: Any = None,
        vertex: str | None = None,
        limit: float | None = None,
        id: str | float | None = None,
        link: Any = None,
        time: object = None,
        members: list[Any] | None = None,
        incident: Incident | None = None,
        speed: Any = None,
        source: str | None = None,
    ) -> None:
        self.op = op
        self.u = u
        self.v = v
        self.weight = weight
        self.source = source  # of a pair
        self.vertex = vertex
        self.limit = limit
        self.id = id
        self.link = link
        self.time = time  # unchecked, since the service ignores it
        self.members = members
        self.incident = incident
        self.speed = speed  # km/h, in place of a weight
        self.feed: str | None = None  # a `clear` then ends all the feed's incidents except those in `keep`
        self.keep: list[str] | None = None

    def member_count(self) -> int:
        """-1 for an event that is not made of others."""
        if self.members is not None:
            return len(self.members)
        return len(self.weight or self.speed or ()) if self.op == "set_many" else -1

    def member(self, index: int) -> "Event":
        """Raises `UpdateError`."""
        if self.members is None:
            columns = zip(COLUMNS, (self.u, self.v, self.link, self.weight, self.speed), strict=True)
            row = {name: column[index] for name, column in columns if column is not None}
            return parse_event(
                row | {"op": "delete" if row.get("weight", row.get("speed")) is None else "set"}
            )
        fields = self.members[index]
        if isinstance(fields, UpdateError):  # a row of someone else's that could not be translated
            raise UpdateError(fields.reason, fields.message)
        op = "bundle" if type(fields) is list else fields.get("op") if type(fields) is dict else None
        if op in ("bundle", "set_many", "prune"):
            raise UpdateError("malformed", f"bundles do not nest: a {op} needs a record of its own")
        return parse_event(fields)

    def as_dict(self) -> dict[str, Any]:
        subject = (self.op, self.u, self.v, self.link, self.weight, self.speed, self.source, self.vertex)
        values = (*subject, self.limit, self.id, self.feed, self.keep)
        fields = {field: value for field, value in zip(FIELDS, values, strict=True) if value is not None}
        if self.members is not None:
            fields["events"] = self.members
        return fields if self.incident is None else fields | self.incident.as_dict()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Event) and self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash((self.op, self.vertex, self.id))

    def __repr__(self) -> str:
        return f"Event({', '.join(f'{field}={value!r}' for field, value in self.as_dict().items())})"


def parse_event(fields: Any) -> Event:
    """Unknown fields are ignored, and a list is a bundle. Raises `UpdateError`."""
    if type(fields) is not dict:
        if type(fields) is list:
            return parse_event({"op": "bundle", "events": fields})
        if not isinstance(fields, Mapping):
            raise UpdateError("malformed", f"an event must be a map, not {quoted(fields)}")
    named = fields if type(fields) is dict else dict(fields)
    op = named.get("op")
    if type(op) is not str:
        raise UpdateError("malformed", f"the field 'op' must name an operation, not {quoted(op)}")
    event = Event(op)
    event.time, event.id = named.get("time"), named.get("id")
    if event.id is not None:
        event.id = id_field(event.id)
    if op in EDGE_OPERATIONS:
        _read_edge(event, named)
    elif op in VERTEX_OPERATIONS:
        event.vertex = vertex_field(named.get("vertex"), op, "vertex")
        if op in ON_PAIRS:
            event.source = vertex_field(named.get("source"), op, "source")
        if op.startswith("watch") and named.get("limit") is not None:
            event.limit = number_field(named["limit"], "limit")
    elif op == "bundle":
        event.members = list_field(named.get("events"), "events")
        if len(event.members) > MAX_MEMBERS:
            size = f"{len(event.members):,} members; the limit is {MAX_MEMBERS:,}"
            raise UpdateError("too_large", f"the bundle has {size}")
    elif op == "set_many":
        _read_columns(event, named)
    elif op == "clear" and event.id is None and named.get("feed") is not None:
        _read_clear(event, named)
    elif op == "incident" or op == "clear":
        if event.id is None or event.id == "":
            raise UpdateError("malformed", f"{op} needs the field 'id'")
        event.incident = parse_incident(named) if op == "incident" else None
    elif op != "prune":
        raise UpdateError(
            "unknown_op", f"unknown op {quoted(op)}; the operations are {', '.join(OPERATIONS)}"
        )
    return event


def stored_event(fields: Mapping[str, Any]) -> Event:
    """The reverse of `as_dict`, for an event on an edge or a vertex. It was accepted once, so only its
    numbers are checked, which the compiled engine would trust even if the store were damaged."""
    numbers = {name: checked_weight(fields[name], name) for name in ("weight", "speed") if name in fields}
    given: dict[str, Any] = {name: fields.get(name) for name in ("op", "u", "v", "link", "vertex", "id")}
    return Event(**given | numbers)


def field_names(op: str) -> tuple[str, ...]:
    """An operation's fields, in the order that people write them."""
    if op in EDGE_OPERATIONS:
        return ("u", "v", "weight") if op in WEIGHTED_OPERATIONS else ("u", "v")
    if op in VERTEX_OPERATIONS:
        ends = ("source", "vertex") if op in ON_PAIRS else ("vertex",)
        return (*ends, "limit") if op.startswith("watch") else ends
    return ("id",) if op == "clear" else ()


def event_key(event: Event, directed: bool) -> bytes:
    """The Kafka key that keeps all events about one edge, link, vertex or incident in order."""
    if event.op in ("incident", "clear") and event.feed is None:
        return str(event.id).encode()
    if event.source is not None:
        return record_key((event.source, event.vertex or ""))
    if event.op not in FIRST_OPERATIONS:
        return STEPS_KEY
    if event.u is None or event.v is None:
        name: str = event.vertex or event.link
        return name.encode()
    ends = [event.u.encode(), event.v.encode()]
    return b"\x00".join(ends if directed else sorted(ends))


def _read_clear(event: Event, fields: dict[Any, Any]) -> None:
    event.feed = str(id_field(fields["feed"]))
    event.keep = [str(id_field(kept)) for kept in list_field(fields.get("keep") or [], "keep")]


def _read_edge(event: Event, fields: dict[Any, Any]) -> None:
    op, u, v, link = event.op, fields.get("u"), fields.get("v"), fields.get("link")
    if link is not None:
        event.link = link_field(link)
    if (u is None) != (v is None):
        raise _one_end(op, "u" if u is None else "v", v if u is None else u, event.link)
    if link is None or u is not None:
        event.u = vertex_field(u, op, "u")
        event.v = vertex_field(v, op, "v")
    if op == "set" and fields.get("weight") is None and fields.get("speed") is not None:
        event.speed = number_field(fields["speed"], "speed")
    elif op in WEIGHTED_OPERATIONS:
        event.weight = weight_field(fields.get("weight"), op)


def _one_end(op: str, missing: str, given: object, link: str | None) -> UpdateError:
    if link is not None:
        advice = "give both ends beside 'link', or neither"
    else:
        example = f'{{"op": "{op}", "link": ...}}'
        advice = f"if {quoted(given)} is a link id, give it as the field 'link', as in {example}"
    return UpdateError("malformed", f"{op} needs the field '{missing}'; {advice}")


def _read_columns(event: Event, fields: dict[Any, Any]) -> None:
    is_by_link = all((fields.get(name) is None) == (name != "link") for name in ("u", "v", "link"))
    measure = "speed" if fields.get("weight") is None and fields.get("speed") is not None else "weight"
    needed = ("link", measure) if is_by_link else ("u", "v", measure)
    columns = {
        name: list_field(fields.get(name), name)
        for name in COLUMNS
        if name in needed or (name == "link" and fields.get(name) is not None)
    }
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"'{name}' has {len(column):,}" for name, column in columns.items())
        raise UpdateError("malformed", f"the columns differ in length: {lengths}")
    event.u, event.v, event.link, event.weight, event.speed = [columns.get(name) for name in COLUMNS]
