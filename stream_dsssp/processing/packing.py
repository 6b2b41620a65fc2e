"""Packs single events into records of many, each of a size that Kafka takes by default."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from stream_dsssp.limits import MAX_MEMBERS
from stream_dsssp.processing.codec import encode
from stream_dsssp.processing.events import COLUMNS, Event

# Leaves room for a dead letter to carry the whole record, and its headers.
PACKED_BYTES = 900_000


def packed(events: Iterable[Event], format: str) -> Iterator[Event]:
    """As few records as keep the order: `set_many` where the events are all `set` or `delete`."""
    run: list[Event] = []
    for event in events:
        if event.member_count() < 0 and event.op != "prune":
            run.append(event)
        else:
            yield from _fitted(run, format)
            yield event
            run = []
    yield from _fitted(run, format)


def _fitted(events: list[Event], format: str) -> Iterator[Event]:
    if not events:
        return
    shapes = {
        (event.op in ("set", "delete"), event.id, event.u is None, event.link is None) for event in events
    }
    join: Callable[[list[Event]], Event] = _as_rows if len(shapes) == 1 and shapes.pop()[0] else _as_bundle
    count, start = MAX_MEMBERS if join is _as_bundle else PACKED_BYTES // 3, 0
    while start < len(events):
        part = events[start : start + count]
        record = join(part)
        size = len(encode(record.as_dict(), format))
        if size > PACKED_BYTES and len(part) > 1:
            count = max(1, int(0.97 * len(part) * PACKED_BYTES / size))
        else:
            yield record if size <= PACKED_BYTES else part[0]
            start += len(part)


def _as_rows(events: list[Event]) -> Event:
    columns: dict[str, Any] = {name: [getattr(event, name) for event in events] for name in COLUMNS}
    given = {name: column for name, column in columns.items() if name == "weight" or column[0] is not None}
    return Event("set_many", id=events[0].id, **given)


def _as_bundle(events: list[Event]) -> Event:
    return Event("bundle", members=[event.as_dict() for event in events])
