"""Checks what callers pass to the engine, and words the errors."""

import math
from collections.abc import Iterable
from itertools import islice
from numbers import Real

import numpy as np

from stream_dsssp.engine.scales.accuracy import LEAST_EPSILON
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.graph.columns.names import listed
from stream_dsssp.graph.draft import Indexes
from stream_dsssp.graph.graph import Graph, ends_of
from stream_dsssp.graph.ids import VertexIds, vertex_id
from stream_dsssp.graph.weights import check_weights
from stream_dsssp.limits import MAX_EPSILON, MAX_PRUNABLE_EDGES, MAX_WEIGHT

THRESHOLD_MODES = ("auto", "always", "never")


def checked_weight(value: object, field: str = "weight") -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise UpdateError("bad_weight", f"{field} must be a number, not {quoted(value)}")
    try:
        weight = float(value)
    except OverflowError:
        weight = math.inf
    if not 0.0 <= weight <= MAX_WEIGHT:
        raise UpdateError("bad_weight", f"{field} must be from 0 to {MAX_WEIGHT:g}, not {quoted(value)}")
    return weight + 0.0  # turns -0.0 into 0.0


def checked_sources(graph: Graph, source: object) -> tuple[str, ...]:
    given = source if isinstance(source, Iterable) and not isinstance(source, str | bytes) else [source]
    sources = tuple(dict.fromkeys(vertex_id(vertex) for vertex in given))
    if not sources:
        raise InputError("at least one source is needed")
    require_vertices(graph, sources, "source")
    return sources


def require_vertices(graph: Graph, vertices: Iterable[str], role: str) -> None:
    for vertex in vertices:
        if graph.ids.find(vertex) < 0:
            examples = ", ".join(quoted(name, 30) for name in islice(graph.ids, 3))
            hint = f" (its ids look like {examples})" if examples else ""
            wanted = vertex.casefold()
            named = [n for n, name in enumerate(graph.names or ()) if name and name.casefold() == wanted]
            if named:
                ids = listed([graph.ids.name(index) for index in named], 5)
                whose = (
                    "the vertex with that name has the id"
                    if len(named) == 1
                    else "vertices with that name have the ids"
                )
                hint = f"; {whose} {ids}"
            raise InputError(f"{role} {quoted(vertex)} is not a vertex of the graph{hint}")


def check_settings(graph: Graph, epsilon: float, thresholds: str) -> None:
    _check_graph(graph)
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= epsilon <= MAX_EPSILON:
        raise InputError(f"epsilon must be a number from 0 to {MAX_EPSILON:g}, not {quoted(epsilon)}")
    if thresholds not in THRESHOLD_MODES:
        raise InputError(f"thresholds must be one of {', '.join(THRESHOLD_MODES)}, not {quoted(thresholds)}")
    if thresholds == "always" and (graph.directed or epsilon < LEAST_EPSILON):
        raise InputError(
            f"thresholds 'always' needs an undirected graph and epsilon of at least {LEAST_EPSILON:g}"
        )


def _check_graph(graph: Graph) -> None:
    """A graph's fields can be replaced, and the compiled code trusts every index and weight."""
    if not isinstance(graph, Graph):
        raise TypeError(f"expected a Graph, from read_graph or Graph.from_edges, not {type(graph).__name__}")
    if not isinstance(graph.ids, VertexIds) or not isinstance(graph.directed, bool | np.bool_):
        raise InputError("the graph's ids must be those of a graph, and its direction True or False")
    for name, kinds in (("tails", "iu"), ("heads", "iu"), ("weights", "iuf")):
        column = getattr(graph, name)
        is_array = type(column) is np.ndarray and column.dtype.kind in kinds
        if not is_array or column.shape != (np.size(graph.tails),):
            raise InputError(f"the graph's {name} must be a flat array with a number for each edge")
    check_weights(graph.weights, lambda edge: f"edge {edge} of the graph")
    for ends in (graph.tails, graph.heads):
        if len(ends) and not 0 <= ends.min() <= ends.max() < graph.vertex_count:
            raise InputError(
                f"the graph has an edge whose end is not one of its {graph.vertex_count:,} vertices"
            )
    if (loops := graph.tails == graph.heads).any():
        raise InputError(f"edge {loops.argmax()} of the graph is a loop; Graph.from_edges drops those")
    if not (_copies_fit(graph) and _ties_fit(graph)):
        raise InputError("the graph's copies or ties are those of another graph")


def _copies_fit(graph: Graph) -> bool:
    if (copies := graph.copies) is None:
        return True
    nodes = graph.vertex_count + len(copies.vertices)
    vertices_fit = _are_below(graph.vertex_count, copies.vertices, copies.impassable)
    arcs_fit = _are_below(graph.edge_count, copies.edges) and _are_below(nodes, copies.tails, copies.heads)
    has_rows = len(copies.edges) == len(copies.tails) == len(copies.heads)
    return (
        graph.directed and vertices_fit and arcs_fit and has_rows and not (copies.tails == copies.heads).any()
    )


def _ties_fit(graph: Graph) -> bool:
    if (ties := graph.ties) is None:
        return True
    roads = graph.edge_count - len(ties.roads)
    has_shares = len(ties.shares) == len(ties.roads) and bool(((ties.shares >= 0) & (ties.shares <= 1)).all())
    return roads >= 0 and has_shares and _are_below(roads + 1, ties.roads + 1)


def _are_below(limit: int, *columns: Indexes) -> bool:
    return all(not len(column) or 0 <= column.min() <= column.max() < limit for column in columns)


def repeated_edge(graph: Graph, edge: int) -> InputError:
    u, v = map(quoted, ends_of(graph, edge))
    return InputError(f"the graph holds the edge from {u} to {v} twice; Graph.from_edges merges those")


def not_an_increase(u: object, v: object, old: float, new: float) -> UpdateError:
    ends = f"the edge from {quoted(vertex_id(u))} to {quoted(vertex_id(v))}"
    if old == math.inf:
        return UpdateError("edge_deleted", f"{ends} is removed; set or restore reopens it")
    return UpdateError("not_an_increase", f"{ends} weighs {old!r}, more than {new!r}; set can lower it")


def too_many_prunable() -> UpdateError:
    return UpdateError(
        "too_large",
        f"{MAX_PRUNABLE_EDGES:,} inserted edges are removed and still remembered, which is the limit; "
        "prune forgets them",
    )


def unknown_vertex(vertex: object) -> UpdateError:
    return UpdateError("unknown_vertex", f"the graph has no vertex {quoted(vertex_id(vertex))}")


def unknown_edge(u: object, v: object, *, has_u: bool, has_v: bool, has_reverse: bool) -> UpdateError:
    first, second = quoted(vertex_id(u)), quoted(vertex_id(v))
    if not (has_u and has_v):
        unknown = " or ".join(
            dict.fromkeys(end for end, known in ((first, has_u), (second, has_v)) if not known)
        )
        why = f"the graph has no vertex {unknown}"
    elif has_reverse:
        why = f"only the reverse arc exists, from {second} to {first}"
    elif vertex_id(u) == vertex_id(v):
        why = "loops are dropped"
    else:
        why = "both vertices exist, but they are not adjacent"
    return UpdateError("unknown_edge", f"no edge from {first} to {second}: {why}")
