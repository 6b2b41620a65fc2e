"""Keeps the overlay in step with the schedule of incidents, as they come and as time passes."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from stream_dsssp.errors import InputError, UpdateError, needing_map_extra, quoted
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.incidents import Entry, Incident, Schedule
from stream_dsssp.processing.overlay import EDGE, Overlay, Target

INF = math.inf
Names = tuple[Any, ...]  # a vertex; an edge's ends; or those, perhaps None, and a link
GEOMETRY: Names = ()


class LiveIncidents:
    def __init__(
        self, graph: Graph, overlay: Overlay, clock: float, schedule: Schedule | None = None
    ) -> None:
        self._graph = graph
        self.overlay = overlay
        self.clock = clock  # Unix milliseconds
        self.schedule = Schedule() if schedule is None else schedule
        self.missing: dict[str, set[Names]] = {}  # what each names that the graph no longer has

    def put(self, id: Any, incident: Incident, partition: int, offset: int, is_stored: bool) -> bool:
        """Returns whether this is news. Raises `UpdateError`, unless it was accepted before."""
        for names in () if is_stored else _named(incident):
            self.overlay.targets(names, True)
        entry = Entry(id, incident, partition, offset, (incident.start or 0) <= self.clock)
        replaced = self.schedule.get(entry.key)
        owner = replaced and replaced.incident.feed
        if owner and incident.feed not in (None, owner) and not is_stored:
            raise UpdateError("malformed", f"the feed {quoted(owner)} has an incident {quoted(id)} already")
        if incident.end is not None and incident.end <= max(self.clock, incident.start or 0):
            return self.clear(entry.key)
        if replaced is not None and replaced.incident == incident:
            return False
        entry = replace(entry, matched=self._match(entry, is_stored))
        if not is_stored:
            self.schedule.require_room(entry)
        self._lay(entry)
        return True

    def clear(self, key: str) -> bool:
        self.overlay.cover(key, [], INF)
        self.missing.pop(key, None)
        return self.schedule.remove(key) is not None

    def clear_feed(self, feed: str, keep: Iterable[str]) -> bool:
        ended = {entry.key for entry in self.schedule if entry.incident.feed == feed}.difference(keep)
        for key in sorted(ended):
            self.clear(key)
        return bool(ended)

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
                    geometry=None if GEOMETRY in missing else incident.geometry,
                )
            if incident.size:
                place = {"partition": entry.partition, "offset": entry.offset}
                events.append({"op": "incident", "id": entry.id} | incident.as_dict() | place)
        return events

    def _match(self, entry: Entry, is_stored: bool) -> tuple[int, ...]:
        incident = entry.incident
        if incident.geometry is None:
            return ()
        try:
            with needing_map_extra("an incident's geometry"):
                from stream_dsssp.graph.matching import matched_edges
        except InputError as error:
            # To go on without a closure that was accepted would be a wrong answer.
            raise error if is_stored else UpdateError("malformed", str(error)) from None
        try:
            return tuple(matched_edges(self._graph, incident.geometry, incident.direction))
        except UpdateError as error:
            if is_stored:
                return ()
            raise UpdateError(error.reason, f"incident {quoted(entry.id)}: {error}") from None

    def _lay(self, entry: Entry) -> None:
        self.schedule.put(entry)
        self.missing.pop(entry.key, None)
        targets: list[Target] = [(EDGE, edge) for edge in entry.matched]
        if entry.incident.geometry and not targets:
            self.missing[entry.key] = {GEOMETRY}
        for names in _named(entry.incident):
            try:
                targets += self.overlay.targets(names, False)
            except UpdateError:
                self.missing.setdefault(entry.key, set()).add(names)
        self.overlay.cover(entry.key, targets if entry.is_active else [], entry.incident.factor or INF)


def _named(incident: Incident) -> list[Names]:
    links = [(None, None, link) for link in incident.links]
    return [*incident.edges, *links, *((vertex,) for vertex in incident.vertices)]
