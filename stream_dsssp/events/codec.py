"""Bytes to events, and maps to bytes. msgpack, JSON and registry records are told apart by the first byte."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import msgpack

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.events.event import OPERATIONS, Event, parse_event
from stream_dsssp.events.foreign.account import Account
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.foreign.envelopes import LOST_DELETES
from stream_dsssp.events.foreign.schemas import PREFIX_SIZES, Schemas, prefix_advice, prefix_of, schema_name
from stream_dsssp.limits import MAX_EVENT_BYTES, MAX_EVENT_DEPTH, MAX_RECORD_BYTES

FORMATS = ("msgpack", "json")
JSON_STARTS = b"{[ \t\r\n\xef"  # the last begins a byte-order mark
LARGE_OPERATIONS = ("bundle", "set_many", "incident")
OWN_OPERATIONS, LAST_PREFIX_START = OPERATIONS, max(PREFIX_SIZES)
NO_OPTIONS = Dialect()
EVENT_LIMIT, RECORD_LIMIT, DEPTH_LIMIT = MAX_EVENT_BYTES, MAX_RECORD_BYTES, MAX_EVENT_DEPTH

_unpack = msgpack.unpackb
_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def decode_event(data: bytes, dialect: Dialect | None = None) -> Event:
    """Raises `UpdateError`, and nothing else, whatever the bytes."""
    return _decode_event(data, dialect, False)


def decode_stored(data: bytes, dialect: Dialect | None = None) -> Event:
    """For a record that was accepted once, perhaps by an earlier release. It is not checked again."""
    return _decode_event(data, dialect, True)


def _decode_event(data: bytes, dialect: Dialect | None, is_stored: bool) -> Event:
    if len(data) > RECORD_LIMIT:
        raise _too_long(data, RECORD_LIMIT)
    record = decode(data, None if dialect is None else dialect.schemas)
    if type(record) is list:
        record = {"op": "bundle", "events": record}
    if dialect is None:
        dialect = NO_OPTIONS
    if not dialect.has_options and data[0] > LAST_PREFIX_START and record.get("op") in OWN_OPERATIONS:
        _check_size(data, record)
        check_depth(record, 1)
        event = parse_event(record)
        if not is_stored:
            _warn_of_unused(record, dialect.account)
            for member in event.members or ():
                _warn_of_unused(member, dialect.account)
        return event
    if not is_stored:
        check_depth(record, 1)
    try:
        fields = dialect.translate(record, is_stored)
        if not is_stored:
            _check_size(data, fields)
        return parse_event(fields)
    except UpdateError as error:
        raise dialect.explained(error, record) from None


def _warn_of_unused(record: Any, account: Account) -> None:
    """Warns of a native event's unused fields. It is quick unless the record has a field not seen before."""
    if type(record) is not dict or type(op := record.get("op")) is not str:
        return
    familiar = account.familiar.get(op)
    if familiar is None:
        return
    named = record
    if op == "incident" or op == "clear" or ("speed" in named and "weight" in named):
        account.note_own(named)  # in these, giving one field can leave another unused
        return
    for name, value in named.items():
        if value is not None and name not in familiar:
            account.note_own(named)
            return


def note_tombstone(dialect: Dialect | None) -> None:
    (dialect or NO_OPTIONS).account.note_tombstone()


def decode(data: bytes, schemas: Schemas | None = None) -> Any:
    """A map or a list."""
    if not data or data[0] > LAST_PREFIX_START or not (prefix := prefix_of(data)):
        return _decode_bare(data)
    body = data[len(prefix) :]
    if schemas is not None:
        fields = schemas.read(prefix, body, _decode_bare)
        if type(fields) is not dict and type(fields) is not list:
            raise UpdateError("malformed", f"not an Avro record: {quoted(fields, 40)}")
        return fields
    if body.lstrip()[:1] not in (b"{", b"["):
        raise UpdateError(
            "malformed",
            prefix_advice(data)
            or f"written for Schema Registry (schema {schema_name(prefix)}), and not JSON; "
            "Avro needs --schema-registry, and Protobuf is not read",
        )
    return _decode_bare(body)


def _decode_bare(data: bytes) -> Any:
    if not data:
        raise UpdateError("malformed", "the record is empty")
    first = data[0]
    is_msgpack = 0x80 <= first <= 0x9F or 0xDC <= first <= 0xDF
    if not is_msgpack and first not in JSON_STARTS:
        if data == b"null":
            raise UpdateError("malformed", f"the value is null; {LOST_DELETES}")
        why = prefix_advice(data) or f"neither a msgpack map nor a JSON object: {quoted(data, 40)}"
        raise UpdateError("malformed", why)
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
    return encoder(format)(fields)


def encoder(format: str) -> Callable[[Mapping[str, Any]], bytes]:
    """Quicker than `encode` for many maps. It keeps a buffer, so use it from one thread at a time."""
    return _json_bytes if format == "json" else msgpack.Packer().pack


def _json_bytes(fields: Mapping[str, Any]) -> bytes:
    return _to_json(fields).encode()


def _check_size(data: bytes, fields: Any) -> None:
    if len(data) > EVENT_LIMIT and not (type(fields) is dict and fields.get("op") in LARGE_OPERATIONS):
        raise _too_long(data, EVENT_LIMIT)


def check_depth(container: Any, depth: int) -> None:
    if depth > DEPTH_LIMIT:
        raise _too_deep()
    if type(container) is dict:
        named = container
        for value in named.values():
            if type(value) is dict or type(value) is list:
                check_depth(value, depth + 1)
    else:
        listed = container
        for value in listed:
            if type(value) is dict or type(value) is list:
                check_depth(value, depth + 1)


def _too_long(data: bytes, limit: int) -> UpdateError:
    return UpdateError("too_large", f"the event is {len(data)} bytes long; the limit is {limit}")


def _too_deep() -> UpdateError:
    return UpdateError("too_large", f"the event is nested more than {MAX_EVENT_DEPTH} deep")
