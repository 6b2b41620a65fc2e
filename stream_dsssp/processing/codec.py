"""Bytes to events, and maps to bytes. msgpack and JSON are told apart by the first byte."""

import json
from collections.abc import Mapping
from typing import Any

import msgpack

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.limits import MAX_EVENT_BYTES, MAX_EVENT_DEPTH
from stream_dsssp.processing.events import Event, parse_event

FORMATS = ("msgpack", "json")
JSON_STARTS = b"{ \t\r\n\xef"  # the last begins a byte-order mark

_unpack = msgpack.unpackb
_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def decode_event(data: bytes) -> Event:
    """Raises `UpdateError`, and nothing else, whatever the bytes."""
    if len(data) > MAX_EVENT_BYTES:
        raise UpdateError("too_large", f"the event is {len(data)} bytes long; the limit is {MAX_EVENT_BYTES}")
    fields = decode(data)
    for value in fields.values():
        if type(value) is dict or type(value) is list:
            _check_depth(value, 2)
    return parse_event(fields)


def decode(data: bytes) -> dict[Any, Any]:
    if not data:
        raise UpdateError("malformed", "the record is empty")
    first = data[0]
    is_msgpack = 0x80 <= first <= 0x8F or first == 0xDE or first == 0xDF
    if not is_msgpack and first not in JSON_STARTS:
        raise UpdateError("malformed", f"neither a msgpack map nor a JSON object: {quoted(data, 40)}")
    try:
        fields = _unpack(data, strict_map_key=False) if is_msgpack else json.loads(data.decode("utf-8-sig"))
    except (RecursionError, msgpack.StackError):
        raise _too_deep() from None
    except (ValueError, TypeError, OverflowError) as error:
        why = str(error)[:120] or "an unknown type byte"
        raise UpdateError("malformed", f"not valid {'msgpack' if is_msgpack else 'JSON'}: {why}") from None
    if type(fields) is not dict:
        raise UpdateError("malformed", f"not a JSON object: {quoted(data, 40)}")
    return fields


def encode(fields: Mapping[str, Any], format: str) -> bytes:
    data: bytes = _to_json(fields).encode() if format == "json" else msgpack.packb(fields)
    return data


def _check_depth(container: dict[Any, Any] | list[Any], depth: int) -> None:
    if depth > MAX_EVENT_DEPTH:
        raise _too_deep()
    for value in container.values() if isinstance(container, dict) else container:
        if isinstance(value, dict | list):
            _check_depth(value, depth + 1)


def _too_deep() -> UpdateError:
    return UpdateError("too_large", f"the event is nested more than {MAX_EVENT_DEPTH} deep")
