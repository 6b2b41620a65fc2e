"""The graph as loaded, in one binary body for the page to draw.

It is little-endian, belongs to the page alone, and may change with it:

    uint32 vertices, uint32 links | float32 x, y per vertex | uint32 tail, head per link
    | uint32 street per link | UTF-8 JSON {ids, names, streets, estimated, hidden, ...}
"""

import struct
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from stream_dsssp.graph.graph import Graph
from stream_dsssp.web.page.adjacency import Indexes
from stream_dsssp.web.page.body import Body, as_json
from stream_dsssp.web.page.placement import place

# A denser graph draws as a solid blot, so only its lightest links are sent.
LINKS_PER_VERTEX = 8
ALWAYS_DRAWN_LINKS = 5000
ITEMS_PER_PART = 65_536


def drawn_edges(graph: Graph) -> Indexes:
    most = ALWAYS_DRAWN_LINKS + LINKS_PER_VERTEX * graph.vertex_count
    if graph.edge_count <= most:
        return np.arange(graph.edge_count, dtype=np.int32)
    return np.sort(np.argpartition(graph.weights, most)[:most])


def pack_geometry(graph: Graph) -> Body:
    return Body.of(_parts(graph))


def _parts(graph: Graph) -> Iterator[bytes]:
    points, estimated = place(graph)
    drawn = drawn_edges(graph)
    yield struct.pack("<II", graph.vertex_count, len(drawn))
    yield points.astype("<f4").tobytes()
    runs = np.array_split(drawn, 1 + len(drawn) // ITEMS_PER_PART)
    for edges in runs:
        yield np.column_stack([graph.tails[edges], graph.heads[edges]]).astype("<u4").tobytes()
    streets = graph.edge_names
    for edges in runs:
        yield (np.zeros(len(edges)) if streets is None else streets.codes[edges]).astype("<u4").tobytes()
    facts = {
        "streets": [None] if streets is None else [word or None for word in streets.words],
        "estimated": estimated,
        "hidden": graph.edge_count - len(drawn),
        "geographic": graph.geographic,
        "unit": graph.unit,
        "credit": graph.credit,
    }
    yield as_json(facts)[:-1] + b',"ids":'
    yield from _json_list(graph.ids)
    yield b',"names":'
    yield from _json_list(graph.names or ())
    yield b"}"


def _json_list(values: Iterable[object]) -> Iterator[bytes]:
    remaining, comma = iter(values), b""
    yield b"["
    while part := list(islice(remaining, ITEMS_PER_PART)):
        yield comma + as_json(part)[1:-1]
        comma = b","
    yield b"]"
