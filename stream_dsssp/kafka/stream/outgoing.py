"""Alerts and dead letters as Kafka records that are sure to fit."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.members import Failures, MembersError, as_spans
from stream_dsssp.events.watch_keys import record_key
from stream_dsssp.kafka.settings import Channels

HEADER_OVERHEAD = 10
Encoder = Callable[[Mapping[str, Any]], bytes]


class Outgoing(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]] | None = None


def alert_record(channels: Channels, alert: Alert, encode: Encoder, max_record_bytes: int) -> Outgoing:
    key, fields = record_key(alert.key), alert.as_dict()
    value = encode(fields)
    if alert.route and len(key) + len(value) > max_record_bytes:
        value = encode(fields | {"route": None, "route_omitted": True})
    return Outgoing(channels.output_topic, key, value)


def dead_letter(
    channels: Channels, partition: int, record: Any, error: UpdateError, max_record_bytes: int
) -> Outgoing:
    facts = {
        "reason": error.reason,
        "message": error.message,
        "topic": channels.input_topic,
        "partition": partition,
        "offset": record.offset,
        "network": channels.name,
    }
    if isinstance(error, MembersError):
        facts |= _about_members(error.failures, max_record_bytes // 16)
    ours: list[tuple[str, bytes | None]] = [
        (f"dsssp.error.{name}", str(fact).encode()) for name, fact in facts.items()
    ]
    letter = Outgoing(channels.dead_letter_topic, record.key, record.value, [*record.headers, *ours])
    if _size(letter) <= max_record_bytes:
        return letter
    # The headers say where the whole record is.
    ours.append(("dsssp.error.truncated", str(len(record.value)).encode()))
    stub = letter._replace(value=b"", headers=[*record.headers, *ours])
    if _size(stub) > max_record_bytes // 2:
        stub = stub._replace(key=record.key and record.key[: max_record_bytes // 8], headers=ours)
    return stub._replace(value=record.value[: max(0, max_record_bytes - _size(stub))])


def _about_members(failures: Failures, room: int) -> dict[str, Any]:
    spans = ",".join(
        str(first) if first == last else f"{first}-{last}" for first, last in as_spans(failures.indexes)
    )
    if len(spans) > room:
        spans = spans[:room].rpartition(",")[0] + ",..."
    explained = [dict(zip(("index", "reason", "message"), row, strict=True)) for row in failures.explained]
    while len(members := json.dumps(explained)) > room and explained:
        explained.pop()
    return {"failed": len(failures.indexes), "indexes": spans, "members": members}


def _size(record: Outgoing) -> int:
    headers = sum(
        len(name.encode()) + len(value or b"") + HEADER_OVERHEAD for name, value in record.headers or ()
    )
    return len(record.key or b"") + len(record.value or b"") + headers
