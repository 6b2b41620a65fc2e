"""The areas within some distances of the sources, as GeoJSON. Only drawing them needs shapely."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from stream_dsssp.errors import InputError, needing_map_extra, quoted
from stream_dsssp.graph.draft import Floats, Indexes
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_COVERAGE_DISTANCES, MAX_WEIGHT


def checked_within(given: Iterable[str]) -> list[float]:
    """The distinct distances, in rising order."""
    distances = set()
    for text in given:
        try:
            distance = float(text)
        except ValueError:
            distance = math.nan
        if not 0 < distance <= MAX_WEIGHT:
            raise InputError(f"within must be a number above 0, in the weights' unit, not {quoted(text)}")
        distances.add(distance)
    if not 1 <= len(distances) <= MAX_COVERAGE_DISTANCES:
        raise InputError(f"within takes from 1 to {MAX_COVERAGE_DISTANCES} distances, not {len(distances)}")
    return sorted(distances)


def require_map(graph: Graph) -> None:
    if not graph.geographic:
        has = "no coordinates" if graph.coordinates is None else "coordinates that are not in degrees"
        raise InputError(
            f"coverage needs longitudes and latitudes, and this graph has {has} (see --vertex-file)"
        )


def coverage(
    graph: Graph,
    reach: tuple[Floats, Indexes, Floats],
    within: list[float],
    *,
    reverse: bool,
    by_source: bool,
) -> dict[str, Any]:
    """A feature for each distance, or for each distance and each source that covers some road within it.

    `reach` has each vertex's distance and nearest source, and each edge's weight. `within` is sorted.
    """
    require_map(graph)
    with needing_map_extra("coverage"):
        from stream_dsssp.graph.geo.area_features import area_features
        from stream_dsssp.graph.geo.stretches import find_stretches, road_edges

    stretches = find_stretches(graph, reach, reverse, within)
    features, resolution = area_features(graph, stretches, within, by_source)
    assert graph.coordinates is not None
    is_missing = np.isnan(graph.coordinates[:, 0])
    undrawn = int(((is_missing[graph.tails] | is_missing[graph.heads]) & road_edges(graph)).sum())
    about = {"resolution_m": round(resolution, 1), "edges_without_coordinates": undrawn}
    credit = {"attribution": graph.credit} if graph.credit else {}
    return {"type": "FeatureCollection", **credit, **about, "features": features}
