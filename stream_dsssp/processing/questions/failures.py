"""Finds every single failure that would move a watch, with the distances that it would leave.

Only a failure on a watch's present route can move it, so only those are tried. The cost is at most one trial
(see `engine/trials.py`) for each link or vertex along those routes.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from stream_dsssp.processing.questions.exact_copy import ExactCopy

INF = math.inf
Part = list[tuple[int, float]]  # vertices of a route, each with its distance along it
# The distances from the source to a failure's nearer and farther ends. None if the source itself fails.
Stretch = tuple[float, float] | None


class Failure(NamedTuple):
    """Either a vertex fails, or a link fails in both directions. The numbers are the engine's."""

    vertex: int = -1
    edges: tuple[int, ...] = ()
    link: str | None = None


class Effect(NamedTuple):
    failure: Failure
    stretch: Stretch
    moved: dict[int, float]  # each moved watch's new distance, by vertex number; may be shared


class SingleFailures:
    def __init__(self, copy: ExactCopy, kinds: frozenset[str]) -> None:
        self.copy, self.kinds = copy, kinds
        self.engine = self.copy.engine
        self.effective = self.copy.conditions.effective
        self.sources = {self.engine.find_vertex(source) for source in self.engine.sources}
        for source, keys in copy.by_source().items():
            for vertex in [*keys, source] if source is not None else keys:
                if vertex in self.engine:
                    self.engine.follow(self.engine.find_vertex(vertex))

    def start_from(self, source: str | None, vertices: list[str]) -> dict[int, tuple[str, float, str]]:
        """Selects a source's watches. Maps each reachable one's number to its id, distance and source."""
        engine, reachable = self.engine, {}
        search = self.search = self.copy.search_from(source)
        for vertex in vertices:
            number = -1 if search is None else engine.find_vertex(vertex)
            if number >= 0 and engine.label(search, number) < INF:
                reachable[number] = (
                    vertex,
                    engine.label(search, number),
                    engine.source_of(search, number, True),
                )
        self.trials: Any = engine.start_trials(search, list(reachable)) if reachable else None
        self.tried: dict[Failure, Stretch] = {}
        self.is_pair = source is not None
        return reachable

    def route_parts(self, vertices: list[int]) -> list[Part]:
        """Splits the routes to these watches into parts without repeats. Branches precede their trunks."""
        return [self.trials.new_part_of_route(vertex) for vertex in vertices][::-1]

    def along(self, part: Part) -> Iterator[Effect]:
        """Tries the failures from the far end back. Those near a watch are quick, and often its worst.

        Routes can meet one failure at several points. It is then yielded again, with a stretch that covers
        all.
        """
        for index in range(len(part) - 1, -1, -1):
            for failure, stretch in self._failures_at(part, index):
                known = self.tried.get(failure, stretch)
                if stretch is not None and known is not None:
                    stretch = min(stretch[0], known[0]), max(stretch[1], known[1])
                if failure not in self.tried or stretch != known:
                    yield self._effect(failure, stretch)

    def _failures_at(self, part: Part, index: int) -> list[tuple[Failure, Stretch]]:
        """Lists the failures of a vertex on a route, and of the link by which the route reaches it."""
        engine, (vertex, distance) = self.engine, part[index]
        found: list[tuple[Failure, Stretch]] = []
        is_start = vertex in self.search.sources if self.is_pair else vertex in self.sources
        if self._may_fail(vertex, is_start):
            found.append((Failure(vertex), None if is_start else (distance, distance)))
        if index and "links" in self.kinds:
            before, start = part[index - 1]
            edge = (
                engine.edge_between(vertex, before) if engine.reverse else engine.edge_between(before, vertex)
            )
            # A place's tie never fails, but the road that it lies along may.
            if edge < self.effective.loaded_edges and (self._is_place(before) or self._is_place(vertex)):
                edge = engine.road_under(edge)
            if edge >= 0:
                found.append((self._link_on(edge), (start, start + engine.edge_weight(edge))))
        return found

    def ignore_up_to(self, vertex: int, distance: float) -> None:
        """Lets later effects omit this watch, as long as they leave it within `distance`."""
        self.trials.ignore_up_to(vertex, distance)

    def events(self, failure: Failure) -> list[dict[str, Any]]:
        """Returns the events that would cause this failure, in the form that what-if takes."""
        if failure.vertex >= 0:
            return [{"op": "disable", "vertex": self.engine.vertex_name(failure.vertex)}]
        link = {} if failure.link is None else {"link": failure.link}
        if failure.link is not None and sorted(self.effective.edges_with_id(failure.link)) == list(
            failure.edges
        ):
            return [{"op": "delete"} | link]
        ends = [self.engine.edge_names(edge) for edge in failure.edges]
        return [{"op": "delete", "u": u, "v": v} | link for u, v in ends]

    def _may_fail(self, vertex: int, is_start: bool) -> bool:
        if is_start:
            return "sources" in self.kinds and not self.is_pair
        if self._is_place(vertex):
            return False
        return "vertices" in self.kinds or ("sources" in self.kinds and vertex in self.sources)

    def _is_place(self, vertex: int) -> bool:
        graph = self.engine.graph
        return bool(graph.vertex_count - len(graph.places) <= vertex < graph.vertex_count)

    def _link_on(self, edge: int) -> Failure:
        """The link that routes take, in both of its directions."""
        engine = self.engine
        tail, head = engine.edge_ends(edge)
        link, reverse = self.effective.lightest_link(edge), engine.edge_between(head, tail)
        if (
            reverse < 0
            or reverse == edge
            or (link is not None and not self.effective.links_among([reverse], link))
        ):
            return Failure(-1, (edge,), link)
        return Failure(-1, (min(edge, reverse), max(edge, reverse)), link)

    def _effect(self, failure: Failure, stretch: Stretch) -> Effect:
        self.tried[failure] = stretch
        vertex, edges, link = failure
        weights = {edge: INF if link is None else self.effective.weight_without(edge, link) for edge in edges}
        return Effect(failure, stretch, self.trials.moved_by(weights, vertex))
