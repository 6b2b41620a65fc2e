"""The graph as it was loaded. Engines keep their changes to themselves."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stream_dsssp.errors import InputError, as_keywords, speaking_of_keywords
from stream_dsssp.graph.building.attributed import Choices
from stream_dsssp.graph.building.dataframes import draft_from_frame
from stream_dsssp.graph.building.merge import Edges, merge_edges
from stream_dsssp.graph.building.objects import (
    draft_from_arrays,
    draft_from_edges,
    draft_from_networkx,
    draft_from_scipy,
)
from stream_dsssp.graph.columns.units import unit_in
from stream_dsssp.graph.copies import Copies
from stream_dsssp.graph.draft import Draft, Floats, Indexes, Labels, Traits
from stream_dsssp.graph.fingerprint import fingerprint
from stream_dsssp.graph.ids import VertexIds, vertex_id
from stream_dsssp.graph.links import Links, find_links
from stream_dsssp.graph.summary import Summary
from stream_dsssp.graph.ties import Ties
from stream_dsssp.graph.turns import Turns, copies_for

AnyGraph = TypeVar("AnyGraph", bound="Graph")


@dataclass(frozen=True)
class Place:
    name: str
    x: float
    y: float
    in_degrees: bool
    """Whether its file says that x and y are longitude and latitude."""
    origin: str
    turnout: float = 0.0
    """The seconds that pass before a trip from here begins."""


@dataclass(frozen=True)
class Landing:
    """Where a place is tied to a road."""

    place: Place
    vertex: int
    """The nearer end of the road's segment."""
    distance: float
    """From the place to the point where it meets the road."""
    street: str | None
    edge: int = -1
    """The segment, unless the place meets the road at `vertex` itself."""
    share: float = 0.0
    """How far along that edge it lies, from 0 to 1."""


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An immutable weighted graph without loops or parallel edges.

    Get one from `read_graph` or a `from_` method. Edge `i` runs from vertex index `tails[i]` to `heads[i]`;
    an undirected edge is stored once. The arrays are read-only.
    """

    ids: VertexIds
    tails: Indexes
    heads: Indexes
    weights: Floats
    directed: bool
    summary: Summary
    names: Sequence[str | None] | None = None
    """Names to show, by vertex index."""
    coordinates: Floats | None = None
    """A row of x and y for each vertex, NaN where unknown."""
    geographic: bool = False
    """Whether x and y are longitude and latitude in degrees."""
    links: Links | None = None
    """The links behind the edges, if they were read with their ids."""
    unit: str | None = None
    """What distances are labelled with."""
    edge_names: Labels | None = None
    """Street names, by edge index; None for an edge that has none."""
    credit: str | None = None
    """Whom a display of this data must credit."""
    lengths: Floats | None = None
    """Metres, by edge index; NaN where unknown."""
    traits: Traits | None = None
    """By edge index, for a map."""
    places: tuple[Landing, ...] = ()
    """These are the last vertices."""
    has_text_ids: bool = False
    """Whether a program gave the ids as text, so that it would not want them back as integers."""
    curves: Labels | None = None
    """By edge index, its own geometry as WKT, where the input gives one."""
    copies: Copies | None = None
    """What the engine routes over in order to obey `turns`."""
    ties: Ties | None = None
    """How the last edges, which are those of the places, follow the roads."""
    turns: Turns | None = None
    """The ways through its vertices that are forbidden, if there are any."""
    delays: Floats | None = None
    """By edge index, the part of its weight that is spent waiting, whatever the speed."""
    snap_distance: float | None = None
    """How far from a road a place may lie, if the user has said."""

    def __post_init__(self) -> None:
        by_edge = (self.tails, self.heads, self.weights, self.lengths, self.traits, self.delays)
        for values in (*by_edge, self.coordinates):
            if isinstance(values, np.ndarray):
                values.flags.writeable = False

    @classmethod
    @speaking_of_keywords
    def from_edges(
        cls, edges: Iterable[Sequence[Any]], *, directed: bool = False, vertices: Iterable[object] = ()
    ) -> Self:
        """From `(u, v, weight)` tuples, or `(u, v)` for weights of 1. A dict gives weights by `(u, v)`.

        `vertices` may add isolated ones.
        """
        return _converted(cls, draft_from_edges(edges, vertices), bool(directed))

    @classmethod
    @speaking_of_keywords
    def from_arrays(
        cls, tails: ArrayLike, heads: ArrayLike, weights: ArrayLike | None = None, *, directed: bool = False
    ) -> Self:
        """From arrays of ids: integers, which become the vertices in rising order, or text."""
        return _converted(cls, draft_from_arrays(tails, heads, weights), bool(directed))

    @classmethod
    @speaking_of_keywords
    def from_frame(
        cls,
        frame: Any,
        weight: str | None = None,
        *,
        from_column: str | None = None,
        to_column: str | None = None,
        directed: bool | None = None,
        link_column: str | None = None,
    ) -> Self:
        """From a pandas DataFrame with a row for each edge. Its columns are understood as a file's are."""
        choices = Choices(weight=weight, directed=directed, link_column=link_column)
        return _converted(cls, draft_from_frame(frame, from_column, to_column, choices), directed)

    @classmethod
    @speaking_of_keywords
    def from_networkx(
        cls,
        graph: Any,
        weight: str | None = None,
        *,
        directed: bool | None = None,
        link_column: str | None = None,
    ) -> Self:
        """From any NetworkX graph whose nodes are text or integers, keeping names and coordinates.

        `weight` names the edge attribute, or is "none" for 1 each. By default it is found as in a file.
        `link_column` names the attribute that tells parallel links apart; "key" is a multigraph's own.
        """
        return _converted(cls, draft_from_networkx(graph, weight, link_column), directed)

    @classmethod
    @speaking_of_keywords
    def from_scipy(
        cls, matrix: Any, *, directed: bool | None = None, ids: Iterable[object] | None = None
    ) -> Self:
        """From a square sparse matrix: each stored entry is an edge, even a zero.

        It is undirected if the matrix is symmetric. The ids are the row numbers from 0, unless given.
        """
        return _converted(cls, draft_from_scipy(matrix, ids), directed)

    @property
    def vertex_count(self) -> int:
        return len(self.ids)

    @property
    def edge_count(self) -> int:
        return len(self.tails)

    @property
    def unit_name(self) -> str:
        """A name that ends in the weights' unit, if that is known."""
        named = self.summary.weight_name or ""
        return named if unit_in(named) or not self.unit else "metres" if self.unit == "m" else self.unit

    @cached_property
    def unit_seconds(self) -> float | None:
        """How long a weight of 1 takes, if speeds can give weights: those are times, and lengths known."""
        unit = unit_in(self.unit_name)
        return float(unit.size) if unit and unit.measures == "time" and self.lengths is not None else None

    def edges(self) -> Iterator[tuple[str, str, float]]:
        """Each edge as `(u, v, weight)`, in the order of the input."""
        for tail, head, weight in zip(self.tails, self.heads, self.weights, strict=True):
            yield self.ids.name(tail), self.ids.name(head), float(weight)

    def fingerprint(self) -> str:
        """A hex SHA-256 of the ids, direction, edges, weights and turns, whatever their order or format."""
        digest = fingerprint(self.ids, self.tails, self.heads, self.weights, self.directed)
        if any(rules := _named_rules(self)):
            digest = hashlib.sha256(bytes.fromhex(digest) + json.dumps(rules).encode()).hexdigest()
        if self.links is None:
            return digest
        return hashlib.sha256(bytes.fromhex(digest) + self.links.digest(self._ends_of)).hexdigest()

    def _ends_of(self, edge: int) -> Sequence[str]:
        ends = ends_of(self, edge)
        return ends if self.directed else sorted(ends)

    def __contains__(self, vertex: object) -> bool:
        try:
            return self.ids.find(vertex_id(vertex)) >= 0
        except InputError:
            return False

    def __repr__(self) -> str:
        return f"<Graph: {as_keywords(str(self.summary))}>"


