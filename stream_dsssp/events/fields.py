"""The checks that one field of an event must pass. Each raises `UpdateError`."""

import math
import re
from datetime import UTC, datetime, timedelta
from typing import Any

from stream_dsssp.engine.checks import checked_weight
from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.limits import MAX_ID_BYTES, MAX_WEIGHT

# An id of this many characters fits the limit whatever they are.
SHORT_ID = MAX_ID_BYTES // 4
WEIGHT_LIMIT = MAX_WEIGHT
INTEGERS = range(-(1 << 63), 1 << 64)
# A time in this range is taken as seconds (after 2001), since in milliseconds it would be before 1974.
LIKELY_SECONDS = (1e9, 1e11)
EARLIEST_TIME, LATEST_TIME = -62_135_596_800_000, 253_402_300_799_999  # the years 1 to 9999
NUMERAL = re.compile(r" *[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)? *", re.ASCII)
BASE64 = re.compile(r"[A-Za-f][A-Za-z0-9+/]{1,40}==?|A[A-Za-z0-9+/]{3}")


def vertex_field(value: object, op: str, field: str) -> str:
    if type(value) is int:
        value = str(value)
    if value is None:
        raise UpdateError("malformed", f"{op} needs the field '{field}'")
    if type(value) is not str or not value:
        raise UpdateError(
            "malformed", f"'{field}' must be a vertex id, text or an integer, not {quoted(value)}"
        )
    return _text(value, field)


def link_field(value: object) -> str:
    """Never raises, as a graph without links ignores the field. An invalid id just matches no link."""
    if type(value) is int or type(value) is str:
        text = str(value).encode(errors="backslashreplace").decode()
        if len(text) <= MAX_ID_BYTES:
            return text
    return quoted(value)


def weight_field(value: object, op: str) -> Any:
    if type(value) is float:
        weight = value
        if 0.0 < weight <= WEIGHT_LIMIT:
            return value
    if value is None:
        raise UpdateError("malformed", f"{op} needs the field 'weight'")
    return number_field(value, "weight")


def number_field(value: object, field: str) -> float:
    if type(value) is str and BASE64.fullmatch(value):
        raise UpdateError(
            "bad_weight",
            f"{field} must be a number, not {quoted(value)}; if that is a Kafka Connect Decimal, "
            "have the converter send its schema, or set decimal.format=NUMERIC",
        )
    return checked_weight(as_number(value), field)


def as_number(value: Any) -> Any:
    """A number written as text, as that number. Anything else, as it is."""
    return float(value) if type(value) is str and NUMERAL.fullmatch(value) else value


def id_field(value: object) -> Any:
    """Alerts echo the id, so it must be something that both msgpack and JSON can carry."""
    if isinstance(value, str):
        return _text(str(value), "id")
    if isinstance(value, bytes):
        return _text(value.hex(), "id")
    if isinstance(value, int):
        return value if value in INTEGERS else _text(str(value), "id")
    if isinstance(value, float) and math.isfinite(value):
        return value
    raise UpdateError("malformed", f"'id' must be text or a number, not {quoted(value)}")


def list_field(value: object, field: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise UpdateError("malformed", f"'{field}' must be a list, not {quoted(value)}")
    return value if type(value) is list else list(value)


def moment_field(value: object, field: str) -> int:
    """An incident's start or end, in Unix milliseconds. A guess at its zone or unit could be hours off."""
    moment = _moment(value)
    if isinstance(moment, datetime) and moment.tzinfo is not None:
        return min(max(round(moment.timestamp() * 1000), EARLIEST_TIME), LATEST_TIME)
    if isinstance(moment, float) and not LIKELY_SECONDS[0] <= moment < LIKELY_SECONDS[1]:
        return round(moment)
    doubt = (
        "" if moment is None else ", which looks like seconds" if type(moment) is float else ", with no zone"
    )
    raise UpdateError(
        "malformed",
        f"'{field}' must be ISO 8601 with a zone, or Unix milliseconds, not {quoted(value)}{doubt}",
    )


def written_moment(moment: int) -> int | str:
    """What `moment_field` reads as this moment: its milliseconds, or ISO 8601 where those are refused."""
    moment = min(max(moment, EARLIEST_TIME), LATEST_TIME)
    if moment >= 0 and not LIKELY_SECONDS[0] <= moment < LIKELY_SECONDS[1]:
        return moment
    return (datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=moment)).isoformat()


def time_field(value: object) -> int:
    """An event's `time` in a file, in Unix milliseconds. Without a zone it is UTC."""
    moment = _moment(value)
    if moment is None:
        raise UpdateError("malformed", f"'time' must be ISO 8601 or a Unix time, not {quoted(value)}")
    if isinstance(moment, datetime):
        return round((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() * 1000)
    return round(moment * 1000 if moment < LIKELY_SECONDS[1] else moment)


def _moment(value: Any) -> datetime | float | None:
    if hasattr(value, "to_unix"):  # msgpack's own timestamp
        value = value.to_unix() * 1000
    if isinstance(value, datetime) and value != value:  # the NaT of pandas
        return None
    if isinstance(value, datetime | bool):
        return value if isinstance(value, datetime) else None
    try:
        return float(value) if 0 <= float(value) <= LATEST_TIME else None
    except (TypeError, ValueError, OverflowError):
        pass
    try:
        return datetime.fromisoformat(value.strip().upper())
    except (AttributeError, TypeError, ValueError):
        return None


def _text(text: str, field: str) -> str:
    if len(text) <= SHORT_ID and text.isascii():
        return text
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise UpdateError("malformed", f"'{field}' is not valid Unicode: {quoted(text)}") from None
    if size > MAX_ID_BYTES:
        raise UpdateError("too_large", f"'{field}' is {size} bytes long; the limit is {MAX_ID_BYTES}")
    return text
