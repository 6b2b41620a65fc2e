"""What events and incidents mean, in plain dictionaries: the verifier's own reading of the contract.

Which edges a geometry means is the one thing that it does not work out for itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.event import ON_EDGES, Event
from stream_dsssp.events.incident import Incident
from stream_dsssp.graph.graph import Graph, ends_of
from stream_dsssp.limits import MAX_WEIGHT

INF = math.inf
Pair = tuple[str, str]


@dataclass(slots=True)
class _Link:
    weight: float
    original: float
    is_inserted: bool = False
    metres: float = math.nan


class Situation:
    def __init__(self, graph: Graph) -> None:
        self.clock = 0.0
        self._speeds: dict[object, float] = {}
        self._graph = graph
        self._vertices = set(graph.ids)
        self._disabled: set[str] = set()
        self._links: dict[Pair, dict[str | None, _Link]] = {}
        self._pairs_named: dict[str | None, list[Pair]] = {}
        for edge, (u, v, weight) in enumerate(graph.edges()):
            metres = math.nan if graph.lengths is None else float(graph.lengths[edge])
            for name, own in (graph.links and graph.links.on_edge(edge)) or [(None, weight)]:
                self._add(self._pair(u, v), name, _Link(own, own, False, metres))
        self._matches: dict[str, list[object]] = {}
        self._incidents: dict[str, Incident] = {}
        self._active: list[Incident] = []
        self._factors: dict[object, float] = {}  # by vertex, pair, or pair and link
        self._touched: set[Pair] = set()

    def apply(self, event: Event) -> bool:
        """Returns whether the event is valid. It is not a record of many."""
        if event.op in ON_EDGES:
            return self._change_links(event)
        if event.op in ("disable", "enable"):
            if event.vertex not in self._vertices:
                return False
            (self._disabled.add if event.op == "disable" else self._disabled.discard)(event.vertex)
        elif event.incident is not None:
            return self._put(str(event.id), event.incident)
        elif event.feed is not None:
            keep = set(event.keep or ())
            self._incidents = {
                key: one for key, one in self._incidents.items() if one.feed != event.feed or key in keep
            }
        elif event.op == "clear":
            self._incidents.pop(str(event.id), None)
        elif event.op == "prune":
            self._prune()
        return True

    def take_changes(self) -> tuple[list[tuple[str, str, float]], set[str]]:
        """What routes now pay on each edge that may have changed, and all the vertices that are down."""
        self._follow_clock()
        weights = [(*pair, self._weight(pair)) for pair in self._touched]
        self._touched = set()
        closed = (
            vertex for vertex, factor in self._factors.items() if isinstance(vertex, str) and factor == INF
        )
        return weights, self._disabled.union(closed)

    def _put(self, key: str, incident: Incident) -> bool:
        other = self._incidents.get(key)
        is_live = other is not None and (other.end is None or max(self.clock, other.start or 0) < other.end)
        if other and is_live and len({other.feed, incident.feed} - {None}) > 1:
            return False
        # One that is over already has no need of a road.
        is_over = incident.end is not None and incident.end <= max(self.clock, incident.start or 0)
        if not all(self._subjects(replace(incident, geometry=None) if is_over else incident)):
            return False
        # A link id goes on meaning the link that has it now.
        links = [(*pair, name) for name in incident.links for pair in self._pairs_with(name, None, None)]
        self._incidents[key] = replace(incident, edges=(*incident.edges, *links), links=())
        return True

    def _matched(self, incident: Incident) -> list[object]:
        key, graph = repr((incident.geometry, incident.direction, incident.street)), self._graph
        if key not in self._matches:
            try:
                from stream_dsssp.graph.geo.matching import matched_edges

                edges = matched_edges(graph, incident.geometry or {}, incident.direction, incident.street)
            except (ImportError, UpdateError):
                edges = []
            self._matches[key] = [self._pair(*ends_of(graph, edge)) for edge in edges]
        return self._matches[key]

    def _follow_clock(self) -> None:
        live = {key: one for key, one in self._incidents.items() if one.end is None or self.clock < one.end}
        active = [one for one in live.values() if one.start is None or one.start <= self.clock]
        if active != self._active or (active and self._touched):
            factors: dict[object, float] = {}
            speeds: dict[object, float] = {}
            for incident in active:
                for subjects in self._subjects(incident):
                    for subject in subjects:
                        factors[subject] = max(factors.get(subject, 1.0), incident.multiplier)
                        if incident.slow_to:
                            speeds[subject] = min(speeds.get(subject, INF), incident.slow_to)
            changed = (factors.items() ^ self._factors.items()) | (speeds.items() ^ self._speeds.items())
            for subject, _ in changed:
                if isinstance(subject, tuple):
                    self._touched.add(subject[:2])
                else:
                    self._touched.update(pair for pair in self._links if subject in pair)
            self._factors, self._speeds = factors, speeds
        self._incidents, self._active = live, active

    def _subjects(self, incident: Incident) -> Iterator[list[object]]:
        """For each thing that the incident names; none if there is no such thing."""
        for u, v, *link in incident.edges:
            pair = self._pair(u, v)
            if link:
                yield [(*found, link[0]) for found in self._pairs_with(link[0], u, v)]
            else:
                yield [pair] if pair in self._links else []
        if incident.geometry:
            is_untimed = incident.slow_to and not incident.factor and self._graph.unit_seconds is None
            yield [] if is_untimed else self._matched(incident)
        for name in incident.links:
            yield [(*found, name) for found in self._pairs_with(name, None, None)]
        for vertex in incident.vertices:
            yield [vertex] if vertex in self._vertices else []

    def _weight(self, pair: Pair) -> float:
        lightest = INF
        for name, link in self._links.get(pair, {}).items():
            factor = max(self._factors.get(subject, 1.0) for subject in (*pair, pair, (*pair, name)))
            if factor < INF and link.weight < INF:
                lightest = min(lightest, link.weight * factor, MAX_WEIGHT)
        if pair in self._speeds and (seconds := self._graph.unit_seconds):
            for link in self._links[pair].values():
                if not math.isnan(link.metres):
                    hours = link.metres / 1000 / self._speeds[pair]
                    lightest = max(lightest, min(hours * 3600 / seconds, MAX_WEIGHT))
        return lightest

    def _change_links(self, event: Event) -> bool:
        name = event.link if self._graph.links is not None else None
        if event.u is None and name is None:
            return False
        if event.op == "insert" and event.u is not None:
            pair = self._pair(event.u, event.v)
            if event.u == event.v:
                return True
            if pair not in self._links or (name is not None and name not in self._links[pair]):
                self._add(pair, name, _Link(INF, event.weight, True))
        pairs = [self._pair(event.u, event.v)] if name is None else self._pairs_with(name, event.u, event.v)
        links = [
            link for pair in pairs for own, link in self._links.get(pair, {}).items() if name in (None, own)
        ]
        if not links or (event.op == "increase" and event.weight < min(link.weight for link in links)):
            return False
        weight = event.weight
        if event.speed is not None:
            seconds, metres = self._graph.unit_seconds, links[0].metres
            is_one_of_several = name is not None and any(len(self._links[pair]) > 1 for pair in pairs)
            if seconds is None or math.isnan(metres) or is_one_of_several:
                return False
            weight = min(metres / 1000 / event.speed * 3600 / seconds, MAX_WEIGHT) if event.speed else INF
        for link in links:
            raised = max(link.weight, weight or 0.0)
            link.weight = {"delete": INF, "restore": link.original, "increase": raised}.get(event.op, weight)
        self._touched.update(pairs)
        return True

    def _pairs_with(self, name: str, u: str | None, v: str | None) -> list[Pair]:
        pairs = self._pairs_named.get(name, [])
        if u is not None and v is not None:
            return [pair for pair in pairs if pair == self._pair(u, v)]
        first = [pair for pair in pairs if set(pair) == set(pairs[0])]
        return first if first == pairs else []

    def _add(self, pair: Pair, name: str | None, link: _Link) -> None:
        self._links.setdefault(pair, {})[name] = link
        self._vertices.update(pair)
        if name is not None:
            self._pairs_named.setdefault(name, []).append(pair)

    def _prune(self) -> None:
        for pair, links in list(self._links.items()):
            for name in [name for name, link in links.items() if link.is_inserted and link.weight == INF]:
                del links[name]
                if name is not None:
                    self._pairs_named[name].remove(pair)
            if not links:
                del self._links[pair]
        self._vertices = {*self._graph.ids, *(end for pair in self._links for end in pair)}
        self._disabled &= self._vertices

    def _pair(self, u: str, v: str) -> Pair:
        return (u, v) if self._graph.directed or u < v else (v, u)
