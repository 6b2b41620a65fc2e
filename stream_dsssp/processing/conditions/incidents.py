"""Keeps the effective weights in step with the schedule of incidents, as they come and as time passes.

If something that an incident names is pruned, or a new graph file lacks it, the incident stays, and applies
to it again as soon as it is inserted. A link id means the link that had that id when the incident arrived.
If that was an inserted link, the incident is *pinned* to it: it remembers the link's two ends.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from stream_dsssp.errors import InputError, UpdateError, needing_map_extra, quoted
from stream_dsssp.events.fields import written_moment
from stream_dsssp.events.incident import Incident, stored_incident
from stream_dsssp.events.origin import Origin
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_WEIGHT
from stream_dsssp.processing.conditions.effective_weights import EDGE, EffectiveWeights, Target
from stream_dsssp.processing.conditions.saved import Fields
from stream_dsssp.processing.conditions.schedule import LiveIncident, Schedule

INF = math.inf
Names = tuple[Any, ...]  # a vertex; an edge's ends; or those, perhaps None, and a link
GEOMETRY: Names = ()  # stands for a geometry that matches no road


class LiveIncidents:
    def __init__(self, graph: Graph, effective: EffectiveWeights, clock: float) -> None:
        self._graph = graph
        self.effective = effective
        self.clock = clock  # Unix milliseconds
        self.schedule = Schedule()
        self.not_in_file: dict[str, list[Names]] = {}  # by incident: what is inserted, or missing
        self.naming: dict[Names, set[str]] = {}  # the reverse: the incidents that name each of those

    @property
    def missing(self) -> dict[str, list[Names]]:
        """By incident, what it names that the network lacks now."""
        lacking = {
            key: [names for names in listed if not self._targets(names)]
            for key, listed in self.not_in_file.items()
        }
        return {key: listed for key, listed in lacking.items() if listed}

    def take_copy_of(self, other: "LiveIncidents") -> None:
        self.clock, self.schedule, self.not_in_file = (
            other.clock,
            other.schedule.copy(),
            dict(other.not_in_file),
        )
        self.naming = {names: set(keys) for names, keys in other.naming.items()}

    def put(self, id: Any, incident: Incident, partition: int, offset: int, origin: int) -> bool:
        """Returns whether anything changed. Raises `UpdateError`, unless it was accepted before."""
        for names in () if origin >= Origin.STORED else _named(incident, ()):
            self.effective.targets(names)
        pinned = self._pins(incident.links)
        return self._put(LiveIncident(id, incident, partition, offset, False, (), pinned), origin)

    def load(self, fields: Fields) -> None:
        """Reads one item of `as_stored`. Old releases stored no pins, and a new graph file may need more."""
        incident, pinned = stored_incident(fields), tuple(map(tuple, fields.get("pinned", ())))
        unpinned = [names[2] for names in _bare_links(incident, pinned)]
        if "pinned" in fields:
            unpinned = [link for link in unpinned if not self.effective.link_targets(link, True)]
        pinned += self._pins(unpinned)
        is_active = bool(fields.get("active"))
        entry = LiveIncident(
            fields["id"], incident, fields["partition"], fields["offset"], is_active, (), pinned
        )
        self._put(entry, Origin.CHECKPOINT)

    def clear(self, key: str) -> bool:
        self.effective.cover(key, [], INF)
        self._index(key, [])
        return self.schedule.remove(key) is not None

    def clear_feed(self, feed: str, keep: Iterable[str]) -> bool:
        ended = {entry.key for entry in self.schedule if entry.incident.feed == feed}.difference(keep)
        for key in sorted(ended):
            self.clear(key)
        return bool(ended)

    def next_due(self) -> float:
        entry = self.schedule.next_due()
        return INF if entry is None else entry.due_at

    def take_due(self) -> list[LiveIncident]:
        """Begin and end the incidents that are due next, all at one moment. Returns them as they were."""
        due, self.clock = [], self.next_due()
        while (entry := self.schedule.next_due()) is not None and entry.due_at <= self.clock:
            due.append(entry)
            if entry.is_active:
                self.clear(entry.key)
            else:
                self._enter(replace(entry, is_active=True))
        return due

    def advance_to(self, time: float) -> None:
        while self.next_due() <= time:
            self.take_due()
        self.clock = time

    def notice_insert(self, u: str, v: str, link: str | None) -> None:
        """Applies the incidents that name a newly inserted edge or link, or one of its ends."""
        if not self.naming:
            return
        for names in [(u,), (v,), (u, v), (v, u), (u, v, link), (v, u, link), (None, None, link)]:
            for entry in filter(None, map(self.schedule.get, sorted(self.naming.get(names, ())))):
                if names[0] is None:
                    self._enter(replace(entry, pinned=entry.pinned + self._pins([link or ""])))
                elif entry.is_active:
                    self.effective.cover_more(entry.key, self._targets(names), entry.incident.multiplier)

    def as_stored(self) -> list[Fields]:
        return [
            {"op": "incident", "id": entry.id, **entry.incident.as_dict()}
            | {"partition": entry.partition, "offset": entry.offset}
            | ({"pinned": [*map(list, entry.pinned)]} if entry.incident.links else {})
            | ({"active": True} if self._began_ahead_of_clock(entry) else {})
            for entry in self.schedule
        ]

    def as_events(self) -> list[Fields]:
        """The incidents as events that can be sent again.

        One that names something missing has `needs`: the edges and links to insert before it is sent.
        """
        events, missing, any_vertex = [], self.missing, self._graph.ids.name(0)
        for entry in self.schedule:
            # No event can bring back a road for a geometry, or a link whose ends are not known.
            lacking = missing.get(entry.key, ())
            is_early = any(map(self._can_insert, lacking))
            incident = self._spelled_out(entry, is_early)
            if self._began_ahead_of_clock(entry):
                incident = replace(incident, start=None)
            if GEOMETRY in lacking:
                incident = replace(incident, geometry=None, direction=None)
            fields = {"op": "incident", "id": entry.id} | incident.as_dict()
            fields |= {name: written_moment(fields[name]) for name in ("start", "end") if name in fields}
            if is_early:
                needs = filter(self._can_insert, self.not_in_file[entry.key])
                fields["needs"] = [names if len(names) > 1 else (*names, any_vertex) for names in needs]
            if incident.size:
                events.append(fields)
        return events

    def _began_ahead_of_clock(self, entry: LiveIncident) -> bool:
        """After the clock has stepped backwards, an active incident's start can lie in the future."""
        return entry.is_active and (entry.incident.start or 0) > self.clock

    def _can_insert(self, names: Names) -> bool:
        return 0 < len(names) < 3 or (
            len(names) == 3 and names[0] is not None and self._graph.links is not None
        )

    def _spelled_out(self, entry: LiveIncident, every_link: bool) -> Incident:
        """The incident, with ends added to each link whose id alone is now unknown or ambiguous."""
        edges = [names for names in entry.incident.edges if self._can_insert(names)]
        links = []
        pins: dict[str, list[Names]] = {}
        for names in filter(self._can_insert, entry.pinned):
            pins.setdefault(names[2], []).append(names)
        for link in entry.incident.links:
            meant = pins.get(link) or self.effective.link_names(self.effective.link_targets(link, True))
            if meant and not every_link and len(meant) == len(self.effective.edges_with_id(link)):
                links.append(link)
            else:
                edges += meant
        return replace(entry.incident, edges=tuple(edges), links=tuple(links))

    def _pins(self, links: Iterable[str]) -> tuple[Names, ...]:
        pinned = []
        for link in links:
            targets = self.effective.link_targets(link, False)
            if not all(map(self.effective.is_in_file, targets)):
                pinned += self.effective.link_names(targets)
        return tuple(pinned)

    def _put(self, entry: LiveIncident, origin: int) -> bool:
        incident, replaced = entry.incident, self.schedule.get(entry.key)
        owner = replaced and replaced.incident.feed
        if owner and incident.feed not in (None, owner) and origin < Origin.STORED:
            raise UpdateError(
                "malformed", f"the feed {quoted(owner)} has an incident {quoted(entry.id)} already"
            )
        if incident.end is not None and incident.end <= max(self.clock, incident.start or 0):
            return self.clear(entry.key)
        if replaced is not None and (replaced.incident, replaced.pinned) == (incident, entry.pinned):
            return False
        is_active = entry.is_active or (incident.start or 0) <= self.clock
        entry = replace(entry, is_active=is_active, matched=self._match(entry, origin))
        if origin < Origin.STORED:
            self.schedule.require_room(entry)
        self._enter(entry)
        return True

    def _match(self, entry: LiveIncident, origin: int) -> tuple[int, ...]:
        incident = entry.incident
        if incident.geometry is None:
            return ()
        try:
            with needing_map_extra("an incident's geometry"):
                from stream_dsssp.graph.geo.matching import matched_edges
        except InputError as error:
            # To go on without a closure that was accepted would be a wrong answer.
            raise error if origin >= Origin.STORED else UpdateError("malformed", str(error)) from None
        try:
            if incident.slow_to and not incident.factor and self._graph.unit_seconds is None:
                raise UpdateError("malformed", "a speed needs lengths, and weights that are times")
            return tuple(matched_edges(self._graph, incident.geometry, incident.direction, incident.street))
        except UpdateError as error:
            if origin >= Origin.STORED:
                return ()
            raise UpdateError(error.reason, f"incident {quoted(entry.id)}: {error}") from None

    def _enter(self, entry: LiveIncident) -> None:
        """Puts the incident in the schedule, and applies it to the weights if it is active."""
        targets: list[Target] = [(EDGE, edge) for edge in entry.matched]
        not_in_file = [GEOMETRY] if entry.incident.geometry and not targets else []
        for names in _named(entry.incident, entry.pinned):
            found = self._targets(names)
            targets += found
            if not found or not self.effective.is_in_file(found[0]):
                not_in_file.append(names)
        self.schedule.put(entry)
        self._index(entry.key, not_in_file)
        floors = self._floors(entry) if entry.is_active else None
        self.effective.cover(entry.key, targets if entry.is_active else [], entry.incident.multiplier, floors)

    def _floors(self, entry: LiveIncident) -> dict[int, float] | None:
        """The time that each of the incident's edges takes at its speed."""
        speed, graph = entry.incident.slow_to, self._graph
        if speed is None or graph.unit_seconds is None or graph.lengths is None:
            return None
        times = {edge: time_at_speed(graph, edge, speed) for edge in entry.matched}
        return {edge: time for edge, time in times.items() if not math.isnan(time)}

    def _targets(self, names: Names) -> list[Target]:
        """Empty for what the network lacks."""
        if names == GEOMETRY:
            return []
        if names[0] is None:
            return self.effective.link_targets(names[2], True)
        try:
            return self.effective.targets(names)
        except UpdateError:
            return []

    def _index(self, key: str, not_in_file: list[Names]) -> None:
        for names in self.not_in_file.pop(key, ()):
            self.naming[names].remove(key)
            if not self.naming[names]:
                del self.naming[names]
        if not_in_file:
            self.not_in_file[key] = list(dict.fromkeys(not_in_file))
        for names in not_in_file:
            self.naming.setdefault(names, set()).add(key)


def time_at_speed(graph: Graph, edge: int, speed: float) -> float:
    """The edge's weight at so many km/h, with any fixed wait, as at a signal. NaN if it has no length."""
    assert graph.lengths is not None
    assert graph.unit_seconds is not None
    wait = 0.0 if graph.delays is None else float(graph.delays[edge])
    return min(3.6 * float(graph.lengths[edge]) / speed / graph.unit_seconds + wait, MAX_WEIGHT)


def _named(incident: Incident, pinned: tuple[Names, ...]) -> list[Names]:
    vertices = [(vertex,) for vertex in incident.vertices]
    return [*incident.edges, *pinned, *_bare_links(incident, pinned), *vertices]


def _bare_links(incident: Incident, pinned: tuple[Names, ...]) -> list[Names]:
    with_ends = {names[2] for names in pinned}
    return [(None, None, link) for link in incident.links if link not in with_ends]
