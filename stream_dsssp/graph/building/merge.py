"""Decides a draft's direction, drops its loops and merges its parallel edges into the lightest.

One sort brings together all that joins the same two vertices. Each surviving edge then keeps the position and
orientation of its first mention, so the same input always gives the same order.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.draft import Draft, Floats, Indexes, Listing

# Summing the same lengths in the opposite order differs by far less than this share.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Edges:
    tails: Indexes
    heads: Indexes
    weights: Floats
    directed: bool
    direction_reason: str
    parallel_edges: int
    loops: int
    rows: NDArray[np.intp]
    """For each edge, the first row of the draft that mentions it."""

    def positions_of(self, draft: Draft) -> tuple[NDArray[np.intp], Indexes]:
        """The draft's rows other than loops, and the edge that each became. A row may become two edges."""
        rows = np.flatnonzero(draft.tails != draft.heads)
        tails, heads = draft.tails[rows], draft.heads[rows]
        if self.directed and draft.listing is Listing.UNDIRECTED:
            rows, tails, heads = np.tile(rows, 2), np.append(tails, heads), np.append(heads, tails)
        keys = self._keys(self.tails, self.heads)
        order = np.argsort(keys)
        return rows, order[keys[order].searchsorted(self._keys(tails, heads))].astype(np.int32)

    def _keys(self, tails: Indexes, heads: Indexes) -> NDArray[np.int64]:
        if not self.directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        return tails.astype(np.int64) << 32 | heads


@dataclass(frozen=True)
class _Arcs:
    """The distinct arcs, sorted so that an arc and its reverse are neighbours."""

    first_mention: NDArray[np.intp]
    weights: Floats
    mentions: NDArray[np.intp]
    paired: NDArray[np.intp]
    """The arcs whose reverse comes next."""


def merge_edges(draft: Draft, directed: bool | None) -> Edges:
    """`directed` is the user's choice, which overrides the input's."""
    arcs = _distinct_arcs(draft)
    forward, backward = arcs.paired, arcs.paired + 1
    unequal = forward[arcs.weights[forward] != arcs.weights[backward]]
    if draft.listing is not Listing.ARCS:
        unequal = unequal[~np.isclose(arcs.weights[unequal], arcs.weights[unequal + 1], _ROUNDING, 0)]
    symmetric = 2 * len(forward) == len(arcs.weights) and not len(unequal)
    if directed is None and draft.listing is Listing.UNSTATED:
        if len(unequal):
            raise _two_way_conflict(draft, arcs, unequal)
        if 0 < (lone := len(arcs.weights) - 2 * len(forward)) < 2 * len(forward):
            draft.assumptions.append(
                f"most edges are listed in both directions, and the {lone:,} listed in only one "
                "were taken as two-way too (see --directed)"
            )
    if symmetric and draft.listing in (Listing.ARCS, Listing.TWO_WAY_ARCS):
        symmetric = _links_are_mirrored(draft)
    directed, reason = _direction(draft.listing, directed, symmetric)

    listed = int(arcs.mentions.sum())
    loops = len(draft.tails) - listed
    kept = np.zeros(len(draft.tails), np.bool_)
    kept[arcs.first_mention] = True
    weights = np.empty(len(draft.tails))
    weights[arcs.first_mention] = arcs.weights
    if not directed or draft.listing is Listing.UNDIRECTED:
        one, other = arcs.first_mention[forward], arcs.first_mention[backward]
        kept[np.maximum(one, other)] = False
        weights[np.minimum(one, other)] = np.minimum(arcs.weights[forward], arcs.weights[backward])
        if draft.listing not in (Listing.UNDIRECTED, Listing.UNSTATED):
            # The way back is the same edge, not a parallel one.
            listed -= int(np.minimum(arcs.mentions[forward], arcs.mentions[backward]).sum())

    positions = np.flatnonzero(kept)
    tails, heads, weights = draft.tails[positions], draft.heads[positions], weights[positions]
    parallel = listed - len(positions)
    weights += 0.0  # turns -0.0 into 0.0
    if directed and draft.listing is Listing.UNDIRECTED:
        tails, heads = np.column_stack((tails, heads)).ravel(), np.column_stack((heads, tails)).ravel()
        weights, positions = np.repeat(weights, 2), np.repeat(positions, 2)
    return Edges(tails, heads, weights, directed, reason, parallel, loops, positions)


