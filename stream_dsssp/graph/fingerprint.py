"""A digest of a graph's meaning. Checkpoints store it, so the recipe below may never change.

SHA-256 over, in order, with every number in 8 little-endian bytes:

1. the text `stream-dsssp graph 1`, then 1 if directed or else 0, the vertex count and the edge count;
2. for each length that an id has in UTF-8, rising: the length, how many ids have it, and those ids in byte
   order. A vertex's rank is its place in this list, from 0;
3. each edge's `tail rank * 2**32 + head rank`, rising, with the lower rank as tail if undirected;
4. the edges' weights in that order, as IEEE 754 doubles.
"""

import hashlib
import struct
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from stream_dsssp.graph.draft import Floats, Indexes
from stream_dsssp.graph.ids import VertexIds


def fingerprint(ids: VertexIds, tails: Indexes, heads: Indexes, weights: Floats, directed: bool) -> str:
    digest = hashlib.sha256(b"stream-dsssp graph 1" + struct.pack("<3Q", directed, len(ids), len(tails)))
    ranks = np.empty(len(ids), np.int32)
    ranked = 0
    for vertices, spellings in _sorted_by_length(ids):
        digest.update(struct.pack("<2Q", spellings.shape[1], len(vertices)))
        digest.update(spellings.data)
        ranks[vertices] = np.arange(ranked, ranked + len(vertices))
        ranked += len(vertices)

    tails, heads = ranks[tails], ranks[heads]
    if not directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    keys = tails.astype(np.int64)
    keys <<= 32
    keys |= heads
    order = np.argsort(keys)
    digest.update(keys[order].astype("<i8", copy=False).data)
    digest.update(weights[order].astype("<f8", copy=False).data)
    return digest.hexdigest()


def _sorted_by_length(ids: VertexIds) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint8]]]:
    """For each length, the vertices in byte order and their ids as the rows of a matrix."""
    text, offsets = ids.packed()
    lengths = np.diff(offsets).astype(np.uint16)
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        vertices = np.flatnonzero(lengths == length)
        padded = np.zeros((len(vertices), -(-length // 8) * 8), np.uint8)
        padded[:, :length] = sliding_window_view(text, length)[offsets[vertices]]
        order = np.lexsort(padded.view(">u8").astype(np.uint64).T[::-1])
        yield vertices[order], np.ascontiguousarray(padded[order, :length])
