"""Roads drawn as lines. Every point is a vertex, so each edge is straight and its length is known."""

from dataclasses import dataclass

import numpy as np

from stream_dsssp.graph.draft import (
    OSM_CREDIT,
    SLICE,
    Draft,
    Floats,
    Indexes,
    Labels,
    Listing,
    Traits,
    joined,
)
from stream_dsssp.graph.geo.coordinates import metres_between
from stream_dsssp.graph.ids import VertexIds


@dataclass
class Segments:
    ids: VertexIds
    coordinates: Floats
    ends: Indexes
    """The two vertices of each segment."""
    lines: Indexes
    """The line that each segment is part of."""

    def __post_init__(self) -> None:
        slices = (self.ends[start : start + SLICE] for start in range(0, len(self.ends), SLICE))
        self.metres = joined([metres_between(*self.coordinates[part.T]) for part in slices], np.float64)

    def draft(self, name: str, listing: Listing, rates: Floats, names: Labels, traits: Traits) -> Draft:
        """`rates` has each line's weight per metre, forwards and backwards. NaN closes that direction."""
        is_open = ~np.isnan(rates)[self.lines]
        segments = np.repeat(np.arange(len(self.ends), dtype=np.int32), is_open.sum(axis=1))
        lines, lengths = self.lines[segments], self.metres[segments]
        draft = Draft(name, listing, self.ids, self.ends[is_open], self.ends[:, ::-1][is_open])
        draft.weights, draft.lengths = rates[self.lines][is_open] * lengths, lengths
        draft.edge_names, draft.traits = names.at(lines), traits[lines]
        draft.coordinates, draft.geographic, draft.has_weight_choice = self.coordinates, True, False
        return draft


def labels_of(texts: list[str]) -> Labels:
    codes: dict[str, int] = {}
    numbers = np.array([codes.setdefault(text, len(codes)) for text in texts], np.int32)
    return Labels(list(codes), numbers)


def time_in_seconds(draft: Draft, profile: str) -> None:
    draft.weight_origin, draft.weight_name, draft.unit = f"the {profile} profile, in seconds", "time_s", "s"
    draft.credit = OSM_CREDIT
