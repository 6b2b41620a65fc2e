"""The graph as loaded, in one binary body for the page to draw.

It is little-endian, belongs to the page alone, and may change with it:

    uint32 vertices, uint32 links | float32 x, y per vertex | uint32 tail, head per link
    | uint32 street per link | UTF-8 JSON {ids, names, streets, places, estimated, hidden, ...}
"""

import struct
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.graph.columns.units import unit_in
from stream_dsssp.graph.graph import Graph
from stream_dsssp.web.page.adjacency import Indexes
from stream_dsssp.web.page.body import Body, as_json
from stream_dsssp.web.page.placement import place

# A denser graph draws as a solid blot, so only its lightest links are sent.
LINKS_PER_VERTEX = 8
ALWAYS_DRAWN_LINKS = 5000
ITEMS_PER_PART = 65_536


def drawn_edges(graph: Graph) -> Indexes:
    """The indexes of the edges that the page is sent. It draws the ties of places apart from these."""
    most = ALWAYS_DRAWN_LINKS + LINKS_PER_VERTEX * graph.vertex_count
    roads = np.flatnonzero(~_is_tie(graph)).astype(np.int32)
    if len(roads) <= most:
        return roads
    return np.sort(roads[np.argpartition(graph.weights[roads], most)[:most]])


def _is_tie(graph: Graph) -> NDArray[np.bool_]:
    return np.maximum(graph.tails, graph.heads) >= graph.vertex_count - len(graph.places)


def _roads_of_places(graph: Graph) -> list[tuple[int, int]]:
    """The ends of the road that each place lies along. Both are the same if the place is at a vertex."""
    ends = [(landing.vertex, landing.vertex) for landing in graph.places]
    if graph.ties is not None:
        first_place = graph.vertex_count - len(graph.places)
        for tie, road in enumerate(graph.ties.roads.tolist(), graph.edge_count - len(graph.ties.roads)):
            if road >= 0:
                place = int(max(graph.tails[tie], graph.heads[tie]))
                ends[place - first_place] = int(graph.tails[road]), int(graph.heads[road])
    return [(int(tail), int(head)) for tail, head in ends]


def pack_map(graph: Graph) -> Body:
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
    unit = unit_in(graph.unit_name)
    facts = {
        "streets": [None] if streets is None else [word or None for word in streets.words],
        "estimated": estimated,
        "hidden": int(np.count_nonzero(~_is_tie(graph))) - len(drawn),
        "places": _roads_of_places(graph),
        "geographic": graph.geographic,
        "unit": graph.unit or (unit.name if unit else None),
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
