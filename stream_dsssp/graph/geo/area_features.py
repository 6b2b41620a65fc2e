"""From stretches of road to GeoJSON features, by way of a flat map in metres."""

import math
from typing import Any

import numpy as np
import shapely

from stream_dsssp.graph.geo.areas import OUTSIDE, Lines, divide, union_of
from stream_dsssp.graph.geo.coordinates import EARTH_RADIUS
from stream_dsssp.graph.geo.stretches import Stretches
from stream_dsssp.graph.graph import Graph

_DEGREE_METRES = math.radians(EARTH_RADIUS)
_DECIMALS = 7  # about a centimetre


def area_features(
    graph: Graph, stretches: Stretches, within: list[float], by_source: bool
) -> tuple[list[dict[str, Any]], float]:
    """The features and their resolution in metres. The largest come first, so a map draws them lowest."""
    stretches = _unwrapped(stretches)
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
            properties: dict[str, Any] = {"within": within[band]} | (
                {"unit": graph.unit} if graph.unit else {}
            )
            if by_source and not parts:
                continue
            if by_source:
                properties |= {"source": graph.ids.name(source)}
                properties |= {"name": graph.names[source]} if graph.names else {}
            features.append({"type": "Feature", "properties": properties, "geometry": _geometry(parts, east)})
    return features, resolution


def _unwrapped(stretches: Stretches) -> Stretches:
    """A stretch that runs past longitude 180 is also drawn from the other edge of the map."""
    starts, ends, bands, sources = stretches
    beyond = np.flatnonzero(np.maximum(abs(starts.real), abs(ends.real)) > 180)
    rows = np.concatenate((np.arange(len(starts)), beyond))
    shifts = np.concatenate((np.zeros(len(starts)), -360 * np.sign(starts.real[beyond])))
    return Stretches(starts[rows] + shifts, ends[rows] + shifts, bands[rows], sources[rows])


def _geometry(parts: list[Any], east: float) -> dict[str, Any]:
    """Always a MultiPolygon, as a GIS layer has one type. `east` is the metres in a degree of longitude."""
    area = shapely.transform(union_of(parts or [shapely.Polygon()]), lambda xy: xy / (east, _DEGREE_METRES))
    area = shapely.intersection(area, shapely.box(-180, -90, 180, 90), grid_size=10.0**-_DECIMALS)
    polygons = [part for part in shapely.get_parts(shapely.orient_polygons(area)) if part.area > 0]
    rings = [
        [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)] for part in polygons
    ]
    return {"type": "MultiPolygon", "coordinates": rings}