def ends_of(graph: Graph, edge: int) -> tuple[str, str]:
    return graph.ids.name(graph.tails[edge]), graph.ids.name(graph.heads[edge])


def with_turns(graph: AnyGraph, turns: Turns) -> AnyGraph:
    copies = copies_for(turns, graph.vertex_count, graph.tails, graph.heads, graph.ties or Ties.none())
    return replace(graph, turns=turns, copies=copies)


def _named_rules(graph: Graph) -> list[list[Any]]:
    """The banned sequences, the impassable vertices and the ties along roads, by id and sorted."""
    name, ties = graph.ids.name, graph.ties or Ties.none()
    rows = enumerate(zip(ties.roads.tolist(), ties.shares.tolist(), strict=True), -len(ties.roads))
    return [
        sorted([*map(name, walk)] for walk in graph.turns.banned) if graph.turns else [],
        sorted(map(name, graph.turns.impassable.tolist())) if graph.turns else [],
        sorted(
            (ends_of(graph, tie), ends_of(graph, road), share) for tie, (road, share) in rows if road >= 0
        ),
    ]


def _converted(kind: type[AnyGraph], draft: Draft, directed: bool | None) -> AnyGraph:
    graph = finished(kind, draft, directed)
    graph.summary.log_for_library(draft.format)
    return graph


