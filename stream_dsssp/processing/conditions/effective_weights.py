"""Links and incidents, folded into the one weight that the engine has for each edge.

An edge is *held* while an incident affects it, or once an event has touched one of its links. The measured
weight of each of its links is then kept here, and the engine gets the smallest after incidents are applied.
Every other edge has its measured weight in the engine, and takes no memory here.
"""

import math
from typing import Any

from stream_dsssp.engine.engine import Engine
from stream_dsssp.engine.indexed import IndexedEngine
from stream_dsssp.errors import UpdateError, quoted
from stream_dsssp.limits import MAX_WEIGHT
from stream_dsssp.processing.conditions.link_index import LinkIndex

INF = math.inf
# What an incident affects: (EDGE, edge), (LINK, edge, link id) or (VERTEX, vertex).
Target = tuple[Any, ...]
EDGE, LINK, VERTEX = "edge", "link", "vertex"


class Link:
    """An edge with no links of its own is held as one link with no name."""

    def __init__(
        self,
        edge: int,
        name: str | None,
        weight: float,
        original: float,
        is_inserted: bool,
        is_measured: bool,
    ) -> None:
        self.edge = edge
        self.name = name
        self.weight = weight
        self.original = original
        self.is_inserted = is_inserted
        self.is_measured = is_measured  # an event set its weight, even if to the file's value

    def copy(self) -> "Link":
        return Link(self.edge, self.name, self.weight, self.original, self.is_inserted, self.is_measured)


