"""Every single failure that would move a watch of one source, with the distances that it would leave.

Only a failure on a watch's present route can move it, so these are tried, each once (`engine/trials.py`).
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from stream_dsssp.processing.questions.exact_copy import ExactCopy

INF = math.inf


class Failure(NamedTuple):
    """A vertex, or else a link of an edge and of its reverse. They are given by the engine's numbers."""

    vertex: int = -1
    edges: tuple[int, ...] = ()
    link: str | None = None


class Effect(NamedTuple):
    failure: Failure
    # The distances from the source to its nearer and its farther end. None for the failure of that source.
    stretch: tuple[float, float] | None
    moved: dict[int, float]  # by the watched vertex's number; effects that are alike share one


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
        """Turn to one source's watches. Returns the reachable ones by number: id, distance and source."""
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
        self.tried: set[Failure] = set()
        self.is_pair = source is not None
        return reachable

    def route_parts(self, vertices: list[int]) -> list[list[int]]:
        """The routes to these watches, in parts that share no link. A part comes before the one it hangs on."""
        return [self.trials.new_part_of_route(vertex) for vertex in vertices][::-1]

    def along(self, part: list[int]) -> Iterator[Effect]:
        """From the far end back, since failures near a watch tend to be its worst, and are quick to try."""
        distances = [self.engine.label(self.search, step) for step in part]
        for index in range(len(part) - 1, -1, -1):
            step, distance = part[index], distances[index]
            is_start = step in self.search.sources if self.is_pair else step in self.sources
            if self._may_fail(step, is_start) and Failure(step) not in self.tried:
                yield self._effect(Failure(step), None if is_start else (distance, distance))
            if index and "links" in self.kinds:
                failure = self._link_between(part[index - 1], step)
                if failure is not None and failure not in self.tried:
                    yield self._effect(failure, (distances[index - 1], distance))

    def ignore_up_to(self, vertex: int, distance: float) -> None:
        """Effects may from now on be empty if they take no watch beyond the distance given for it."""
        self.trials.ignore_up_to(vertex, distance)

    def events(self, failure: Failure) -> list[dict[str, Any]]:
        """What what-if takes."""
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

    def _link_between(self, before: int, after: int) -> Failure | None:
        """The link that a route takes. A place's tie never fails, but the road that it lies along may."""
        engine = self.engine
        edge = engine.edge_between(after, before) if engine.reverse else engine.edge_between(before, after)
        if edge < self.effective.loaded_edges and (self._is_place(before) or self._is_place(after)):
            edge = engine.road_under(edge)
            if edge < 0:
                return None
        tail, head = engine.edge_ends(edge)
        link, reverse = self.effective.lightest_link(edge), engine.edge_between(head, tail)
        if (
            reverse < 0
            or reverse == edge
            or (link is not None and not self.effective.links_among([reverse], link))
        ):
            return Failure(-1, (edge,), link)
        return Failure(-1, (min(edge, reverse), max(edge, reverse)), link)

    def _effect(self, failure: Failure, stretch: tuple[float, float] | None) -> Effect:
        self.tried.add(failure)
        vertex, edges, link = failure
        if link is None:
            weights = dict.fromkeys(self.engine.edges_at(vertex) if vertex >= 0 else edges, INF)
        else:
            weights = {edge: self.effective.weight_without(edge, link) for edge in edges}
        return Effect(failure, stretch, self.trials.moved_by(weights))