def finished(kind: type[AnyGraph], draft: Draft, directed: bool | None) -> AnyGraph:
    """The graph that a draft describes. `directed` is the user's choice, which overrides the input's."""
    edges = merge_edges(draft, directed)
    links = None if draft.links is None else find_links(draft, draft.links, edges, directed is not None)
    has_turns = bool(draft.banned or draft.impassable)
    if has_turns and not edges.directed:
        draft.unused.append("turn restrictions, barriers and zones were not used, as the graph is undirected")
    summary = Summary(
        format=", ".join((draft.format, *draft.format_notes)),
        vertex_count=len(draft.ids),
        edge_count=len(edges.tails),
        directed=edges.directed,
        direction_reason=edges.direction_reason,
        weight_origin=draft.weight_origin,
        parallel_edges=edges.parallel_edges,
        loops=edges.loops,
        details=tuple(draft.details.items()),
        assumptions=tuple(draft.assumptions),
        unused=tuple(draft.unused),
        weight_name=draft.weight_name,
        link_count=None if links is None else len(links),
        link_name=draft.link_name,
        could_name_links=draft.has_weight_choice and draft.traits is None,
    )
    graph = kind(
        ids=draft.ids,
        tails=edges.tails,
        heads=edges.heads,
        weights=edges.weights,
        directed=edges.directed,
        summary=summary,
        names=None if draft.names is None else tuple(draft.names),
        coordinates=draft.coordinates,
        geographic=draft.geographic,
        links=links,
        unit=draft.unit,
        edge_names=draft.edge_names and draft.edge_names.at(edges.rows),
        credit=draft.credit,
        lengths=_lengths(draft, edges),
        traits=None if draft.traits is None else draft.traits[edges.rows],
        has_text_ids=draft.has_text_ids,
        curves=_curves(draft, edges),
        delays=None if draft.delays is None else draft.delays[edges.rows],
    )
    if has_turns and edges.directed:
        return with_turns(graph, Turns(tuple(draft.banned), np.array(draft.impassable, np.int32)))
    return graph


def _curves(draft: Draft, edges: Edges) -> Labels | None:
    """Parallel edges get the geometry of the lightest, since routes take that one."""
    if draft.curves is None:
        return None
    lightest = edges.rows.copy()
    if edges.parallel_edges and draft.weights is not None:
        rows, on = edges.positions_of(draft)
        is_lightest = draft.weights[rows] == edges.weights[on]
        lightest[on[is_lightest]] = rows[is_lightest]
    return draft.curves.at(lightest)


def _lengths(draft: Draft, edges: Edges) -> Floats | None:
    """Parallel edges get the least of their lengths. On a map they are straight, and so equally long."""
    if draft.lengths is None:
        return None
    lengths = draft.lengths[edges.rows]
    if edges.parallel_edges and draft.traits is None:
        rows, on = edges.positions_of(draft)
        np.fmin.at(lengths, on, draft.lengths[rows])
    return lengths
