"""Events: what producers may say, and the checks that a decoded record must pass."""

import math
from collections.abc import Mapping
from typing import Any

from stream_dsssp.engine.checks import checked_weight
from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.limits import MAX_ID_BYTES, MAX_WEIGHT

OPERATIONS = ("delete", "increase", "set", "restore", "insert", "disable", "enable", "watch", "unwatch")
EDGE_OPERATIONS = frozenset(("delete", "increase", "set", "restore", "insert"))
WEIGHTED_OPERATIONS = frozenset(("increase", "set", "insert"))
FIELDS = ("op", "u", "v", "weight", "vertex", "limit", "id")
# An id of this many characters fits the limit whatever they are.
SHORT_ID = MAX_ID_BYTES // 4
INTEGERS = range(-(1 << 63), 1 << 64)


class Event:
    """One operation with its fields. `parse_event` makes checked ones from outside data."""

    def __init__(
        self,
        op: str,
        u: str | None = None,
        v: str | None = None,
        weight: float | None = None,
        vertex: str | None = None,
        limit: float | None = None,
        id: str | float | None = None,
    ) -> None:
        self.op = op
        self.u = u
        self.v = v
        self.weight = weight
        self.vertex = vertex
        self.limit = limit
        self.id = id

    def as_dict(self) -> dict[str, Any]:
        values = (self.op, self.u, self.v, self.weight, self.vertex, self.limit, self.id)
        return {field: value for field, value in zip(FIELDS, values, strict=True) if value is not None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Event) and self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash(tuple(self.as_dict().items()))

    def __repr__(self) -> str:
        return f"Event({', '.join(f'{field}={value!r}' for field, value in self.as_dict().items())})"


def parse_event(fields: Mapping[Any, Any]) -> Event:
    """Unknown fields are ignored. Raises `UpdateError`."""
    if type(fields) is not dict and not isinstance(fields, Mapping):
        raise UpdateError("malformed", f"an event must be a map, not {quoted(fields)}")
    op = fields.get("op")
    if type(op) is not str:
        raise UpdateError("malformed", f"the field 'op' must name an operation, not {quoted(op)}")
    event_id = fields.get("id")
    if event_id is not None:
        event_id = _event_id(event_id)
    if op in EDGE_OPERATIONS:
        u = _vertex(fields.get("u"), op, "u")
        v = _vertex(fields.get("v"), op, "v")
        weight = _weight(fields.get("weight"), op) if op in WEIGHTED_OPERATIONS else None
        return Event(op, u, v, weight, None, None, event_id)
    if op not in OPERATIONS:
        raise UpdateError(
            "unknown_op", f"unknown op {quoted(op)}; the operations are {', '.join(OPERATIONS)}"
        )
    vertex = _vertex(fields.get("vertex"), op, "vertex")
    limit = fields.get("limit") if op == "watch" else None
    return Event(
        op, vertex=vertex, limit=None if limit is None else checked_weight(limit, "limit"), id=event_id
    )


def field_names(op: str) -> tuple[str, ...]:
    """An operation's fields, in the order that people write them."""
    if op in EDGE_OPERATIONS:
        return ("u", "v", "weight") if op in WEIGHTED_OPERATIONS else ("u", "v")
    return ("vertex", "limit") if op == "watch" else ("vertex",)


def event_key(event: Event, directed: bool) -> bytes:
    """The Kafka key that keeps all events about one edge, or one vertex, in order."""
    if event.u is None or event.v is None:
        return (event.vertex or "").encode()
    ends = [event.u.encode(), event.v.encode()]
    return b"\x00".join(ends if directed else sorted(ends))


def _vertex(value: object, op: str, field: str) -> str:
    if type(value) is int:
        value = str(value)
    if value is None:
        raise UpdateError("malformed", f"{op} needs the field '{field}'")
    if type(value) is not str or not value:
        raise UpdateError(
            "malformed", f"'{field}' must be a vertex id, text or an integer, not {quoted(value)}"
        )
    return _text(value, field)


def _text(text: str, field: str) -> str:
    if len(text) <= SHORT_ID and text.isascii():
        return text
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise UpdateError("malformed", f"'{field}' is not valid Unicode: {quoted(text)}") from None
    if size > MAX_ID_BYTES:
        raise UpdateError("too_large", f"'{field}' is {size} bytes long; the limit is {MAX_ID_BYTES}")
    return text


def _weight(value: object, op: str) -> Any:
    if type(value) is float and 0.0 < value <= MAX_WEIGHT:
        return value
    if value is None:
        raise UpdateError("malformed", f"{op} needs the field 'weight'")
    return checked_weight(value)


def _event_id(value: object) -> Any:
    """Alerts echo the id, so it must be something that both msgpack and JSON can carry."""
    if isinstance(value, str):
        return _text(str(value), "id")
    if isinstance(value, bytes):
        return _text(value.hex(), "id")
    if isinstance(value, int):
        return value if value in INTEGERS else _text(str(value), "id")
    if isinstance(value, float) and math.isfinite(value):
        return value
    raise UpdateError("malformed", f"'id' must be text or a number, not {quoted(value)}")
