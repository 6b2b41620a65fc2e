"""Puts vertices on a map, and judges whether their x and y are degrees."""

import numpy as np

from stream_dsssp.graph.draft import Draft, Floats

EARTH_RADIUS = 6_371_009.0  # metres


def place_vertices(draft: Draft, coordinates: Floats, degrees: bool | None) -> None:
    """`degrees` is None unless the input says. A vertex that lacks either coordinate gets NaN for both."""
    known = np.isfinite(coordinates).all(axis=1)
    if not known.any():
        return
    coordinates[~known] = np.nan
    x, y = np.abs(coordinates[known]).max(axis=0)
    if degrees is None:
        # Drawings use whole pixels or stay near the origin; places on Earth seldom do either.
        degrees = bool(max(x, y) > 10 and (coordinates[known] % 1).any())
    draft.coordinates, draft.geographic = coordinates, degrees and bool(x <= 180 and y <= 90)


def metres_between(one: Floats, other: Floats) -> Floats:
    """The great-circle distance between each two rows of longitude and latitude."""
    (x, y), (other_x, other_y) = np.radians(one).T, np.radians(other).T
    haversine = np.sin((y - other_y) / 2) ** 2 + np.cos(y) * np.cos(other_y) * np.sin((x - other_x) / 2) ** 2
    metres: Floats = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return metres
