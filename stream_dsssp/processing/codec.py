"""Bytes to events, and maps to bytes. msgpack and JSON are told apart by the first byte."""

import json
from collections.abc import Mapping
from typing import Any

import msgpack

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.limits import MAX_EVENT_BYTES, MAX_EVENT_DEPTH, MAX_RECORD_BYTES
from stream_dsssp.processing.events import Event, parse_event

FORMATS = ("msgpack", "json")
JSON_STARTS = b"{[ \t\r\n\xef"  # the last begins a byte-order mark
LARGE_OPERATIONS = ("bundle", "set_many", "incident")
EVENT_LIMIT, RECORD_LIMIT, DEPTH_LIMIT = MAX_EVENT_BYTES, MAX_RECORD_BYTES, MAX_EVENT_DEPTH

_unpack = msgpack.unpackb
_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def decode_event(data: bytes) -> Event:
    """Raises `UpdateError`, and nothing else, whatever the bytes."""
    if len(data) > RECORD_LIMIT:
        raise _too_long(data, RECORD_LIMIT)
    fields = decode(data)
    if type(fields) is list:
        fields = {"op": "bundle", "events": fields}
    if len(data) > EVENT_LIMIT and fields.get("op") not in LARGE_OPERATIONS:
        raise _too_long(data, EVENT_LIMIT)
    _check_depth(fields, 1)
    return parse_event(fields)


def decode(data: bytes) -> Any:
    """A map or a list."""
    if not data:
        raise UpdateError("malformed", "the record is empty")
    first = data[0]
    is_msgpack = 0x80 <= first <= 0x9F or 0xDC <= first <= 0xDF
    if not is_msgpack and first not in JSON_STARTS:
        raise UpdateError("malformed", f"neither a msgpack map nor a JSON object: {quoted(data, 40)}")
    try:
        fields = _unpack(data, strict_map_key=False) if is_msgpack else json.loads(data.decode("utf-8-sig"))
    except (RecursionError, msgpack.StackError):
        raise _too_deep() from None
    except (ValueError, TypeError, OverflowError) as error:
        why = str(error)[:120] or "an unknown type byte"
        raise UpdateError("malformed", f"not valid {'msgpack' if is_msgpack else 'JSON'}: {why}") from None
    if type(fields) is not dict and type(fields) is not list:
        raise UpdateError("malformed", f"not a JSON object: {quoted(data, 40)}")
    return fields


def encode(fields: Mapping[str, Any], format: str) -> bytes:
    data: bytes = _to_json(fields).encode() if format == "json" else msgpack.packb(fields)
    return data


def _check_depth(container: Any, depth: int) -> None:
    if depth > DEPTH_LIMIT:
        raise _too_deep()
    if type(container) is dict:
        named = container
        for value in named.values():
            if type(value) is dict or type(value) is list:
                _check_depth(value, depth + 1)
    else:
        for value in container:
            if type(value) is dict or type(value) is list:
                _check_depth(value, depth + 1)


def _too_long(data: bytes, limit: int) -> UpdateError:
    return UpdateError("too_large", f"the event is {len(data)} bytes long; the limit is {limit}")


def _too_deep() -> UpdateError:
    return UpdateError("too_large", f"the event is nested more than {MAX_EVENT_DEPTH} deep")