class EffectiveWeights:
    def __init__(self, engine: Engine, table: LinkIndex | None) -> None:
        self.engine = engine
        self.table = table
        self.loaded_edges, self.loaded_vertices = engine.graph.edge_count, engine.graph.vertex_count
        self.held: dict[int, list[Link]] = {}
        self.added: dict[str, list[int]] = {}  # the edges of inserted links, by link id
        self.closed: dict[int, bool] = {}  # vertices that an incident closes, and whether each is disabled
        self.factors: dict[Target, dict[str, float]] = {}  # by incident
        self.covers: dict[str, list[Target]] = {}
        self.floors: dict[str, dict[int, float]] = {}  # by incident, the least that its edges may weigh

    def take_copy_of(self, other: "EffectiveWeights") -> None:
        self.held = {edge: [link.copy() for link in links] for edge, links in other.held.items()}
        self.added = {name: list(edges) for name, edges in other.added.items()}
        self.factors = {target: dict(factors) for target, factors in other.factors.items()}
        self.closed, self.covers = dict(other.closed), {key: list(on) for key, on in other.covers.items()}
        self.floors = dict(other.floors)

    def is_prunable(self, link: Link) -> bool:
        return link.weight == INF and (link.is_inserted or link.edge >= self.loaded_edges)

    def is_removed(self, edge: int) -> bool:
        """Whether events have removed the edge. Incidents do not count."""
        if edge not in self.held:
            return self.engine.edge_weight(edge) == INF
        return min([link.weight for link in self.links_on(edge)]) == INF

    def has_prunable_link(self) -> bool:
        for links in self.held.values():
            for link in links:
                if self.is_prunable(link):
                    return True
        return False

    def is_in_file(self, target: Target) -> bool:
        """Whether the graph file has it. Only inserted things can be pruned or renumbered."""
        if target[0] == LINK:
            return target[1] not in self.added.get(target[2], ())
        return bool(target[1] < (self.loaded_edges if target[0] == EDGE else self.loaded_vertices))

    def edge_in(self, pruned: IndexedEngine, edge: int) -> int:
        """The edge's number after a prune, or -1 if it is gone."""
        if edge < self.loaded_edges:
            return edge
        u, v = self.engine.edge_names(edge)
        return pruned.find_edge(u, v)

    def vertex_in(self, pruned: IndexedEngine, vertex: int) -> int:
        """The vertex's number after a prune, or -1 if it is gone."""
        return (
            vertex if vertex < self.loaded_vertices else pruned.find_vertex(self.engine.vertex_name(vertex))
        )

    def holds(self, edge: int) -> bool:
        """Whether events for this edge must go through `links_on` and `write_edge`."""
        return self.table is not None or (len(self.held) > 0 and edge in self.held)

    def links_on(self, edge: int) -> list[Link]:
        if edge not in self.held:
            loaded = [] if self.table is None else self.table.on_edge(edge)
            weight, original = self.engine.edge_weight(edge), self.engine.original_weight(edge)
            links = [Link(edge, name, own, own, False, False) for name, own in loaded]
            self.held[edge] = links or [Link(edge, None, weight, original, False, False)]
        return self.held[edge]

    def links_named(self, name: str, u: str | None, v: str | None, is_strict: bool) -> list[Link]:
        """The links with this id. On a directed graph, a two-way link named without ends gives both arcs.

        An id that several pairs of ends share is rejected if `is_strict`, and otherwise means the first.
        """
        if u is not None:
            return self.links_among([edge for edge in [self.engine.find_edge(u, v)] if edge >= 0], name)
        named = self.edges_with_id(name)
        if is_strict and not self.is_one_pair(named):
            raise UpdateError(
                "malformed", f"{len(named):,} links have the id {quoted(name)}; give u and v too"
            )
        return self.links_among(self._first_pair(named), name)

    def links_among(self, edges: list[int], name: str) -> list[Link]:
        links = []
        for edge in edges:
            for link in self.links_on(edge):
                if link.name == name:
                    links.append(link)
        return links

    def edges_with_id(self, name: str) -> list[int]:
        """The edges that have a link with this id: first the graph file's, and then the inserted ones."""
        if self.table is None:
            return []
        edges = self.table.edges_named(name)
        return edges + self.added[name] if name in self.added else edges

    def is_one_pair(self, edges: list[int]) -> bool:
        """Whether these are at most one edge, or an arc and its reverse."""
        return len(edges) < 2 or (len(edges) == 2 and len(self._first_pair(edges)) == 2)

    def link_targets(self, name: str, only_file: bool) -> list[Target]:
        """The link that had this id first; none if there is no such link."""
        named = (
            self.table.edges_named(name) if only_file and self.table is not None else self.edges_with_id(name)
        )
        return [(LINK, edge, name) for edge in self._first_pair(named)]

    def link_names(self, targets: list[Target]) -> list[tuple[str, ...]]:
        return [(*self.engine.edge_names(edge), name) for _, edge, name in targets]

    def require_links(self, name: str, u: str | None, v: str | None, is_strict: bool) -> list[Link]:
        if self.table is None:
            raise UpdateError(
                "malformed", "the event names a link, and links need --link-column; give u and v"
            )
        links = self.links_named(name, u, v, is_strict)
        if not links and u is not None:
            self.engine.edge_number(u, v)
        if not links:
            ends = "" if u is None else f" from {quoted(u)} to {quoted(v)}"
            raise UpdateError("unknown_edge", f"no link{ends} has the id {quoted(name)}")
        return links

    def targets(self, names: tuple[Any, ...]) -> list[Target]:
        """For a vertex, two ends, or those and a link. Raises `UpdateError` for what the graph lacks."""
        if len(names) == 1:
            return [(VERTEX, self.engine.vertex_number(names[0]))]
        if len(names) == 2:
            return [(EDGE, self.engine.edge_number(names[0], names[1]))]
        return [
            (LINK, link.edge, link.name) for link in self.require_links(names[2], names[0], names[1], True)
        ]

    def read_links(self, u: str, v: str) -> list[tuple[Link, dict[str, float]]]:
        """Copies of an edge's links, each with the factor of every incident over it. It changes nothing."""
        edge = self.engine.edge_number(u, v)
        was_held, links = edge in self.held, self.links_on(edge)
        if not was_held:
            del self.held[edge]
        shared = [(EDGE, edge), *[(VERTEX, end) for end in self.engine.edge_ends(edge)]]
        read = []
        for link in links:
            over = [self.factors.get(target, {}) for target in [*shared, (LINK, edge, link.name)]]
            factors = dict([pair for each in over for pair in each.items()])
            for incident in factors.keys() & self.floors.keys() if link.weight else ():
                factors[incident] = max(factors[incident], self.floors[incident].get(edge, 0.0) / link.weight)
            read.append((link.copy(), factors))
        return read

    def read_vertex(self, vertex: str) -> tuple[bool, list[str]]:
        """For a vertex that is down: whether an event disabled it, and the incidents that close it."""
        number = self.engine.vertex_number(vertex)
        factors = self.factors.get((VERTEX, number), {})
        return self.closed.get(number, True), [key for key, factor in factors.items() if factor == INF]

    def ends_of_link(self, name: str) -> list[tuple[str, str]]:
        return [self.engine.edge_names(edge) for edge in self.edges_with_id(name)[:2]]

    def edges_with_a_link_down(self) -> list[int]:
        """The edges with parallel links of which at least one is removed or closed."""
        return [
            edge
            for edge, links in self.held.items()
            if len(links) > 1
            and INF in [max(one.weight, self._worst((LINK, edge, one.name))) for one in links]
        ]

    def add_link(self, edge: int, name: str, original: float, is_new_edge: bool) -> Link:
        link = Link(edge, name, INF, original, True, True)
        self.held[edge] = [link] if is_new_edge else [*self.links_on(edge), link]
        self.added.setdefault(name, []).append(edge)
        return link

    def switch(self, vertex: int, disabled: bool) -> bool:
        if vertex not in self.closed:
            return self.engine.switch(vertex, disabled)
        was_disabled, self.closed[vertex] = self.closed[vertex], disabled
        return was_disabled != disabled

    def cover(
        self, incident: str, targets: list[Target], factor: float, floors: dict[int, float] | None = None
    ) -> None:
        """Replaces what an incident affects with `targets`. An infinite factor closes them."""
        before = self.covers.pop(incident, [])
        self.floors.pop(incident, None)
        if floors:
            self.floors[incident] = floors
        were_slowed = False
        for target in before:
            were_slowed = self.factors[target].pop(incident) < INF
            if not self.factors[target]:
                del self.factors[target]
        if targets:
            self.covers[incident] = targets = list(dict.fromkeys(targets))
        for target in targets:
            self.factors.setdefault(target, {})[incident] = factor
        for target in before:
            self._write_target(target, were_slowed)
        for target in targets:
            self._write_target(target, factor < INF)

    def cover_more(self, incident: str, targets: list[Target], factor: float) -> None:
        for target in targets:
            if incident not in self.factors.setdefault(target, {}):
                self.factors[target][incident] = factor
                self.covers.setdefault(incident, []).append(target)
                self._write_target(target, factor < INF)

    def write_edge(self, edge: int) -> None:
        """Gives the engine the edge's present weight, and stops holding the edge if nothing needs that."""
        self.engine.write(edge, self.weight_without(edge, None))
        if self.table is None and not (
            self.factors and (self._factor_on(edge) != 1.0 or self._floor_on(edge))
        ):
            del self.held[edge]

    def weight_without(self, edge: int, name: str | None) -> float:
        """What the edge would weigh without the link that has this id. None leaves out nothing."""
        weight = INF
        for link in self.links_on(edge):
            if name is None or link.name != name:
                weight = min(weight, self._effective_weight(link))
        return max(weight, self._floor_on(edge)) if self.floors else weight

    def lightest_link(self, edge: int) -> str | None:
        """The id of the link that routes take, if it has one."""
        name, least = None, INF
        for link in self.links_on(edge) if self.table is not None else ():
            if self._effective_weight(link) < least:
                name, least = link.name, self._effective_weight(link)
        return name

    def _effective_weight(self, link: Link) -> float:
        if not self.factors:
            return link.weight
        factor = max(self._factor_on(link.edge), self._worst((LINK, link.edge, link.name)))
        return min(link.weight * factor, MAX_WEIGHT) if factor < INF and link.weight < INF else INF

    def _floor_on(self, edge: int) -> float:
        floor = 0.0
        for incident in self.factors.get((EDGE, edge), ()) if self.floors else ():
            floor = max(floor, self.floors.get(incident, {}).get(edge, 0.0))
        return floor

    def _first_pair(self, edges: list[int]) -> list[int]:
        if len(edges) < 2:
            return edges
        u, v = self.engine.edge_ends(edges[0])
        return edges[:1] + [edge for edge in edges[1:] if self.engine.edge_ends(edge) == (v, u)]

    def _write_target(self, target: Target, has_slowed: bool) -> None:
        if target[0] != VERTEX:
            self.write_edge(target[1])
            return
        vertex = target[1]
        if self._worst(target) == INF:
            self.closed.setdefault(vertex, self.engine.is_disabled(vertex))
            self.engine.switch(vertex, True)
        elif vertex in self.closed:
            self.engine.switch(vertex, self.closed.pop(vertex))
        for edge in self.engine.edges_at(vertex) if has_slowed else ():
            self.write_edge(edge)

    def _factor_on(self, edge: int) -> float:
        factor = self._worst((EDGE, edge))
        for vertex in self.engine.edge_ends(edge):
            for at_vertex in self.factors.get((VERTEX, vertex), {}).values():
                factor = max(factor, at_vertex) if at_vertex < INF else factor
        return factor

    def _worst(self, target: Target) -> float:
        factors = self.factors.get(target)
        return max(factors.values()) if factors else 1.0
