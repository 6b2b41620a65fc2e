"""The areas within some distances of the sources, as GeoJSON."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from stream_dsssp.errors import InputError, needing_map_extra, quoted
from stream_dsssp.graph.draft import Floats, Indexes
from stream_dsssp.graph.geo.coordinates import EARTH_RADIUS
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_COVERAGE_DISTANCES, MAX_WEIGHT

with needing_map_extra("coverage"):
    import shapely

    from stream_dsssp.graph.geo.areas import OUTSIDE, Lines, divide, joined
    from stream_dsssp.graph.geo.stretches import Stretches, find_stretches, road_edges

_DEGREE_METRES = math.radians(EARTH_RADIUS)
_DECIMALS = 7  # about a centimetre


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
        raise InputError(f"coverage needs longitudes and latitudes, and this graph has {has} (see --vertex-file)")


def coverage(
    graph: Graph, reach: tuple[Floats, Indexes, Floats], within: list[float], *, reverse: bool, by_source: bool
) -> dict[str, Any]:
    """A feature for each distance, or for each distance and each source that covers some road within it.

    `reach` has each vertex's distance and nearest source, and each edge's weight. The largest distance comes
    first, so that a map draws the smaller areas on top.
    """
    require_map(graph)
    stretches = _unwrapped(find_stretches(graph, reach, reverse, within))
    is_covered = stretches.bands < len(within)
    sources, source_rows = np.unique(stretches.sources * by_source, return_inverse=True)
    labels = np.where(is_covered, source_rows * len(within) + stretches.bands, OUTSIDE)
    latitudes = stretches.starts.imag[is_covered] if is_covered.any() else np.zeros(1)
    east = max(math.cos(math.radians((latitudes.min() + latitudes.max()) / 2)), 0.01) * _DEGREE_METRES
    starts, ends = (z.real * east + 1j * z.imag * _DEGREE_METRES for z in (stretches.starts, stretches.ends))
    areas, resolution = divide(Lines(starts, ends, labels))

    features = []
    for band in reversed(range(len(within))):
        for row, source in enumerate(sources.tolist() if by_source else [0]):
            parts = [areas[n] for n in range(row * len(within), row * len(within) + band + 1) if n in areas]
            properties: dict[str, Any] = {"within": within[band]} | ({"unit": graph.unit} if graph.unit else {})
            if by_source and not parts:
                continue
            if by_source:
                properties |= {"source": graph.ids.name(source)}
                properties |= {"name": graph.names[source]} if graph.names else {}
            features.append({"type": "Feature", "properties": properties, "geometry": _geometry(parts, east)})
    assert graph.coordinates is not None
    is_missing = np.isnan(graph.coordinates[:, 0])
    undrawn = int(((is_missing[graph.tails] | is_missing[graph.heads]) & road_edges(graph)).sum())
    about = {"resolution_m": round(resolution, 1), "edges_without_coordinates": undrawn}
    credit = {"attribution": graph.credit} if graph.credit else {}
    return {"type": "FeatureCollection", **credit, **about, "features": features}


def _unwrapped(stretches: Stretches) -> Stretches:
    """A stretch that runs past longitude 180 is also drawn from the other edge of the map."""
    starts, ends, bands, sources = stretches
    beyond = np.flatnonzero(np.maximum(abs(starts.real), abs(ends.real)) > 180)
    rows = np.concatenate((np.arange(len(starts)), beyond))
    shifts = np.concatenate((np.zeros(len(starts)), -360 * np.sign(starts.real[beyond])))
    return Stretches(starts[rows] + shifts, ends[rows] + shifts, bands[rows], sources[rows])


def _geometry(parts: list[Any], east: float) -> dict[str, Any]:
    """Always a MultiPolygon, since a GIS layer has one type. `east` is the metres in a degree of longitude."""
    area = shapely.transform(joined(parts or [shapely.Polygon()]), lambda xy: xy / (east, _DEGREE_METRES))
    area = shapely.intersection(area, shapely.box(-180, -90, 180, 90), grid_size=10.0**-_DECIMALS)
    polygons = [part for part in shapely.get_parts(shapely.orient_polygons(area)) if part.area > 0]
    rings = [[shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)] for part in polygons]
    return {"type": "MultiPolygon", "coordinates": rings}
