"""What Kafka Connect and Debezium wrap a row in. Nothing here raises: unexpected input is left as it is."""

import base64
from typing import Any, NamedTuple

CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"
ROW_CHANGES = ("c", "r", "u", "d")  # created, read in a snapshot, updated, deleted
LONGEST_DECIMAL = 200  # bytes
# Debezium's ExtractNewRecordState leaves the row alone, with one of these marks if it is told to.
MARKS = ("__deleted", "__op")
FLATTENED = "flattened"
LOST_DELETES = (
    "Debezium's ExtractNewRecordState writes a deleted row so, and its link then stays open, "
    "unless delete.tombstone.handling.mode=rewrite"
)


class Row(NamedTuple):
    values: Any  # None for a change that is about no row
    columns: dict[str, Any]  # Connect's schema for each column, if the record came with one
    change: str | None = None  # Debezium's `op`, or FLATTENED; None if nothing shows that it is Debezium's
    before: Any = None  # the values that an update replaced


def is_envelope(fields: Any) -> bool:
    return type(fields) is dict and fields.keys() == {"schema", "payload"}


def is_change(fields: Any) -> bool:
    """Whether it is from Debezium, even if it is about no row."""
    return (
        type(fields) is dict
        and fields.get("op") in (*ROW_CHANGES, "t", "m")
        and not fields.keys().isdisjoint(("before", "after", "source"))
    )


def row_of(record: Any) -> Row:
    schema = record["schema"] if is_envelope(record) else None
    payload = _with_decimals(record["payload"], schema) if is_envelope(record) else record
    if is_change(payload):
        change = payload["op"]
        side = "before" if change == "d" else "after"
        values = payload.get(side) if change in ROW_CHANGES else None
        before = payload.get("before") if change == "u" else None
        return Row(values, parts_of(parts_of(schema).get(side)), change, before)
    if type(payload) is not dict or payload.keys().isdisjoint(MARKS):
        return Row(payload, parts_of(schema))
    is_deleted = payload.get("__deleted") in (True, "true") or payload.get("__op") == "d"
    return Row(payload, parts_of(schema), "d" if is_deleted else FLATTENED)


def parts_of(schema: Any) -> dict[str, Any]:
    """The schema of each of a struct's fields, by name."""
    listed = schema.get("fields") if type(schema) is dict else None
    return (
        {str(part.get("field")): part for part in listed if type(part) is dict}
        if type(listed) is list
        else {}
    )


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
    parts = parts_of(schema)
    return {name: _with_decimals(item, parts.get(name, schema.get("values"))) for name, item in value.items()}


def _decimal(digits: Any, scale: Any, otherwise: Any) -> Any:
    """`digits` are a big-endian integer, as bytes or in base64. A whole number stays an int, for ids."""
    try:
        raw = base64.b64decode(digits, validate=True) if type(digits) is str else digits
        if type(raw) is not bytes or not 0 < len(raw) <= LONGEST_DECIMAL:
            return otherwise
        unscaled = int.from_bytes(raw, signed=True)
        return float(f"{unscaled}e{-int(scale)}") if int(scale) else unscaled
    except (ValueError, TypeError, OverflowError):
        return otherwise
