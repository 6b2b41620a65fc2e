"""Puts vertices on a map, and judges whether their x and y are degrees."""

import numpy as np

from stream_dsssp.graph.draft import Draft, Floats


def place_vertices(draft: Draft, coordinates: Floats, degrees: bool | None) -> None:
    """`degrees` is what the input says, if anything. A vertex without both values gets neither."""
    known = np.isfinite(coordinates).all(axis=1)
    if not known.any():
        return
    coordinates[~known] = np.nan
    x, y = np.abs(coordinates[known]).max(axis=0)
    if degrees is None:
        # Drawings use whole pixels or stay near the origin; places on Earth seldom do either.
        degrees = bool(max(x, y) > 10 and (coordinates[known] % 1).any())
    draft.coordinates, draft.geographic = coordinates, degrees and bool(x <= 180 and y <= 90)
