"""Keeps the overlay in step with the schedule of incidents, as they come and as time passes."""

import math
from dataclasses import replace
from typing import Any

from stream_dsssp.errors import UpdateError
from stream_dsssp.processing.incidents import Entry, Incident, Schedule
from stream_dsssp.processing.overlay import Overlay, Target

INF = math.inf
Names = tuple[Any, ...]  # a vertex; an edge's ends; or those, perhaps None, and a link


class LiveIncidents:
    def __init__(self, overlay: Overlay, clock: float, schedule: Schedule | None = None) -> None:
        self.overlay = overlay
        self.clock = clock  # Unix milliseconds
        self.schedule = Schedule() if schedule is None else schedule
        self.missing: dict[str, set[Names]] = {}  # what each names that the graph no longer has

    def put(self, id: Any, incident: Incident, partition: int, offset: int, is_stored: bool) -> bool:
        """Returns whether this is news. Raises `UpdateError`, unless it was accepted before."""
        for names in () if is_stored else _named(incident):
            self.overlay.targets(names, True)
        entry = Entry(id, incident, partition, offset, (incident.start or 0) <= self.clock)
        if incident.end is not None and incident.end <= max(self.clock, incident.start or 0):
            return self.clear(entry.key)
        replaced = self.schedule.get(entry.key)
        if replaced is not None and replaced.incident == incident:
            return False
        if not is_stored:
            self.schedule.require_room(entry)
        self._lay(entry)
        return True

    def clear(self, key: str) -> bool:
        self.overlay.cover(key, [], INF)
        self.missing.pop(key, None)
        return self.schedule.remove(key) is not None

    def next_due(self) -> float:
        entry = self.schedule.next_due()
        return INF if entry is None else entry.due_at

    def take_due(self) -> list[Entry]:
        """Begin and end the incidents that are due next, all at one moment. Returns them as they were."""
        due, self.clock = [], self.next_due()
        while (entry := self.schedule.next_due()) is not None and entry.due_at <= self.clock:
            due.append(entry)
            if entry.is_active:
                self.clear(entry.key)
            else:
                self._lay(replace(entry, is_active=True))
        return due

    def notice_insert(self) -> None:
        for entry in [entry for entry in self.schedule if entry.key in self.missing] if self.missing else ():
            self._lay(entry)

    def as_events(self, only_known: bool) -> list[dict[str, Any]]:
        """Each with the partition and offset of its record."""
        events = []
        for entry in self.schedule:
            incident = entry.incident
            if only_known and entry.key in self.missing:
                missing = self.missing[entry.key]
                incident = replace(
                    incident,
                    edges=tuple(edge for edge in incident.edges if edge not in missing),
                    links=tuple(link for link in incident.links if (None, None, link) not in missing),
                    vertices=tuple(vertex for vertex in incident.vertices if (vertex,) not in missing),
                )
            if incident.size:
                place = {"partition": entry.partition, "offset": entry.offset}
                events.append({"op": "incident", "id": entry.id} | incident.as_dict() | place)
        return events

    def _lay(self, entry: Entry) -> None:
        self.schedule.put(entry)
        self.missing.pop(entry.key, None)
        targets: list[Target] = []
        for names in _named(entry.incident):
            try:
                targets += self.overlay.targets(names, False)
            except UpdateError:
                self.missing.setdefault(entry.key, set()).add(names)
        self.overlay.cover(entry.key, targets if entry.is_active else [], entry.incident.factor or INF)


def _named(incident: Incident) -> list[Names]:
    links = [(None, None, link) for link in incident.links]
    return [*incident.edges, *links, *((vertex,) for vertex in incident.vertices)]
