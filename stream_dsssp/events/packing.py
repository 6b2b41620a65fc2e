"""Packs single events into records of many, each of a size that Kafka takes by default."""

from collections.abc import Iterable, Iterator
from typing import Any

from stream_dsssp.events.codec import encode
from stream_dsssp.events.event import COLUMNS, Event
from stream_dsssp.limits import MAX_MEMBERS

# Leaves room for a dead letter to carry the whole record, and its headers.
PACKED_BYTES = 900_000


def packed(events: Iterable[Event], format: str, id: Any = None) -> Iterator[Event]:
    """As few records as keep the order: `set_many` if all are `set` or `delete`, else bundles with `id`."""
    run: list[Event] = []
    for event in events:
        if event.member_count() < 0 and event.op != "prune":
            run.append(event)
        else:
            yield from _fitted(run, format, id)
            yield event
            run = []
    yield from _fitted(run, format, id)


def _fitted(events: list[Event], format: str, id: Any) -> Iterator[Event]:
    if not events:
        return
    shapes = {
        (event.op in ("set", "delete"), event.id, event.u is None, event.link is None) for event in events
    }
    measures = {"weight" if event.speed is None else "speed" for event in events if event.op == "set"}
    are_rows = len(shapes) == 1 and shapes.pop()[0] and len(measures) < 2
    count, start = PACKED_BYTES // 3 if are_rows else MAX_MEMBERS, 0
    while start < len(events):
        part = events[start : start + count]
        record = _as_rows(part, min(measures, default="weight")) if are_rows else _as_bundle(part, id)
        size = len(encode(record.as_dict(), format))
        if size > PACKED_BYTES and len(part) > 1:
            count = max(1, int(0.97 * len(part) * PACKED_BYTES / size))
        else:
            yield record if size <= PACKED_BYTES else part[0]
            start += len(part)


def _as_rows(events: list[Event], measure: str) -> Event:
    columns: dict[str, Any] = {name: [getattr(event, name) for event in events] for name in COLUMNS}
    given = {name: column for name, column in columns.items() if name == measure or column[0] is not None}
    return Event("set_many", id=events[0].id, **given)


def _as_bundle(events: list[Event], id: Any) -> Event:
    return Event("bundle", id=id, members=[event.as_dict() for event in events])
