"""The incidents that are active or planned, and which of them begins or ends next."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import Any

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.incident import Incident
from stream_dsssp.limits import MAX_INCIDENTS, MAX_INCIDENTS_SIZE


@dataclass(frozen=True, slots=True)
class LiveIncident:
    """An active or planned incident, with the partition and offset of its record."""

    id: Any
    incident: Incident
    partition: int
    offset: int
    is_active: bool
    matched: tuple[int, ...] = ()  # the graph's edges that its geometry means
    pinned: tuple[tuple[str, ...], ...] = ()  # the ends and id of each inserted link that its `links` meant

    @property
    def size(self) -> int:
        return self.incident.size + len(self.matched)

    @property
    def key(self) -> str:
        return str(self.id)

    @property
    def due_at(self) -> float:
        """When it next begins or ends."""
        moment = self.incident.end if self.is_active else self.incident.start
        return math.inf if moment is None else moment


class Schedule:
    """The active and planned incidents. Times are Unix milliseconds."""

    def __init__(self) -> None:
        self._entries: dict[str, LiveIncident] = {}
        self._size = 0
        self._due: list[tuple[float, str]] = []  # a heap, which may hold times that no longer apply

    def __iter__(self) -> Iterator[LiveIncident]:
        return iter(self._entries.values())

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, key: str) -> LiveIncident | None:
        return self._entries.get(key)

    def copy(self) -> "Schedule":
        twin = Schedule()
        twin._entries, twin._size, twin._due = dict(self._entries), self._size, list(self._due)
        return twin

    def require_room(self, entry: LiveIncident) -> None:
        replaced = self._entries.get(entry.key)
        if replaced is None and len(self) >= MAX_INCIDENTS:
            raise UpdateError("too_large", f"{MAX_INCIDENTS:,} incidents are live, which is the limit")
        if self._size + entry.size - (replaced.size if replaced else 0) > MAX_INCIDENTS_SIZE:
            raise UpdateError("too_large", f"live incidents may name {MAX_INCIDENTS_SIZE:,} things in all")

    def put(self, entry: LiveIncident) -> None:
        self.remove(entry.key)
        self._entries[entry.key] = entry
        self._size += entry.size
        heappush(self._due, (entry.due_at, entry.key))
        if len(self._due) > 2 * len(self) + 16:
            self._due = [(live.due_at, live.key) for live in self]
            heapify(self._due)

    def remove(self, key: str) -> LiveIncident | None:
        entry = self._entries.pop(key, None)
        self._size -= entry.size if entry else 0
        return entry

    def next_due(self) -> LiveIncident | None:
        while self._due:
            moment, key = self._due[0]
            entry = self._entries.get(key)
            if entry is not None and entry.due_at == moment:
                return entry if moment < math.inf else None
            heappop(self._due)
        return None