def _links_are_mirrored(draft: Draft) -> bool:
    """Arcs with ids or weights of their own must stay apart, whatever the lightest of them weigh."""
    if draft.links is None:
        return True
    weights = np.ones(len(draft.tails)) if draft.weights is None else draft.weights
    ahead = np.array([weights, draft.links.codes, draft.tails, draft.heads])
    back = ahead[[0, 1, 3, 2]]
    ahead, back = ahead[:, np.lexsort(ahead)], back[:, np.lexsort(back)]
    return np.array_equal(ahead[1:], back[1:]) and np.allclose(ahead[0], back[0], _ROUNDING, 0)


def _direction(listing: Listing, directed: bool | None, symmetric: bool) -> tuple[bool, str]:
    if directed and listing is Listing.UNDIRECTED:
        return True, "as asked; each undirected edge became two"
    if directed is not None:
        return directed, "as asked"
    if listing is Listing.UNSTATED:
        return False, "the input does not say; --directed makes each edge one-way"
    if listing in (Listing.DIRECTED, Listing.UNDIRECTED):
        return listing is Listing.DIRECTED, "the input says so"
    return not symmetric, f"{'every' if symmetric else 'not every'} arc has a reverse of the same weight"


def _distinct_arcs(draft: Draft) -> _Arcs:
    tails, heads = draft.tails, draft.heads
    keys = np.minimum(tails, heads).astype(np.int64)
    keys *= len(draft.ids)
    keys += np.maximum(tails, heads)
    keys <<= 1
    keys |= tails > heads
    loops = np.flatnonzero(tails == heads)
    keys[loops] = 0  # no arc has this key, so the loops sort first
    order = _sort_stably(keys)[len(loops) :]
    keys = keys[len(loops) :]

    is_new = np.ones(len(keys), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
    weights = np.ones(len(order)) if draft.weights is None else draft.weights[order]
    mentions = np.broadcast_to(np.intp(1), len(order))
    if not is_new.all():
        starts = np.flatnonzero(is_new)
        mentions = np.diff(starts, append=len(keys))
        weights = np.minimum.reduceat(weights, starts)
        keys = keys[starts]
        order = order[starts]
    keys >>= 1
    return _Arcs(order, weights, mentions, np.flatnonzero(keys[1:] == keys[:-1]))


def _sort_stably(keys: NDArray[Any]) -> NDArray[np.intp]:
    """Sorts in place, and returns where each key came from."""
    shift = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + shift > 64:
        order = np.argsort(keys, kind="stable")
        keys[:] = keys[order]
        return order
    # With the position in the key's low bits a plain sort does the job, several times faster.
    packed = keys.view(np.uint64)
    packed <<= shift
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    order = (packed & ((1 << shift) - 1)).view(np.int64)
    packed >>= shift
    return order


def _two_way_conflict(draft: Draft, arcs: _Arcs, unequal: NDArray[np.intp]) -> InputError:
    def described(arc: int) -> str:
        position = int(arcs.first_mention[arc])
        tail, head = (quoted(draft.ids.name(end[position])) for end in (draft.tails, draft.heads))
        location = "" if draft.lines is None else f" ({draft.location(position)})"
        return f"{tail} to {head}{location} weighs {arcs.weights[arc]:.15g}"

    arc = int(unequal[np.argmin(arcs.first_mention[unequal])])
    one, other = sorted((arc, arc + 1), key=lambda arc: int(arcs.first_mention[arc]))
    return InputError(
        f"the two directions of an edge differ: {described(one)}, but {described(other)}. "
        "Pass --directed to keep both, or --undirected to keep the lighter"
    )
