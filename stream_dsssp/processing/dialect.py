"""How to read a feed that was not written for us: where its fields are, and what its rows mean."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.processing.envelopes import is_change, is_envelope, payload_of, row_of, scaled
from stream_dsssp.processing.events import FIELDS, OPERATIONS
from stream_dsssp.processing.schemas import Schemas

EVENT_FIELDS = (
    *FIELDS,
    *("time", "events", "edges", "links", "vertices", "geometry", "direction", "factor", "start", "end"),
)
DEFAULT_OPS = tuple(op for op in OPERATIONS if op != "prune")  # which any record at all would be
ABSENT = object()


@dataclass(frozen=True)
class Dialect:
    paths: tuple[tuple[str, str], ...] = ()  # an event's field, and where the record has it
    default_op: str | None = None
    schemas: Schemas | None = None  # None without a registry

    @classmethod
    def from_options(cls, event_fields: Iterable[str], default_op: str | None) -> "Dialect | None":
        paths: dict[str, str] = {}
        for option in event_fields:
            name, _, path = (part.strip() for part in option.partition("="))
            if name not in EVENT_FIELDS or not path:
                raise InputError(
                    f"--event-field takes NAME=PATH, such as u=from_node, not {quoted(option)}; "
                    f"NAME is one of {', '.join(EVENT_FIELDS)}"
                )
            if paths.setdefault(name, path) != path:
                raise InputError(f"--event-field gives two paths for '{name}'")
        return cls(tuple(paths.items()), default_op) if paths or default_op else None

    def looks_at(self, names: tuple[str, ...]) -> bool:
        """If not, an event that has only these fields means what it always does."""
        return any(path in names for _, path in self.paths)

    def translate(self, record: Any) -> Any:
        """The record in our own terms, unchecked. Never raises, so that a bad member is rejected alone."""
        fields = self._translate_one(record)
        if type(fields) is list:
            fields = {"op": "bundle", "events": fields}
        if type(fields) is dict and fields.get("op") == "bundle" and type(fields.get("events")) is list:
            return fields | {"events": [self._translate_one(member) for member in fields["events"]]}
        return fields

    def explained(self, error: UpdateError, record: Any) -> UpdateError:
        """The refusal of a translated record, with what the translation knows of its cause."""
        payload = payload_of(record)
        row, is_deleted = row_of(payload)
        if type(row) is not dict:
            if is_change(payload):
                what = f"the Debezium change (op '{payload['op']}') holds no row"
                return UpdateError("malformed", what + (", as it empties a table" * (payload["op"] == "t")))
            return UpdateError(error.reason, f"in the envelope, {error}") if is_envelope(record) else error
        if error.reason != "malformed":
            return error
        hints = []
        if absent := [quoted(path, 30) for _, path in self.paths if _find(row, path) is ABSENT]:
            present = ", ".join(quoted(name, 20) for name in islice(row, 8)) or "nothing"
            hints.append(f"the record has no {' or '.join(absent[:3])}, but has {present}")
        if is_deleted:
            hints.append("a deleted row must still name its link (in PostgreSQL, REPLICA IDENTITY FULL)")
        elif self._translate_one(record).get("op") is None:
            hints.append("--default-op and --event-field read a feed that has other fields")
        return UpdateError(error.reason, "; ".join((error.message, *hints)))

    def _translate_one(self, record: Any) -> Any:
        row, is_deleted = row_of(payload_of(record))
        if type(row) is not dict:
            return row
        found = {name: _find(row, path) for name, path in self.paths}
        if row.get("op") in OPERATIONS and all(value is ABSENT for value in found.values()):
            found = {}  # one of ours, on the same topic
        # A field that stands for another no longer stands for itself, though an id can still be echoed.
        taken = {path for name, path in self.paths if name in found and path != "id"}
        if "speed" in found:
            taken.add("weight")  # the feed's own, perhaps a lorry's, which would outrank the speed
        fields = {name: scaled(value) for name, value in row.items() if name not in taken}
        fields |= {name: None if value is ABSENT else scaled(value) for name, value in found.items()}
        op = self.default_op if fields.get("op") is None else fields["op"]
        if is_deleted:
            op = "unwatch" if op == "watch" else "clear" if op == "incident" else "delete"
        return fields | {"op": op}


def _find(row: dict[Any, Any], path: str) -> Any:
    if path in row:
        return row[path]
    value: Any = row
    for step in path.split("."):
        if type(value) is list and step.isdecimal() and len(step) < 10 and int(step) < len(value):
            value = value[int(step)]
        elif type(value) is dict and step in value:
            value = value[step]
        else:
            return ABSENT
    return value
