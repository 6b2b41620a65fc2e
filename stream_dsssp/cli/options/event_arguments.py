"""Events as a command's arguments give them: files, JSON, or one event in words."""

import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.event import FIRST_OPERATIONS, OPERATIONS, Event, field_names, parse_event
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.packing import packed
from stream_dsssp.files.events import read_events
from stream_dsssp.files.maps.road_feeds import is_document

logger = logging.getLogger(__name__)

_Item = TypeVar("_Item")

MAX_GROUP = 5000


def given_events(
    arguments: tuple[str, ...], dialect: Dialect | None = None, format: str = "json", **reading: Any
) -> Iterator[Event]:
    """`format` is how they will be encoded, and `reading` is passed to `read_events`."""
    if arguments[0] in FIRST_OPERATIONS or (arguments[0] in OPERATIONS and not os.path.isfile(arguments[0])):
        yield _from_words(*arguments)
        return
    for argument in arguments:
        if argument.lstrip().startswith(("{", "[")) and not os.path.exists(argument):
            try:
                yield _whole(decode_event(os.fsencode(argument), dialect))
            except UpdateError as error:
                raise InputError(f"{quoted(argument)}: {error.reason}: {error}") from None
            continue
        for line, event in events_in_file(argument, dialect, format, **reading):
            try:
                yield _whole(event)
            except UpdateError as error:
                raise InputError(f"{file_name(argument)}, line {line}: {error.reason}: {error}") from None


def events_in_file(
    path: str, dialect: Dialect | None, format: str, **reading: Any
) -> Iterator[tuple[int, Event | UpdateError]]:
    """Each event after its line number. A road feed's document is split into bundles that fit a record."""
    for line, event in read_events("-" if path == "-" else Path(path), dialect=dialect, **reading):
        if isinstance(event, Event) and is_document(event):
            for bundle in packed(_sound_features(event, file_name(path)), format, event.id):
                yield line, bundle
        else:
            yield line, event


def file_name(path: str) -> str:
    return "standard input" if path == "-" else path


def is_pipe(path: str) -> bool:
    """Whether it can be read only once, and may never end."""
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def _sound_features(document: Event, location: str) -> Iterator[Event]:
    """The user cannot correct a publisher's document, so a bad feature is left out and the rest are sent."""
    for index, fields in enumerate(document.members or ()):
        try:
            yield document.member(index)
        except UpdateError as error:
            logger.warning("%s: the feature %s is left out: %s", location, quoted(fields.get("id")), error)


def _whole(event: Event | UpdateError) -> Event:
    """The event, unless it or any of its members is bad whatever the graph."""
    if isinstance(event, UpdateError):
        raise event
    for index in range(event.member_count()):
        try:
            event.member(index)
        except UpdateError as error:
            raise UpdateError(error.reason, f"member {index}: {error}") from None
    return event


def _from_words(op: str, *words: str) -> Event:
    names = field_names(op)
    if op in ("bundle", "set_many", "incident"):
        raise InputError(f"give {op} as a JSON object, or in a file")
    if len(words) > len(names):
        raise InputError(f"{op} takes {' '.join(names).upper() or 'nothing'}, but got {len(words)} words")
    fields: dict[str, Any] = dict(zip(names, words, strict=False))
    for name in fields.keys() & {"weight", "limit"}:
        try:
            fields[name] = float(fields[name])
        except ValueError:
            raise InputError(f"{name} must be a number, not {quoted(fields[name])}") from None
    return parse_event({"op": op, **fields})


def as_they_come(events: Iterator[_Item]) -> Iterator[list[_Item]]:
    """Groups what is read: many events at a time from a file, and each without delay from a slow pipe."""
    waiting: queue.Queue[_Item | Exception | None] = queue.Queue(2 * MAX_GROUP)

    def read(stdin: object) -> None:
        try:
            for event in events:
                waiting.put(event)
            waiting.put(None)
        except Exception as error:
            waiting.put(error)

    # Python aborts if it closes stdin at exit while a thread reads it. The thread's reference prevents that.
    threading.Thread(target=read, args=[sys.stdin], daemon=True).start()
    group: list[_Item] = []
    while (item := waiting.get()) is not None and not isinstance(item, Exception):
        group.append(item)
        if waiting.empty() or len(group) == MAX_GROUP:
            yield group
            group = []
    if group:
        yield group
    if item is not None:
        raise item
