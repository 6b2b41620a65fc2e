"""Warns, once for each, of the fields in a stream's records that had no effect."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from stream_dsssp.events.event import COLUMNS, OPERATIONS, field_names
from stream_dsssp.events.foreign.database_values import LIKELY_DAYS, SEND_SCHEMAS
from stream_dsssp.events.foreign.envelopes import LOST_DELETES, MARKS
from stream_dsssp.events.incident import SETTINGS, TARGETS
from stream_dsssp.unused import MOST_NAMED, Unused

ADVICE = "--event-field NAME=PATH reads one as an event's field"
LONGEST_REMEMBERED = 200
_MORE_FIELDS = {
    "set": ("speed",),
    "set_many": COLUMNS,
    "bundle": ("events",),
    "incident": (*TARGETS, *SETTINGS),
    "clear": ("feed", "keep"),
}
# The fields that each operation reads. Any that takes `u` and `v` also takes `link`.
READ_FIELDS = {
    op: frozenset(("op", "id", "time", *field_names(op), *_MORE_FIELDS.get(op, ())))
    | ({"link"} if "u" in field_names(op) else set())
    for op in OPERATIONS
}


def outranked(fields: dict[Any, Any]) -> list[str]:
    """The fields that the operation could read, but does not because of the others."""
    names: tuple[str, ...] = ()
    if fields["op"] == "incident":
        names = ("direction",) if fields.get("geometry") is None else ()
    elif fields["op"] == "clear":
        names = ("feed", "keep") if fields.get("id") is not None else ()
    elif fields.get("weight") is not None:
        names = ("speed",)
    return [name for name in names if fields.get(name) is not None]


class Account:
    def __init__(self, origin: str = "") -> None:
        self.unused = Unused(origin)
        # For each operation, the fields of native events that are read, or were already warned of.
        self.familiar = {op: set(names) for op, names in READ_FIELDS.items()}
        self.has_marked_deletes = False  # if so, a tombstone only repeats a delete
        self._named_columns = set(MARKS)  # already warned of, so they need no second look

    def note_own(self, record: dict[Any, Any]) -> None:
        familiar = self.familiar[record["op"]]
        names = [str(name) for name, value in record.items() if value is not None and name not in familiar]
        self.unused.note("property", (*names, *outranked(record)), ADVICE)
        if record["op"] == "incident" and type(end := record.get("end")) is int and end in LIKELY_DAYS:
            self.unused.warn(
                "an incident whose 'end' is in the first hour of 1970 has no effect; "
                f"if that is a DATE column, in days, {SEND_SCHEMAS}"
            )
        _remember(familiar, names)

    def note_row(self, values: dict[Any, Any], used_paths: Iterable[str]) -> None:
        rest = {name: value for name, value in values.items() if name not in self._named_columns}
        for path in used_paths:
            if path in values:
                rest.pop(path, None)
            elif "." in path:
                rest = _without(rest, path.split("."))
        if rest:
            self.unused.note_properties(rest, (), ADVICE)
            flat = (
                name for name, value in rest.items() if type(value) in (str, int, float, bool) and value != ""
            )
            _remember(self._named_columns, flat)

    def note_tombstone(self) -> None:
        if not self.has_marked_deletes:
            self.unused.warn(f"records with no value (tombstones) are skipped; {LOST_DELETES}")


def _remember(known: set[str], names: Iterable[Any]) -> None:
    short = (name for name in names if type(name) is str and len(name) <= LONGEST_REMEMBERED)
    known.update(islice(short, max(0, MOST_NAMED - len(known))))


def _without(value: Any, steps: list[str]) -> Any:
    """A copy that lacks what the steps lead to. A list on the way becomes a map, so that items are named."""
    if not steps:
        return None
    if type(value) is list:
        value = {str(index): item for index, item in enumerate(value)}
    if type(value) is not dict or steps[0] not in value:
        return value
    return value | {steps[0]: _without(value[steps[0]], steps[1:])}
