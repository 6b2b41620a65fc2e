"""Event files: JSON Lines, a table or msgpack. A bad event is passed on as its error, and reading goes on."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import msgpack

from stream_dsssp.errors import InputError, UpdateError
from stream_dsssp.files.tables import data_rows, notation_of, number_in
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.source import FilePath, Progress, Source, open_source
from stream_dsssp.files.text.table import Table, is_content
from stream_dsssp.graph.columns import end_candidates, find_named, is_weight_name
from stream_dsssp.limits import MAX_LINE_BYTES
from stream_dsssp.processing.codec import decode_event
from stream_dsssp.processing.events import OPERATIONS, Event, field_names, parse_event

Numbered = Iterator[tuple[int, Event | UpdateError]]

_OP_NAMES = ("op", "operation", "action", "event", "type")
_TABLE_WORD = re.compile(rf"\b({'|'.join((*OPERATIONS, *_OP_NAMES))})\b".encode(), re.IGNORECASE)


def read_events(
    path: FilePath,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Numbered:
    """Each event after its line number, or in msgpack its count from 1. "-" is standard input."""
    with open_source(path, progress, live=True) as source:
        if _is_msgpack(source.head):
            yield from _from_msgpack(source)
            return
        text = Text(source, encoding)
        for _, line in text.peek():
            if line.lstrip().startswith(b"[") and line.strip()[1:2] in (b"", b"{", b"]"):
                raise InputError("this is one JSON array; write one event a line, as `jq -c '.[]'` does")
            if line.lstrip().startswith(b"{"):
                break
            if is_content(line) and _TABLE_WORD.search(line) and "json" not in source.suffix:
                yield from _from_table(Table.detect(text, _is_header), decimal)
                return
        yield from _from_json_lines(text)


def _is_msgpack(head: bytes) -> bool:
    return bool(head) and (head[0] & 0xF0 == 0x80 or head[0] in (0xDE, 0xDF))


def _decoded(data: bytes) -> Event | UpdateError:
    try:
        return decode_event(data)
    except UpdateError as error:
        return error


def _from_json_lines(text: Text) -> Numbered:
    for number, line in text.raw_lines():
        if is_content(line):
            try:
                data = text.recode(line, number)
            except InputError as error:
                yield number, UpdateError("malformed", str(error).removeprefix(f"line {number}: "))
            else:
                yield number, _decoded(data)


def _from_msgpack(source: Source) -> Numbered:
    """The unpacker only finds where each event ends, so that the limits are the same as on Kafka."""
    splitter, held, start, count = msgpack.Unpacker(max_buffer_size=2 * MAX_LINE_BYTES), bytearray(), 0, 0
    for block in source.blocks():
        held += block
        if len(held) > MAX_LINE_BYTES:
            raise InputError(f"event {count + 1} runs past {MAX_LINE_BYTES:,} bytes")
        splitter.feed(block)
        try:
            while True:
                splitter.skip()
                size, start, count = splitter.tell() - start, splitter.tell(), count + 1
                yield count, _decoded(bytes(held[:size]))
                del held[:size]
        except msgpack.OutOfData:
            pass
        except ValueError:
            raise InputError(f"event {count + 1} is not valid msgpack, so the rest cannot be read") from None
    if held:
        yield count + 1, UpdateError("malformed", "the file ends in the middle of this event")


def _is_header(names: Sequence[str]) -> bool:
    return len(names) > 1 and find_named(names, _OP_NAMES) is not None


def _columns(names: Sequence[str]) -> dict[str, int | None]:
    starts, ends = end_candidates(names)
    weights = [column for column, name in enumerate(names) if is_weight_name(name)]
    columns = {"op": find_named(names, _OP_NAMES), "vertex": find_named(names, ("vertex", "node"))}
    columns |= {"limit": find_named(names, ["limit"]), "id": find_named(names, ("id", "eventid"))}
    for field, candidates in (("u", starts), ("v", ends), ("weight", weights)):
        columns[field] = find_named(names, [field])
        if columns[field] is None and len(candidates) > 1:
            raise InputError(f"several columns could be an event's '{field}'; name one of them {field}")
        if columns[field] is None and candidates:
            columns[field] = candidates[0]
    return columns


def _from_table(table: Table, decimal: str | None) -> Numbered:
    header = table.named_header(_is_header)
    columns = None if header is None else _columns(header.cells)

    def cells_of(cells: list[str]) -> dict[str, str]:
        if columns is None:
            return dict(zip(("op", *field_names(cells[0].lower())), cells, strict=False))
        found = {field: cells[at] for field, at in columns.items() if at is not None and at < len(cells)}
        return found if found.get("vertex") else found | {"vertex": found.get("u", "")}

    sample = table.sample if header is None else table.below(header)
    notation = notation_of(table, decimal, ((row, cells_of(row.cells).get("weight", "")) for row in sample))
    for row in data_rows(table, header):
        fields: dict[str, Any] = {name: cell for name, cell in cells_of(row.cells).items() if cell}
        fields["op"] = fields.get("op", "").lower() or None
        names = field_names(fields["op"] or "")
        if len(row.cells) > (len(header.cells) if header else 1 + len(names)) and fields["op"] in OPERATIONS:
            yield (
                row.line,
                UpdateError("malformed", "the row has too many cells; quote any that hold a comma"),
            )
            continue
        for name in fields.keys() & {"weight", "limit"} & set(names):
            fields[name] = number_in(fields[name], row, notation)
        try:
            yield row.line, parse_event(fields)
        except UpdateError as error:
            yield row.line, error
