"""Drafts from what Python programs hold: edge tuples, arrays, NetworkX graphs and SciPy matrices."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.building.attributed import AttributedGraph, Choices
from stream_dsssp.graph.draft import Draft, Floats, Listing, add_integers, numbered_ids
from stream_dsssp.graph.geo.great_circle import weigh_by_great_circle
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.weights import as_float, check_weights, weight_fault
from stream_dsssp.limits import MAX_WEIGHT
from stream_dsssp.unused import Unused


def draft_from_edges(edges: Iterable[Sequence[Any]], vertices: Iterable[object]) -> Draft:
    unused = []
    if isinstance(edges, Mapping):
        names = (str(key) for value in edges.values() if isinstance(value, Mapping) for key in value)
        advice = "only 'weight' is read here, and Graph.from_networkx can choose another"
        unused = Unused().warnings_for("attribute", (name for name in names if name != "weight"), advice)
        edges = _weighted(edges)
    ids = VertexIds(vertices)
    ends, weights = array("i"), array("d")
    count, has_text_ids = 0, False
    for count, edge in enumerate(edges, 1):
        try:
            if isinstance(edge, str | bytes) or not hasattr(edge, "__len__") or len(edge) not in (2, 3):
                raise InputError(f"expected (u, v) or (u, v, weight), not {quoted(edge)}")
            tail, head, *rest = edge
            ends.extend((ids.add(tail), ids.add(head)))
            has_text_ids |= isinstance(tail, str)
            if rest:
                weights.append(as_float(rest[0]))
                if not 0 <= weights[-1] <= MAX_WEIGHT:
                    raise InputError(weight_fault(weights[-1], rest[0]))
            if len(weights) != (count if rest else 0):
                raise InputError("give a weight for every edge or for none")
        except InputError as error:
            raise InputError(f"edge {count - 1}: {error}") from None
    pairs = np.array(ends, np.int32).reshape(count, 2)
    draft = Draft("Python edges", Listing.UNSTATED, ids, pairs[:, 0], pairs[:, 1], has_text_ids=has_text_ids)
    draft.unused = unused
    if weights:
        draft.weights, draft.weight_origin = np.array(weights), "the edges given"
    return draft


def _weighted(edges: Mapping[Any, Any]) -> Iterable[Sequence[Any]]:
    """A dict gives each pair's weight. NetworkX's `edges` is a mapping too, to each edge's attributes."""
    for ends, value in edges.items():
        is_pair = isinstance(ends, tuple) and len(ends) == 2
        if isinstance(value, Mapping) and "weight" in value and isinstance(ends, tuple):
            yield *ends[:2], value["weight"]
        elif is_pair and not (value is None or isinstance(value, Mapping)):
            yield *ends, value
        else:
            yield ends


def draft_from_arrays(tails: ArrayLike, heads: ArrayLike, weights: ArrayLike | None) -> Draft:
    tails, heads = np.asarray(tails), np.asarray(heads)
    if (
        tails.ndim != 1
        or tails.shape != heads.shape
        or (weights is not None and np.shape(weights) != tails.shape)
    ):
        raise InputError("tails, heads and weights must be one-dimensional and of one length")
    if {tails.dtype.kind, heads.dtype.kind} <= set("OUT"):
        draft = draft_from_edges(zip(tails.tolist(), heads.tolist(), strict=True), ())
        draft.format = "arrays"
    else:
        draft = _from_integers(tails, heads)
    if weights is not None:
        draft.weights, draft.weight_origin = _real_numbers(weights), "the array given"
        check_weights(draft.weights, lambda position: f"edge {position}")
    return draft


def _from_integers(tails: NDArray[Any], heads: NDArray[Any]) -> Draft:
    ends = np.concatenate((tails, heads))
    if len(ends) and (ends.dtype.kind not in "iu" or "b" in (tails.dtype.kind, heads.dtype.kind)):
        raise InputError(
            f"tails and heads must be text, or integers of one kind, not {tails.dtype} and {heads.dtype}"
        )
    ids = VertexIds()
    add_integers(ids, np.sort(ends))
    return Draft("arrays", Listing.UNSTATED, ids, add_integers(ids, tails), add_integers(ids, heads))


def draft_from_networkx(graph: Any, weight: str | None, link_column: str | None) -> Draft:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    gathered = AttributedGraph(
        "NetworkX graph", Choices(weight=weight, link_column=link_column), "node", "edge"
    )
    for position, (node, attributes) in enumerate(graph.nodes(data=True)):
        if not isinstance(node, str | int | np.integer):
            raise InputError(
                f"the node {quoted(node)} is neither text nor an integer; "
                "networkx.relabel_nodes(graph, str) makes every node text"
            )
        gathered.add_vertex(node, attributes, position)
    edges = graph.edges(data=True)
    if link_column == "key" and graph.is_multigraph():
        edges = ((u, v, data | {"key": key}) for u, v, key, data in graph.edges(keys=True, data=True))
    for position, (tail, head, attributes) in enumerate(edges):
        gathered.add_edge(tail, head, attributes, position)
    draft = gathered.finish(Listing.DIRECTED if graph.is_directed() else Listing.UNDIRECTED, graph.graph)
    weigh_by_great_circle(draft, weight)
    return draft


def draft_from_scipy(matrix: Any, labels: Iterable[object] | None) -> Draft:
    if not hasattr(matrix, "tocoo"):
        raise InputError(
            f"expected a SciPy sparse matrix, not {type(matrix).__name__}; "
            "scipy.sparse.csr_array makes one from a dense array"
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a graph's matrix must be square, and this one has shape {matrix.shape}")
    size = matrix.shape[0]
    ids = numbered_ids(0, size) if labels is None else VertexIds(labels)
    if len(ids) != size:
        raise InputError(f"the matrix has {size:,} rows, but {len(ids):,} different ids were given")
    entries = matrix.tocoo()
    # The block and diagonal formats store zeros as padding, and those are not edges.
    if matrix.format in ("bsr", "dia"):
        entries = entries.copy()
        entries.eliminate_zeros()
    tails, heads = entries.row.astype(np.int32), entries.col.astype(np.int32)
    weights = _real_numbers(entries.data)
    check_weights(weights, lambda position: f"row {tails[position]}, column {heads[position]}")
    return Draft("SciPy matrix", Listing.ARCS, ids, tails, heads, weights, "the matrix")


def _real_numbers(values: ArrayLike) -> Floats:
    numbers = np.asarray(values)
    if numbers.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, not {numbers.dtype}")
    return numbers.astype(np.float64, copy=False)
