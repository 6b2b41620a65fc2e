"""What Kafka Connect and Debezium wrap a row in. Nothing here raises: what is odd is left as it came."""

import base64
from typing import Any

CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"
ROW_CHANGES = ("c", "r", "u", "d")  # created, read in a snapshot, updated, deleted
LONGEST_DECIMAL = 200  # bytes


def is_envelope(fields: Any) -> bool:
    return type(fields) is dict and fields.keys() == {"schema", "payload"}


def is_change(fields: Any) -> bool:
    """Whether it is from Debezium, even if it is about no row."""
    return (
        type(fields) is dict
        and fields.get("op") in (*ROW_CHANGES, "t", "m")
        and not fields.keys().isdisjoint(("before", "after", "source"))
    )


def payload_of(fields: Any) -> Any:
    return _with_decimals(fields["payload"], fields["schema"]) if is_envelope(fields) else fields


def row_of(payload: Any) -> tuple[Any, bool]:
    """The row, or None for a change that has none, and whether it was deleted."""
    if is_change(payload):
        is_deleted = payload["op"] == "d"
        row = payload.get("before" if is_deleted else "after") if payload["op"] in ROW_CHANGES else None
        return row, is_deleted
    # Debezium's ExtractNewRecordState leaves the row, and one of these marks.
    is_marked = type(payload) is dict and (
        payload.get("__deleted") in (True, "true") or payload.get("__op") == "d"
    )
    return payload, is_marked


def scaled(value: Any) -> Any:
    """Debezium writes a column of no fixed scale, such as PostgreSQL's NUMERIC, with its own."""
    is_decimal = type(value) is dict and value.keys() == {"scale", "value"}
    return _decimal(value["value"], value["scale"], value) if is_decimal else value


def _with_decimals(value: Any, schema: Any) -> Any:
    if type(schema) is not dict:
        return value
    if schema.get("name") == CONNECT_DECIMAL:
        parameters = schema.get("parameters")
        return _decimal(value, parameters.get("scale"), value) if type(parameters) is dict else value
    if type(value) is list:
        return [_with_decimals(item, schema.get("items")) for item in value]
    if type(value) is not dict:
        return value
    listed = schema["fields"] if type(schema.get("fields")) is list else []
    parts = {str(part.get("field")): part for part in listed if type(part) is dict}
    return {name: _with_decimals(item, parts.get(name, schema.get("values"))) for name, item in value.items()}


def _decimal(digits: Any, scale: Any, otherwise: Any) -> Any:
    """`digits` are a big-endian integer, as bytes or in base64. A whole number stays fit to be an id."""
    try:
        raw = base64.b64decode(digits, validate=True) if type(digits) is str else digits
        if type(raw) is not bytes or not 0 < len(raw) <= LONGEST_DECIMAL:
            return otherwise
        unscaled = int.from_bytes(raw, signed=True)
        return float(f"{unscaled}e{-int(scale)}") if int(scale) else unscaled
    except (ValueError, TypeError, OverflowError):
        return otherwise
