"""Makes places vertices, with the ties that join them to their roads (see `graph/ties.py`).

A place along a segment gets a tie from its tail and a tie to its head, for each direction that the segment
has. No route passes through a place, so places on one segment also get ties straight to each other.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.columns.units import unit_in
from stream_dsssp.graph.draft import Labels
from stream_dsssp.graph.graph import Graph, Landing, with_turns
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.ties import Ties
from stream_dsssp.graph.turns import Turns

# The ties between the places on a segment grow with the square of their number.
MAX_PLACES_ON_A_SEGMENT = 1000


class _Tie(NamedTuple):
    tail: int
    head: int
    road: int = -1
    share: float = 0.0
    wait: float = 0.0


class _Stop(NamedTuple):
    vertex: int
    share: float


def extended(graph: Graph, landings: list[Landing], warnings: list[str]) -> Graph:
    if not landings:
        return graph
    assert graph.coordinates is not None
    ids, (text, offsets) = VertexIds(), graph.ids.packed()
    bounds = offsets.astype(np.int32)
    ids.index_cells(text.tobytes(), bounds[:-1].data, bounds[1:].data, True)
    added = np.array([ids.add(landing.place.name) for landing in landings], np.int32)
    places = (*graph.places, *landings)

    # Two places at one point of a two-way street are joined along both of its edges, and one tie is enough.
    along = {tie[:2]: tie for tie in _ties_along_roads(graph, places)}
    rows = np.array([*_ties_at_vertices(graph, landings), *along.values()], np.float64)
    tails, heads, roads = rows[:, :3].T.astype(np.int32)
    turnouts = np.zeros(len(ids))
    turnouts[-len(places) :], unused = _turnouts(graph, places)
    waits = rows[:, 4] + turnouts[tails]

    def padded(values: Any, value: float = 0) -> Any:
        return None if values is None else np.append(values, np.full(len(rows), value, values.dtype))

    names, ties, delays = graph.edge_names, graph.ties or Ties.none(), graph.delays
    if delays is not None or waits.any():
        delays = np.append(np.zeros(graph.edge_count) if delays is None else delays, waits)
    warnings = [one for one in (*warnings, *unused) if one not in graph.summary.assumptions]
    larger = replace(
        graph,
        ids=ids,
        tails=np.append(graph.tails, tails),
        heads=np.append(graph.heads, heads),
        weights=np.append(graph.weights, waits),
        lengths=padded(graph.lengths),
        traits=padded(graph.traits),
        delays=delays,
        edge_names=names and Labels([*names.words, ""], padded(names.codes, len(names.words))),
        names=graph.names and (*graph.names, *[None] * len(landings)),
        coordinates=np.concatenate((graph.coordinates, [(one.place.x, one.place.y) for one in landings])),
        places=places,
        ties=Ties(np.append(ties.roads, roads), np.append(ties.shares, rows[:, 3])),
        summary=replace(
            graph.summary,
            vertex_count=len(ids),
            edge_count=graph.edge_count + len(rows),
            assumptions=(*graph.summary.assumptions, *warnings),
        ),
    )
    if not graph.directed or (graph.turns is None and graph.traits is None):
        return larger
    turns = graph.turns or Turns((), added[:0])
    return with_turns(larger, Turns(turns.banned, np.append(turns.impassable, added)))


def _turnouts(graph: Graph, places: tuple[Landing, ...]) -> tuple[list[float], list[str]]:
    """Each place's turnout time in the unit of the weights, and a warning if they cannot be used."""
    unit = unit_in(graph.unit_name)
    if graph.directed and unit and unit.measures == "time":
        return [landing.place.turnout / float(unit.size) for landing in places], []
    needed = "weights that are times (see --weight and --unit)" if graph.directed else "a directed graph"
    warnings = [f"the places' turnout times were not used, as they need {needed}"]
    return [0.0] * len(places), warnings * any(landing.place.turnout for landing in places)


def _ties_at_vertices(graph: Graph, landings: list[Landing]) -> Iterator[_Tie]:
    ties = [_Tie(one.vertex, place) for place, one in enumerate(landings, graph.vertex_count) if one.edge < 0]
    yield from ties
    yield from (_Tie(tie.head, tie.tail) for tie in ties if graph.directed)


def _ties_along_roads(graph: Graph, places: tuple[Landing, ...]) -> Iterator[_Tie]:
    """Only the ties that the graph lacks: those with a new place at one end."""
    for road, stops in _stops_by_road(graph, places).items():
        if len(stops) > MAX_PLACES_ON_A_SEGMENT:
            place = places[stops[-1].vertex - graph.vertex_count + len(graph.places)].place
            raise InputError(
                f"{place.origin}: {len(stops):,} places, such as {quoted(place.name)}, lie along one segment "
                f"of road, and the maximum is {MAX_PLACES_ON_A_SEGMENT:,}"
            )
        start, end = _Stop(int(graph.tails[road]), 0.0), _Stop(int(graph.heads[road]), 1.0)
        # A signal stands at the road's head, so only a tie that goes on to there pays for it.
        wait = 0.0 if graph.delays is None else float(graph.delays[road])
        driving = max(0.0, 1 - wait / float(graph.weights[road])) if wait else 1.0
        for first in (start, *stops):
            for last in (*stops, end):
                is_ahead = (first.share, first.vertex) < (last.share, last.vertex)
                is_ahead |= first.share == last.share and (graph.directed or first is start or last is end)
                if is_ahead and first is not last and max(first.vertex, last.vertex) >= graph.vertex_count:
                    share = last.share - first.share
                    if last is end:
                        yield _Tie(first.vertex, last.vertex, road, share, wait * first.share)
                    else:
                        yield _Tie(first.vertex, last.vertex, road, share * driving)


def _stops_by_road(graph: Graph, places: tuple[Landing, ...]) -> dict[int, list[_Stop]]:
    """The places along each edge. One on a two-way street lies along both of its edges."""
    along = [(place, one) for place, one in enumerate(places, graph.vertex_count - len(graph.places))]
    along = [(place, one) for place, one in along if one.edge >= 0]
    is_head = np.zeros(graph.vertex_count, np.bool_)
    is_head[graph.heads[[one.edge for _, one in along]]] = graph.directed
    edge_from_to = {
        (graph.tails[edge], graph.heads[edge]): edge for edge in np.flatnonzero(is_head[graph.tails])
    }
    stops = defaultdict(list)
    for place, one in along:
        stops[one.edge].append(_Stop(place, one.share))
        if (back := edge_from_to.get((graph.heads[one.edge], graph.tails[one.edge]))) is not None:
            stops[int(back)].append(_Stop(place, 1 - one.share))
    return stops
