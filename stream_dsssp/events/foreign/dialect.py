"""How to read records that are not native events: where its fields are, and what its rows mean."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.event import FIELDS, OPERATIONS, parse_event
from stream_dsssp.events.foreign.account import READ_FIELDS, Account, outranked
from stream_dsssp.events.foreign.database_values import (
    TIME_FIELDS,
    as_time,
    doubts,
    is_plain,
    refuse_misleading,
    with_json,
)
from stream_dsssp.events.foreign.envelopes import (
    FLATTENED,
    LOST_DELETES,
    Row,
    is_envelope,
    parts_of,
    row_of,
    scaled,
)
from stream_dsssp.events.foreign.schemas import Schemas
from stream_dsssp.events.statuses import IN_FORCE, is_over
from stream_dsssp.graph.columns.names import plain

EVENT_FIELDS = (
    *FIELDS,
    *("time", "events", "edges", "links", "vertices", "geometry", "direction", "factor", "start", "end"),
    *("street", "slow_to", "status"),
)
DEFAULT_OPS = tuple(
    op for op in OPERATIONS if op != "prune"
)  # a prune needs no fields, so any record would do
ABSENT = object()
# The operations by which a row can stand for a link, a watch or an incident.
ROW_OPERATIONS = ("set", "insert", "increase", "watch", "incident")
SUBJECTS = {"delete": ("u", "v", "link"), "unwatch": ("vertex",), "clear": ("id",)}
NO_OLD_ROW = (
    "updates come without the row's old values, so one that changes a link's ends leaves the old edge open; "
    "unless the ends are the primary key, set REPLICA IDENTITY FULL and do not use ExtractNewRecordState"
)
Fields = dict[Any, Any]


@dataclass(frozen=True)
class Dialect:
    paths: tuple[tuple[str, str], ...] = ()  # an event's field, and where the record has it
    default_op: str | None = None
    schemas: Schemas | None = None  # None without a registry
    origin: str = field(default="", compare=False)  # how warnings name the stream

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

    @cached_property
    def has_options(self) -> bool:
        return bool(self.paths or self.default_op)

    @cached_property
    def account(self) -> Account:
        return Account(self.origin)

    def looks_at(self, names: tuple[str, ...]) -> bool:
        """Whether any path names one of these fields. If none does, they keep their usual meaning."""
        return any(path in names for _, path in self.paths)

    def translate(self, record: Any, is_stored: bool = False) -> Any:
        """The record as a native event, for `parse_event`. Raises `UpdateError` if a value would mislead.

        A misleading member is replaced by its error, so that it is rejected alone. A record that
        `is_stored` was accepted once, so it is neither refused nor warned about.
        """
        fields, removal = self._translate_one(record, is_stored)
        if removal:
            return {
                "op": "bundle",
                "id": fields.get("id"),
                "time": fields.get("time"),
                "events": [removal, fields],
            }
        if type(fields) is list:
            fields = {"op": "bundle", "events": fields}
        if type(fields) is dict and fields.get("op") == "bundle" and type(fields.get("events")) is list:
            return fields | {"events": [self._translate_member(one, is_stored) for one in fields["events"]]}
        return fields

    def explained(self, error: UpdateError, record: Any) -> UpdateError:
        """The error for a translated record, with hints about what in the original caused it."""
        row = row_of(record)
        if type(row.values) is not dict:
            if row.change:
                what = f"the Debezium change (op '{row.change}') holds no row"
                return UpdateError("malformed", what + (", as it empties a table" * (row.change == "t")))
            if row.values is None:
                return UpdateError("malformed", f"the value in the envelope is null; {LOST_DELETES}")
            return UpdateError(error.reason, f"in the envelope, {error}") if is_envelope(record) else error
        if error.reason != "malformed":
            return error
        hints = []
        values = with_json(row.values, row.columns)
        paths = self._paths_in(values)
        if absent := [quoted(path, 30) for path in paths.values() if _find(values, path) is ABSENT]:
            present = ", ".join(quoted(name, 20) for name in islice(values, 8)) or "nothing"
            hints.append(f"the record has no {' or '.join(absent[:3])}, but has {present}")
        if row.change == "d":
            hints.append("a deleted row must still name its link (in PostgreSQL, REPLICA IDENTITY FULL)")
        elif self._fields(values, row.columns)["op"] is None:
            hints.append("--default-op and --event-field read a feed that has other fields")
        return UpdateError(error.reason, "; ".join((error.message, *hints)))

    def _translate_member(self, record: Any, is_stored: bool) -> Any:
        try:
            fields, removal = self._translate_one(record, is_stored)
        except UpdateError as error:
            return UpdateError(error.reason, error.message)
        if removal and not is_stored:
            # It is two events, and rejections are stored and reported by a member's index.
            return UpdateError(
                "malformed", "an update that changes what a row names needs a record of its own"
            )
        return fields

    def _translate_one(self, record: Any, is_stored: bool) -> tuple[Any, Fields | None]:
        """The event, and for an update that gives its row another subject, the removal of the old one."""
        row = row_of(record)
        if type(row.values) is not dict:
            return row.values, None
        values = with_json(row.values, row.columns)
        fields = self._fields(values, row.columns)
        if is_stored and row.columns and row.change != "d" and not _is_event(fields):
            fields = self._fields(row.values, {})  # it was accepted before these columns' types were read
        if row.change == "d":
            fields = _removal(fields)
        if not is_stored:
            self._examine(row, values, fields)
        if fields["op"] == "incident" and "status" in self._paths_in(values) and is_over(fields["status"]):
            fields = fields | {"op": "clear"}
        if type(row.before) is not dict or fields["op"] not in ROW_OPERATIONS:
            return fields, None
        old = _removal(self._fields(with_json(row.before, row.columns), row.columns))
        subject = {name: old.get(name) for name in SUBJECTS[old["op"]] if old.get(name) is not None}
        removal = {"op": old["op"]} | subject
        has_moved = any(str(value) != str(fields.get(name)) for name, value in subject.items())
        return fields, removal if has_moved and _is_event(removal) else None

    def _paths_in(self, values: Fields) -> dict[str, str]:
        """The paths that apply, which are none for one of our own events on the same topic."""
        names_op = "op" in values and values["op"] in OPERATIONS
        is_ours = names_op and all(_find(values, path) is ABSENT for _, path in self.paths)
        return {} if is_ours else dict(self.paths)

    def _fields(self, values: Fields, columns: dict[str, Any]) -> Fields:
        paths, fields = self._paths_in(values), dict(values)
        # A field that is mapped to another name loses its usual meaning. Only `id` keeps both.
        for path in paths.values():
            if path != "id":
                fields.pop(path, None)
        if "speed" in paths:
            fields.pop("weight", None)  # it may be a lorry's weight, and would override the speed
        for name, path in paths.items():
            value = values[path] if path in values else _find(values, path)
            fields[name] = None if value is ABSENT else value
        for name, value in fields.items():
            if type(value) is dict:
                fields[name] = scaled(value)
            elif name in TIME_FIELDS:
                fields[name] = as_time(name, value, _column(columns, paths.get(name, name)))
        if fields.get("op") is None:
            fields["op"] = self.default_op
        return fields

    def _examine(self, row: Row, values: Fields, fields: Fields) -> None:
        """Refuses what would mislead, and warns of what is doubtful or unused."""
        op, account = fields["op"], self.account
        account.has_marked_deletes |= row.change is not None
        if op not in OPERATIONS:
            return
        paths, read = self._paths_in(values), READ_FIELDS[op]
        used: dict[str, str] = {name: paths.get(name) or name for name in fields if name in read}
        for name in outranked(fields):
            used.pop(name, None)
        if op == "incident" and "status" in paths:
            used["status"], status = paths["status"], fields["status"]
            if status is not None and not is_over(status) and plain(str(status)) not in IN_FORCE:
                account.unused.warn(
                    f"the status {quoted(status, 40)} does not end an incident, so it applies"
                )
        # Other operations reject an id that the graph lacks, so there it may well be a name.
        adds_ids = op in ("insert", "watch") or row.change is not None
        for name, path in used.items():
            value = fields[name]
            if row.columns or not is_plain(name, value):
                refuse_misleading(name, path, value, bool(row.columns), adds_ids)
                for doubt in doubts(name, path, value, _column(row.columns, path)):
                    account.unused.warn(doubt)
        if row.change != "d":
            account.note_row(values, used.values())
        if op == "insert" and row.change in ("u", FLATTENED) and not row.before:
            account.unused.warn(NO_OLD_ROW)


def _removal(fields: Fields) -> Fields:
    """The event that undoes a row."""
    op = "unwatch" if fields["op"] == "watch" else "clear" if fields["op"] == "incident" else "delete"
    removal = fields | {"op": op}
    # Outside the primary key, PostgreSQL sends no old values, and Debezium fills in "" or 0.
    if fields.get("link") == "":
        removal["link"] = None
    ends = fields.get("u"), fields.get("v")
    if ends[0] == ends[1] or any(end in (None, "") for end in ends):
        removal |= {"u": None, "v": None}
    return removal


def _is_event(fields: Fields) -> bool:
    try:
        parse_event(fields)
    except UpdateError:
        return False
    return True


def _column(columns: dict[str, Any], path: str) -> dict[str, Any]:
    """Connect's schema for what lies at the path; empty if there is none."""
    first, _, rest = path.partition(".")
    if path in columns or first not in columns:
        return dict(columns.get(path, ()))
    return _column(parts_of(columns[first]), rest)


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
