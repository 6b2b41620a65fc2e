"""`--weight great-circle`: each edge weighs the metres between its ends, over the surface of the Earth."""

import numpy as np

from stream_dsssp.errors import InputError
from stream_dsssp.graph.columns.measures import asks_for_great_circle
from stream_dsssp.graph.columns.names import listed
from stream_dsssp.graph.draft import Draft, Floats
from stream_dsssp.graph.geo.coordinates import metres_between
from stream_dsssp.graph.summary import counted

# With more of the vertices than this to estimate, the weights would say too little about the network.
_MAX_ESTIMATED_SHARE = 0.1
_AVERAGING_ROUNDS = 200


def weigh_by_great_circle(draft: Draft, asked: str | None) -> None:
    """Does nothing unless `asked` is "great-circle". A column or attribute of that name comes first."""
    if not asks_for_great_circle(asked) or (draft.has_weight_choice and draft.weight_origin):
        return
    if not draft.geographic:
        has = "no coordinates" if draft.coordinates is None else "coordinates that are not in degrees"
        raise InputError(f"great-circle weights need longitudes and latitudes, and this graph has {has}")
    positions = _positions(draft)
    draft.weights = metres_between(positions[draft.tails], positions[draft.heads])
    draft.weight_origin, draft.weight_name, draft.unit = "great-circle lengths, in metres", "length_m", "m"


def _positions(draft: Draft) -> Floats:
    """The coordinates, with each vertex that has none put at the centre of its neighbours, with a warning."""
    assert draft.coordinates is not None
    is_missing = np.isnan(draft.coordinates[:, 0])
    ends, others = np.concatenate(((draft.tails, draft.heads), (draft.heads, draft.tails)), axis=1)
    missing, rows = np.unique(ends[is_missing[ends]], return_inverse=True)
    if not len(missing):
        return draft.coordinates
    neighbours = others[is_missing[ends]]
    names = listed([draft.ids.name(vertex) for vertex in missing.tolist()])
    problem = f"no coordinates were found for {counted(len(missing), 'vertex', 'vertices')} ({names})"
    advice = "give them in a --vertex-file with the columns id, lon and lat"
    if len(missing) > _MAX_ESTIMATED_SHARE * len(is_missing):
        raise InputError(f"{problem}, which is too many to estimate; {advice}")

    # Directions from the Earth's centre can be averaged across longitude 180, as degrees cannot.
    x, y = np.radians(draft.coordinates).T
    directions = np.nan_to_num(np.column_stack((np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y))))
    for _ in range(_AVERAGING_ROUNDS):
        sums = np.column_stack([np.bincount(rows, axis) for axis in directions[neighbours].T])
        directions[missing] = sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)
    if not directions[missing].any(axis=1).all():
        raise InputError(f"{problem}, and some are not connected to a vertex that has them; {advice}")
    draft.assumptions.append(
        f"{problem}; their edges were measured from the centre of their neighbours ({advice})"
    )
    positions, (a, b, c) = draft.coordinates.copy(), directions[missing].T
    positions[missing] = np.degrees((np.arctan2(b, a), np.arctan2(c, np.hypot(a, b)))).T
    return positions
