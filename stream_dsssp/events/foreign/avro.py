"""Avro records as plain values, and alerts as Avro. Needs the `registry` extra."""

import json
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from io import BytesIO
from typing import Any
from uuid import UUID

import fastavro

from stream_dsssp.errors import UpdateError, quoted

LONGS = range(-(1 << 63), 1 << 63)


def _record(name: str, required: dict[str, Any], optional: dict[str, list[Any]]) -> dict[str, Any]:
    fields = [{"name": field, "type": kind} for field, kind in required.items()]
    fields += [
        {"name": field, "type": ["null", *kinds], "default": None} for field, kinds in optional.items()
    ]
    return {"type": "record", "name": name, "namespace": "stream_dsssp", "fields": fields}


_MOMENT = {"type": "long", "logicalType": "timestamp-millis"}
_CAUSE = _record(
    "Cause",
    {"partition": "int", "offset": "long", "op": "string"},
    {field: ["string"] for field in ("u", "v", "link", "vertex", "phase", "feed")}
    | {field: ["double"] for field in ("weight", "speed", "limit")}
    | {"id": ["string", "long", "double"], "count": ["long"], "source": ["string"]},
)
ALERT_SCHEMA = _record(
    "Alert",
    {
        **dict.fromkeys(("network", "vertex", "kind"), "string"),
        "epsilon": "double",
        "timestamp": _MOMENT,
    },
    {field: ["double"] for field in ("distance", "previous", "limit")}
    | {field: ["string"] for field in ("source", "unit", "name")}
    | {field: ["boolean"] for field in ("breached", "route_omitted")}
    | {"cause": [_CAUSE], "route": [{"type": "array", "items": "string"}]}
    # New fields come last and have a default, so that old and new readers read each other's alerts.
    | {"pair": ["boolean"], "time": [_MOMENT]},
)
_PARSED_ALERT = fastavro.parse_schema(ALERT_SCHEMA)


def encode_alert(prefix: bytes, fields: Mapping[str, Any]) -> bytes:
    cause = fields["cause"]
    given = cause.get("id") if cause else None
    # The schema has no boolean id, and a double would round a long one.
    if type(given) is bool or (type(given) is int and given not in LONGS):
        fields = {**fields, "cause": cause | {"id": json.dumps(given)}}
    body = BytesIO()
    fastavro.schemaless_writer(body, _PARSED_ALERT, fields)
    return prefix + body.getvalue()


class AvroReader:
    """fastavro raises errors of many kinds on bad input, so any error counts as that."""

    def __init__(self, texts: tuple[str, ...]) -> None:
        self._schema: Any = None
        self._connect_schema: Any = None
        self._fault = ""
        named: dict[str, Any] = {}
        try:
            for number, text in enumerate(texts):
                # Only a record keeps the names that it refers to. Wrapping changes no bytes.
                wrapped = _record(f"Wrapper{number}", {"value": json.loads(text)}, {}) | {"namespace": ""}
                # Defaults play no part in reading, and Java lets through some that fastavro would not.
                self._schema = fastavro.parse_schema(wrapped, named, _ignore_default_error=True)
            _takes_bytes(self._schema, named, {})
            if any('"connect.name"' in text for text in texts):
                self._connect_schema = _as_connect(self._schema["fields"][0]["type"], named, 2)
        except Exception as error:
            self._fault = f"this Avro schema cannot be used: {quoted(str(error), 160)}"

    def read(self, body: bytes) -> Any:
        if self._fault:
            raise UpdateError("malformed", self._fault)
        stream = BytesIO(body)
        try:
            wrapper: Any = fastavro.schemaless_reader(stream, self._schema)
            value = _plain(wrapper["value"])
        except Exception as error:
            why = "it ends too soon" if isinstance(error, EOFError) else quoted(str(error), 120)
            raise UpdateError("malformed", f"not valid Avro: {why}") from None
        if left := len(body) - stream.tell():
            raise UpdateError("malformed", f"not valid Avro: {left:,} bytes are left over")
        return value if self._connect_schema is None else {"schema": self._connect_schema, "payload": value}


def _as_connect(schema: Any, named: dict[str, Any], levels: int) -> dict[str, Any]:
    """What Kafka Connect noted of a row's columns, in the form that its JSON converter writes."""
    if isinstance(schema, str):
        return _as_connect(named[schema], named, levels) if schema in named else {}
    if isinstance(schema, list):
        branches = [branch for branch in schema if branch != "null"]
        return _as_connect(branches[0], named, levels) | {"optional": True} if len(branches) == 1 else {}
    if schema["type"] != "record" or not levels:
        # `_plain` converts every logical type except a date, which it turns into text.
        is_read = schema.get("logicalType", "date") != "date"
        return {
            "name": None if is_read else schema.get("connect.name"),
            "default": schema.get("connect.default"),
        }
    return {
        "fields": [
            _as_connect(part["type"], named, levels - 1 if part["name"] in ("before", "after") else 0)
            | {"field": part["name"]}
            for part in schema["fields"]
        ]
    }


def _takes_bytes(schema: Any, named: dict[str, Any], seen: dict[str, bool | None]) -> bool:
    """Refuses a schema under which a small record could overflow the stack, or fill the memory."""
    if isinstance(schema, str):
        return _takes_bytes(named[schema], named, seen) if schema in named else schema != "null"
    if isinstance(schema, list):
        for branch in schema:
            _takes_bytes(branch, named, seen)
        return True
    if schema["type"] in ("record", "error"):
        name = schema["name"]
        if name not in seen:
            seen[name] = None
            seen[name] = sum(_takes_bytes(field["type"], named, seen) for field in schema["fields"]) > 0
        if seen[name] is None:
            raise ValueError(f"{name} contains itself")
        return bool(seen[name])
    if schema["type"] == "array" and not _takes_bytes(schema["items"], named, seen):
        raise ValueError("it has an array of empty values")
    if schema["type"] == "map":
        _takes_bytes(schema["values"], named, seen)
    return bool(schema["type"] != "null" and schema.get("size") != 0)


def _plain(value: Any) -> Any:
    """Logical types, as JSON would have them."""
    if type(value) is dict:
        return {name: _plain(item) for name, item in value.items()}
    if type(value) is list:
        return [_plain(item) for item in value]
    if type(value) is Decimal:
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if type(value) is datetime and value.tzinfo:
        return round(value.timestamp() * 1000)
    return str(value) if isinstance(value, date | time | UUID) else value
