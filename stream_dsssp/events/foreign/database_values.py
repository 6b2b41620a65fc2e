"""A database's values as Debezium writes them: those that a schema explains, and those that would mislead."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any

from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.events.fields import LATEST_TIME
from stream_dsssp.limits import MAX_EVENT_DEPTH

JSON_TYPE = "io.debezium.data.Json"
JSON_FIELDS = ("edges", "links", "vertices", "geometry")
TIME_FIELDS = ("start", "end", "time")
NANOSECONDS_A_DAY = 86_400 * 10**9
# The types that count from 1970 in no stated zone, and the nanoseconds in the unit of each.
TIME_UNITS = {
    "io.debezium.time.Date": NANOSECONDS_A_DAY,
    "io.debezium.time.Timestamp": 10**6,
    "io.debezium.time.MicroTimestamp": 10**3,
    "io.debezium.time.NanoTimestamp": 1,
    "org.apache.kafka.connect.data.Date": NANOSECONDS_A_DAY,
    "org.apache.kafka.connect.data.Timestamp": 10**6,
}
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# As days these reach the year 9999, and as milliseconds they end within the first hour of 1970.
LIKELY_DAYS = range(1, 3_000_000)
UNAVAILABLE = "__debezium_unavailable_value"
# How that mark appears in a column of text, of text arrays, and of integer arrays.
UNAVAILABLE_FORMS = (UNAVAILABLE, [UNAVAILABLE], list(UNAVAILABLE.encode()))
# A whole number of 1, 2, 4 or 5 bytes in base64. One of 3 bytes has no padding, and can pass for a name.
PADDED_DECIMAL = re.compile(r"[A-Za-f]([A-Za-z0-9+/]{4})?([AQgw]==|[A-Za-z0-9+/][AEIMQUYcgkosw048]=)")
UNPADDED_DECIMAL = re.compile(r"(?=.*([a-z][A-Z]|[A-Z]{2}[a-z]|\+))[A-Za-f][A-Za-z0-9+/]{3}")
BASE64_LENGTHS = (4, 8)
SEND_SCHEMAS = "set the converter's schemas.enable=true"
MEND_DECIMALS = f"{SEND_SCHEMAS}, or decimal.format=NUMERIC"


def with_json(values: dict[Any, Any], columns: dict[str, Any]) -> dict[Any, Any]:
    """The row, with the text of its `json` and `jsonb` columns parsed."""
    parsed = {}
    for name, column in columns.items():
        if column.get("name") == JSON_TYPE and type(values.get(name)) is str:
            with suppress(ValueError, RecursionError):
                if _is_shallow(value := json.loads(values[name]), MAX_EVENT_DEPTH):
                    parsed[name] = value
    return values | parsed if parsed else values


def _is_shallow(value: Any, levels: int) -> bool:
    if type(value) is not dict and type(value) is not list:
        return True
    inner = value.values() if type(value) is dict else value
    return levels > 0 and all(_is_shallow(item, levels - 1) for item in inner)


def time_unit(column: dict[str, Any]) -> int | None:
    return TIME_UNITS.get(str(column.get("name")))


def as_time(field: str, value: Any, column: dict[str, Any]) -> Any:
    """A time column in ISO 8601, taken as UTC. A date that ends something includes its whole day."""
    if (field, value) in (("start", "-infinity"), ("end", "infinity")):
        return None
    unit = time_unit(column)
    if unit == NANOSECONDS_A_DAY and type(value) is str:  # from Avro's own date type
        with suppress(ValueError):
            value = (date.fromisoformat(value) - EPOCH.date()).days
    if unit is None or type(value) is not int:
        return value
    count = value + (field == "end" and unit == NANOSECONDS_A_DAY)
    try:
        return (EPOCH + timedelta(microseconds=count * unit // 1000)).isoformat()
    except OverflowError:  # PostgreSQL's infinity
        return None if field == ("end" if count > 0 else "start") else value


def is_plain(field: str, value: Any) -> bool:
    """A quick way to pass the commonest values of a row with no schema, which the checks below would pass."""
    if type(value) is str:
        return field not in JSON_FIELDS and value != UNAVAILABLE and len(value) not in BASE64_LENGTHS
    return value is None or type(value) is float or (type(value) is int and field not in TIME_FIELDS)


def refuse_misleading(field: str, path: str, value: Any, has_schema: bool, adds_ids: bool) -> None:
    """Raises `UpdateError` for a value that does not mean what it seems to."""
    if value in UNAVAILABLE_FORMS:
        why = (
            f"is {UNAVAILABLE}: PostgreSQL leaves a large value out of an update that does not change it; "
            "set the table's REPLICA IDENTITY FULL"
        )
    elif field in ("start", "end") and type(value) is int and (value in LIKELY_DAYS or value > LATEST_TIME):
        unit = "days" if value in LIKELY_DAYS else "microseconds"
        why = f"is {quoted(value)}, which looks like {unit} and not Unix milliseconds"
        why += "" if has_schema else f"; if it is a DATE or TIMESTAMP column, {SEND_SCHEMAS}"
    elif field in JSON_FIELDS and type(value) is str and not has_schema:
        if not value.startswith(("[", "{")):
            return
        why = f"is JSON inside text; if it is a json or jsonb column, {SEND_SCHEMAS}"
    elif adds_ids and _is_bare_id(field, value, has_schema) and PADDED_DECIMAL.fullmatch(value):
        why = f"is {quoted(value)}, which looks like a Kafka Connect Decimal in base64; {MEND_DECIMALS}"
    else:
        return
    raise UpdateError("malformed", f"{quoted(path, 40)} {why}")


def doubts(field: str, path: str, value: Any, column: dict[str, Any]) -> Iterator[str]:
    """Warnings about a value that is read as it stands, though that may be wrong. None repeats the value."""
    if value is None:
        return
    if field in TIME_FIELDS and time_unit(column):
        yield f"{quoted(path)} has no time zone, and is read as UTC; a timestamptz column leaves no doubt"
    if column.get("optional") is True and column.get("default") == value and field != "op":
        yield (
            f"{quoted(path)} has its column's default, which a converter also writes in place of NULL "
            "unless its replace.null.with.default=false"
        )
    if _is_bare_id(field, value, bool(column)) and UNPADDED_DECIMAL.fullmatch(value):
        yield f"{quoted(path)} is read as text, but may be a Decimal in base64; if so, {MEND_DECIMALS}"


def _is_bare_id(field: str, value: Any, has_schema: bool) -> bool:
    return field in ("u", "v", "link", "vertex") and type(value) is str and not has_schema
