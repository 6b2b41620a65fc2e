"""The links behind a graph's edges. An edge weighs what its lightest link does."""

import hashlib
from collections.abc import Callable, Sequence

import msgpack
import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.building.merge import Edges
from stream_dsssp.graph.draft import Draft, Floats, Indexes, Labels, Listing
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.summary import counted


class Links:
    def __init__(self, ids: Sequence[str | None], edges: Indexes, weights: Floats) -> None:
        """Link `i` is on edge `edges[i]`. Links of one edge that share an id merge into the lightest."""
        self._ids = VertexIds()
        names = np.array([-1 if name is None else self._ids.add(name) for name in ids], np.int32)
        order = np.lexsort((weights, names, edges))
        is_first = np.ones(len(order), bool)
        is_first[1:] = (np.diff(edges[order]) != 0) | (np.diff(names[order]) != 0)
        order = order[is_first]
        self._edges, self._names, self._weights = edges[order].astype(np.int32), names[order], weights[order]
        by_name = np.argsort(self._names, kind="stable")
        self._sorted_names, self._edges_by_name = self._names[by_name], self._edges[by_name]

    def __len__(self) -> int:
        return len(self._edges)

    def on_edge(self, edge: int) -> list[tuple[str | None, float]]:
        """The id and weight of each link on the edge."""
        start, stop = self._edges.searchsorted(np.array([edge, edge + 1], np.int32))
        rows = zip(self._names[start:stop].tolist(), self._weights[start:stop].tolist(), strict=True)
        return [(self._ids.name(name) if name >= 0 else None, weight) for name, weight in rows]

    def edges_named(self, link: str) -> list[int]:
        name = self._ids.find(link)
        if name < 0:
            return []
        start, stop = self._sorted_names.searchsorted(np.array([name, name + 1], np.int32))
        edges: list[int] = self._edges_by_name[start:stop].tolist()
        return edges

    def arrays(self) -> tuple[VertexIds, Indexes, Indexes, Floats, Indexes, Indexes]:
        """The ids; each link's edge, id and weight, sorted by edge; each one's id and edge, sorted by id."""
        return self._ids, self._edges, self._names, self._weights, self._sorted_names, self._edges_by_name

    def digest(self, ends_of: Callable[[int], Sequence[str]]) -> bytes:
        """Sums the SHA-256 of each link's `[u, v, id, weight]`, so that their order does not matter."""
        total = 0
        rows = zip(self._edges.tolist(), self._names.tolist(), self._weights.tolist(), strict=True)
        for edge, name, weight in rows:
            row = [*ends_of(edge), self._ids.name(name) if name >= 0 else None, weight]
            total += int.from_bytes(hashlib.sha256(msgpack.packb(row)).digest())
        return (total % 2**256).to_bytes(32)


def find_links(draft: Draft, ids: Labels, edges: Edges, is_direction_asked: bool) -> Links:
    """Each of the draft's edges as a link on the edge that it was merged into. Loops are dropped."""
    rows, on = edges.positions_of(draft)
    tails = draft.tails[rows]
    weights = np.ones(len(rows)) if draft.weights is None else draft.weights[rows] + 0.0
    codes, has_id = ids.codes[rows], np.array([bool(word) for word in ids.words], bool)[ids.codes[rows]]

    # One id may come twice on a pair only as the two directions of one link.
    order = np.lexsort((rows, tails, codes, on))
    one, other = order[:-1], order[1:]
    is_way_back = (tails[one] != tails[other]) & (draft.listing is not Listing.UNDIRECTED)
    is_way_back &= is_direction_asked | np.isclose(weights[one], weights[other], 1e-9, 0)
    repeats = (on[one] == on[other]) & (codes[one] == codes[other]) & has_id[one] & ~is_way_back
    if repeats.any():
        first, second = sorted(int(rows[which[repeats.argmax()]]) for which in (one, other))
        u, v = (quoted(draft.ids.name(ends[first])) for ends in (draft.tails, draft.heads))
        raise InputError(
            f"{draft.location(second)}: {quoted(ids[first])} is already a link between {u} and {v} "
            f"({draft.location(first)}). Give each its own id, or choose another --link-column"
        )
    if not has_id.all():
        unnamed = np.unique(rows[~has_id])
        draft.assumptions.append(
            f"no link id was found for {counted(len(unnamed), 'edge')}, as at {draft.location(unnamed[0])}; "
            "events name those by their ends, and parallel ones fail as one"
        )
    return Links([ids.words[code] or None for code in codes.tolist()], on, weights)
