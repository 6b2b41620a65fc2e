"""What the page draws: the graph as loaded, in one binary body, and the changes laid over it.

The geometry is little-endian, and each part starts at a multiple of its item size:

    uint32 vertices, uint32 links | float64 weight per link | float32 x, y per vertex
    | uint32 tail, head per link | UTF-8 JSON {ids, names, estimated, hidden}

These formats belong to the page alone, and may change with it.
"""

import gzip
import hashlib
import json
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from stream_dsssp.engine.changes import Changes
from stream_dsssp.graph.graph import Graph
from stream_dsssp.web.api import finite
from stream_dsssp.web.placement import place

# A denser graph draws as a solid blot, so only its lightest links are sent.
LINKS_PER_VERTEX = 8
ALWAYS_DRAWN_LINKS = 5000


@dataclass(frozen=True, slots=True)
class Body:
    gzipped: bytes
    etag: str

    @classmethod
    def of(cls, content: bytes) -> "Body":
        return cls(gzip.compress(content, 1, mtime=0), hashlib.blake2b(content, digest_size=12).hexdigest())


def pack_geometry(graph: Graph) -> Body:
    points, estimated = place(graph)
    drawn = np.arange(graph.edge_count)
    if len(drawn) > (most := ALWAYS_DRAWN_LINKS + LINKS_PER_VERTEX * graph.vertex_count):
        drawn = np.sort(np.argpartition(graph.weights, most)[:most])
    text = {
        "ids": list(graph.ids),
        "names": None if graph.names is None else list(graph.names),
        "estimated": estimated,
        "hidden": graph.edge_count - len(drawn),
    }
    parts = (
        struct.pack("<II", graph.vertex_count, len(drawn)),
        graph.weights[drawn].astype("<f8").tobytes(),
        points.astype("<f4").tobytes(),
        np.column_stack([graph.tails[drawn], graph.heads[drawn]]).astype("<u4").tobytes(),
        _json(text),
    )
    return Body.of(b"".join(parts))


def pack_overlay(changes: Changes, watches: list[dict[str, Any]], more_watches: bool) -> Body:
    """Each link is [u, v, weight or null if removed, original weight, inserted]."""
    links = [
        (edge.u, edge.v, finite(edge.weight), edge.original, int(edge.inserted)) for edge in changes.edges()
    ]
    overlay = {"links": links, "disabled": changes.disabled, "watches": watches, "more_watches": more_watches}
    return Body.of(_json(overlay))


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
