"""What events and incidents mean, in plain dictionaries: a model that shares no logic with the processor.

The one exception is matching a geometry to edges, for which it calls the same code.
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
Edge = tuple[str, str]  # its ends, which are sorted in an undirected graph


@dataclass(slots=True)
class _Link:
    weight: float
    original: float
    is_inserted: bool = False
    metres: float = math.nan
    wait: float = 0.0


class Situation:
    def __init__(self, graph: Graph) -> None:
        self.clock = 0.0
        self._speeds: dict[object, float] = {}
        self._graph = graph
        self._vertices = set(graph.ids)
        self._disabled: set[str] = set()
        self._pruned: set[str] = set()  # vertices that were inserted, and are gone again
        self._links: dict[Edge, dict[str | None, _Link]] = {}
        self._edges_named: dict[str | None, list[Edge]] = {}
        for number, (u, v, weight) in enumerate(graph.edges()):
            metres = math.nan if graph.lengths is None else float(graph.lengths[number])
            wait = 0.0 if graph.delays is None else float(graph.delays[number])
            for name, own in (graph.links and graph.links.on_edge(number)) or [(None, weight)]:
                self._add(self._edge(u, v), name, _Link(own, own, False, metres, wait))
        self._matches: dict[str, list[object]] = {}
        self._incidents: dict[str, Incident] = {}
        self._active: list[Incident] = []
        self._factors: dict[object, float] = {}  # by vertex, edge, or edge and link
        self._touched: set[Edge] = set()

    def apply(self, event: Event) -> bool:
        """Returns whether the event is valid. A bundle or a `set_many` is applied member by member."""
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
        weights = [(*edge, self._weight(edge)) for edge in self._touched]
        self._touched = set()
        closed = (
            vertex for vertex, factor in self._factors.items() if isinstance(vertex, str) and factor == INF
        )
        return weights, self._disabled.union(closed, self._pruned)

    def _put(self, key: str, incident: Incident) -> bool:
        other = self._incidents.get(key)
        is_live = other is not None and (other.end is None or max(self.clock, other.start or 0) < other.end)
        if other and is_live and len({other.feed, incident.feed} - {None}) > 1:
            return False
        # An incident that has already ended is valid even if its geometry matches no road.
        is_over = incident.end is not None and incident.end <= max(self.clock, incident.start or 0)
        if not all(self._subjects(replace(incident, geometry=None) if is_over else incident)):
            return False
        # Link ids are resolved now, so a link that is later inserted with the same id is not affected.
        links = [(*edge, name) for name in incident.links for edge in self._edges_with(name, None, None)]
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
            self._matches[key] = [self._edge(*ends_of(graph, edge)) for edge in edges]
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
                    self._touched.update(edge for edge in self._links if subject in edge)
            self._factors, self._speeds = factors, speeds
        self._incidents, self._active = live, active

    def _subjects(self, incident: Incident) -> Iterator[list[object]]:
        """Yields a list for each edge, link, vertex or geometry named. It is empty if nothing matches."""
        for u, v, *link in incident.edges:
            edge = self._edge(u, v)
            if link:
                yield [(*found, link[0]) for found in self._edges_with(link[0], u, v)]
            else:
                yield [edge] if edge in self._links else []
        if incident.geometry:
            is_untimed = incident.slow_to and not incident.factor and self._graph.unit_seconds is None
            yield [] if is_untimed else self._matched(incident)
        for name in incident.links:
            yield [(*found, name) for found in self._edges_with(name, None, None)]
        for vertex in incident.vertices:
            yield [vertex] if vertex in self._vertices else []

    def _weight(self, edge: Edge) -> float:
        lightest = INF
        # A closed vertex is down, but a place along one of its roads can still be reached from the other end.
        open_ends = [end for end in edge if self._factors.get(end) != INF]
        for name, link in self._links.get(edge, {}).items():
            factor = max(self._factors.get(subject, 1.0) for subject in (*open_ends, edge, (*edge, name)))
            if factor < INF and link.weight < INF:
                lightest = min(lightest, link.weight * factor, MAX_WEIGHT)
        if edge in self._speeds and (seconds := self._graph.unit_seconds):
            for link in self._links[edge].values():
                if not math.isnan(link.metres):
                    hours = link.metres / 1000 / self._speeds[edge]
                    lightest = max(lightest, min(hours * 3600 / seconds + link.wait, MAX_WEIGHT))
        return lightest

    def _change_links(self, event: Event) -> bool:
        name = event.link if self._graph.links is not None else None
        if event.u is None and name is None:
            return False
        if event.op == "insert" and event.u is not None:
            edge = self._edge(event.u, event.v)
            if event.u == event.v:
                return True
            if edge not in self._links or (name is not None and name not in self._links[edge]):
                self._add(edge, name, _Link(INF, event.weight, True))
        edges = [self._edge(event.u, event.v)] if name is None else self._edges_with(name, event.u, event.v)
        links = [
            link for edge in edges for own, link in self._links.get(edge, {}).items() if name in (None, own)
        ]
        if not links or (event.op == "increase" and event.weight < min(link.weight for link in links)):
            return False
        weight = event.weight
        if event.speed is not None:
            seconds, metres = self._graph.unit_seconds, links[0].metres
            is_one_of_several = name is not None and any(len(self._links[edge]) > 1 for edge in edges)
            if seconds is None or math.isnan(metres) or is_one_of_several:
                return False
            hours = metres / 1000 / event.speed if event.speed else INF
            weight = min(hours * 3600 / seconds + links[0].wait, MAX_WEIGHT) if event.speed else INF
        for link in links:
            raised = max(link.weight, weight or 0.0)
            link.weight = {"delete": INF, "restore": link.original, "increase": raised}.get(event.op, weight)
        self._touched.update(edges)
        return True

    def _edges_with(self, name: str, u: str | None, v: str | None) -> list[Edge]:
        edges = self._edges_named.get(name, [])
        if u is not None and v is not None:
            return [edge for edge in edges if edge == self._edge(u, v)]
        first = [edge for edge in edges if set(edge) == set(edges[0])]
        return first if first == edges else []

    def _add(self, edge: Edge, name: str | None, link: _Link) -> None:
        self._links.setdefault(edge, {})[name] = link
        self._vertices.update(edge)
        self._pruned.difference_update(edge)
        if name is not None:
            self._edges_named.setdefault(name, []).append(edge)

    def _prune(self) -> None:
        for edge, links in list(self._links.items()):
            for name in [name for name, link in links.items() if link.is_inserted and link.weight == INF]:
                del links[name]
                if name is not None:
                    self._edges_named[name].remove(edge)
            if not links:
                del self._links[edge]
        kept = {*self._graph.ids, *(end for edge in self._links for end in edge)}
        self._pruned |= self._vertices - kept
        self._vertices = kept
        self._disabled &= self._vertices

    def _edge(self, u: str, v: str) -> Edge:
        return (u, v) if self._graph.directed or u < v else (v, u)
