"""Events as a command's arguments give them: files, JSON, or one event in words."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.event import FIRST_OPERATIONS, OPERATIONS, Event, field_names, parse_event
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.packing import packed
from stream_dsssp.files.events import read_events
from stream_dsssp.files.maps.road_feeds import is_document

logger = logging.getLogger(__name__)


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
        for line, event in read_events(
            "-" if argument == "-" else Path(argument), dialect=dialect, **reading
        ):
            place = "standard input" if argument == "-" else argument
            try:
                if isinstance(event, Event) and is_document(event):
                    yield from packed(_sound_features(event, place), format, event.id)
                else:
                    yield _whole(event)
            except UpdateError as error:
                raise InputError(f"{place}, line {line}: {error.reason}: {error}") from None


def _sound_features(document: Event, place: str) -> Iterator[Event]:
    """Somebody else's document cannot be mended, so one bad feature does not hold back the rest."""
    for index, fields in enumerate(document.members or ()):
        try:
            yield document.member(index)
        except UpdateError as error:
            logger.warning("%s: the feature %s is left out: %s", place, quoted(fields.get("id")), error)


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
