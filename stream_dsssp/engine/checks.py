"""Checks at the engine's door, and the messages for what they refuse."""

import math
from collections.abc import Iterable
from itertools import islice
from numbers import Real

from stream_dsssp.engine.scales.accuracy import LEAST_EPSILON
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.ids import vertex_id
from stream_dsssp.limits import MAX_EPSILON, MAX_WEIGHT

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
            raise InputError(f"{role} {quoted(vertex)} is not a vertex of the graph{hint}")


def check_settings(graph: Graph, epsilon: float, thresholds: str) -> None:
    if not isinstance(graph, Graph):
        raise TypeError(f"expected a Graph, from read_graph or Graph.from_edges, not {type(graph).__name__}")
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= epsilon <= MAX_EPSILON:
        raise InputError(f"epsilon must be a number from 0 to {MAX_EPSILON:g}, not {quoted(epsilon)}")
    if thresholds not in THRESHOLD_MODES:
        raise InputError(f"thresholds must be one of {', '.join(THRESHOLD_MODES)}, not {quoted(thresholds)}")
    if thresholds == "always" and (graph.directed or epsilon < LEAST_EPSILON):
        raise InputError(
            f"thresholds 'always' needs an undirected graph and epsilon of at least {LEAST_EPSILON:g}"
        )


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
