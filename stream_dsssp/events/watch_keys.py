"""What tells watches apart: a plain watch's vertex, or a pair's source and vertex."""

import json
from typing import TypeAlias

from stream_dsssp.errors import quoted

WatchKey: TypeAlias = str | tuple[str, str]


def watch_key(source: str | None, vertex: str) -> WatchKey:
    return vertex if source is None else (source, vertex)


def source_and_vertex(key: WatchKey) -> tuple[str | None, str]:
    """The source is None for a plain watch."""
    return (None, key) if isinstance(key, str) else key


def in_order(key: WatchKey) -> tuple[str, str]:
    """Sorts by vertex id, with a plain watch before the pairs that end at its vertex."""
    return (key, "") if isinstance(key, str) else (key[1], key[0])


def key_fields(key: WatchKey) -> dict[str, str | bool]:
    """How a row of an answer names its watch."""
    return {"vertex": key} if isinstance(key, str) else {"vertex": key[1], "source": key[0], "pair": True}


def record_key(key: WatchKey) -> bytes:
    """The Kafka key of a watch's events and alerts."""
    text = key if isinstance(key, str) else json.dumps(key, ensure_ascii=False, separators=(",", ":"))
    return text.encode()


def in_words(key: WatchKey) -> str:
    return quoted(key) if isinstance(key, str) else f"{quoted(key[1])} from {quoted(key[0])}"
