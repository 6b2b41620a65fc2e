"""Reads events from JSON Lines, a table, msgpack or GeoJSON. For a bad event it yields the error."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import msgpack

from stream_dsssp.errors import InputError, UpdateError
from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.event import OPERATIONS, Event
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.files import event_tables
from stream_dsssp.files.formats.geojson import is_geojson
from stream_dsssp.files.maps.road_feeds import read_feed
from stream_dsssp.files.options import TextOptions
from stream_dsssp.files.tables import Columns
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.foreign import refuse_foreign_feed
from stream_dsssp.files.text.opening import FilePath, OpenedFile, Progress, open_file, shown_path
from stream_dsssp.files.text.table import SAMPLE_LINES, is_content
from stream_dsssp.graph.columns.names import vocabulary
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_LINE_BYTES

logger = logging.getLogger(__name__)

Numbered = Iterator[tuple[int, Event | UpdateError]]

_OPENING_LINES, _OPENING_BYTES = 1000, 1 << 16
_LIKELY_PARTS = vocabulary("event events updates changes closures")
_TABLE_WORD = re.compile(rf"\b({'|'.join((*OPERATIONS, *event_tables.OP_NAMES))})\b".encode(), re.IGNORECASE)
_JSON = re.compile(rb"\s*(\{|\[\s*([{\[\]]|$))")
# A map, or an array that is empty or begins with one.
_MSGPACK = re.compile(rb"\x90|([\x91-\x9f]|\xdc..|\xdd....)?[\x80-\x8f\xde\xdf]", re.DOTALL)


def read_events(
    path: FilePath,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    max_unpacked: int | None = None,
    graph: Graph | None = None,
    progress: Progress | None = None,
    dialect: Dialect | None = None,
    speeds: bool | None = None,
    feed: str | None = None,
) -> Numbered:
    """Pairs of a line number and an event. msgpack events are numbered from 1. "-" is standard input.

    The `graph` helps to tell how a table spells ids, and the unit of its weights. `speeds` says
    whether a table without a header holds them, and `feed` names a GeoJSON document's feed.
    """
    options = TextOptions(decimal=decimal, encoding=encoding, max_unpacked=max_unpacked)
    with open_file(path, options, _LIKELY_PARTS, progress, live=True) as opened:
        records = replace(dialect or Dialect(), origin=shown_path(opened.path))
        if _MSGPACK.match(opened.head):
            yield from _from_msgpack(opened, records)
            return
        text = Text(opened, encoding)
        if not _are_records(text, dialect):
            refuse_foreign_feed(_opening(text))
            if is_geojson(text):
                yield 1, read_feed(text, feed, dict(dialect.paths) if dialect else {})
                return
        if columns := _as_table(text, options, graph):
            if dialect:
                logger.warning("%s is a table, which --event-field and --default-op do not apply to", path)
            yield from event_tables.read_event_rows(columns, graph, speeds)
        else:
            yield from _from_json_lines(text, records)


def is_table_of_weights(path: FilePath, **text_settings: Any) -> bool:
    """Whether the file is a table that names no operations, so that each row is a `set`."""
    options = TextOptions(**text_settings)
    with open_file(path, options, _LIKELY_PARTS, None, live=True) as opened:
        columns = (
            None if _MSGPACK.match(opened.head) else _as_table(Text(opened, options.encoding), options, None)
        )
        return columns is not None and not event_tables.names_operations(columns)


def _are_records(text: Text, dialect: Dialect | None) -> bool:
    """Whether each line is a record, not part of a road feed: flags give its operation, and it is whole."""
    paths = dict(dialect.paths) if dialect else {}
    if not dialect or not (dialect.default_op or "op" in paths):
        return False
    first = next((line for _, line in text.peek() if is_content(line)), b"")
    return first.rstrip().endswith(b"}") and (b'"features"' not in first or "events" in paths)


def _opening(text: Text) -> bytes:
    """The start of a JSON or XML document. Reads as few lines as possible, since a pipe may be slow."""
    opening = b""
    for _, line in islice(text.peek(), _OPENING_LINES):
        opening = (opening + line[:_OPENING_BYTES]).lstrip()
        is_one_line = opening == line.lstrip() and line.rstrip().endswith(b"}")
        if opening[:1] not in b"{<" or is_one_line or b'"op"' in line or len(opening) >= _OPENING_BYTES:
            break
    return opening


def _as_table(text: Text, options: TextOptions, graph: Graph | None) -> Columns | None:
    has_table_word = False
    for line in islice((line for _, line in text.peek() if is_content(line)), SAMPLE_LINES):
        if _JSON.match(line):
            if line.lstrip().startswith(b"[") and line.endswith(b"\n") and not line.rstrip().endswith(b"]"):
                raise InputError("this is one JSON array; write one event a line, as `jq -c '.[]'` does")
            if line.strip() == b"{":
                raise InputError(
                    "this is one JSON document, but not a GeoJSON or WZDx road feed; "
                    "write one event a line, as `jq -c` does"
                )
            return None
        if has_table_word := bool(_TABLE_WORD.search(line)) and "json" not in text.opened.suffix:
            break
    if "json" in text.opened.suffix:
        return None
    columns = Columns.find(
        text, partial(event_tables.is_header, graph=graph), options, graph.ids if graph else ()
    )
    return columns if has_table_word or event_tables.holds_events(columns) else None


def _decoded(data: bytes, dialect: Dialect | None) -> Event | UpdateError:
    try:
        return decode_event(data, dialect)
    except UpdateError as error:
        return error


def _from_json_lines(text: Text, dialect: Dialect | None) -> Numbered:
    for number, line in text.raw_lines():
        if is_content(line):
            try:
                data = text.recode(line, number)
            except InputError as error:
                yield number, UpdateError("malformed", str(error).removeprefix(f"line {number}: "))
            else:
                yield number, _decoded(data, dialect)


def _from_msgpack(opened: OpenedFile, dialect: Dialect | None) -> Numbered:
    """msgpack only finds where each event ends. Kafka's decoder reads it, with the same size checks."""
    splitter, held, start, count = msgpack.Unpacker(max_buffer_size=2 * MAX_LINE_BYTES), bytearray(), 0, 0
    for block in opened.blocks():
        held += block
        if len(held) > MAX_LINE_BYTES:
            raise InputError(f"event {count + 1} runs past {MAX_LINE_BYTES:,} bytes")
        splitter.feed(block)
        try:
            while True:
                splitter.skip()
                size, start, count = splitter.tell() - start, splitter.tell(), count + 1
                yield count, _decoded(bytes(held[:size]), dialect)
                del held[:size]
        except msgpack.OutOfData:
            pass
        except ValueError:
            raise InputError(f"event {count + 1} is not valid msgpack, so the rest cannot be read") from None
    if held:
        yield count + 1, UpdateError("malformed", "the file ends in the middle of this event")
