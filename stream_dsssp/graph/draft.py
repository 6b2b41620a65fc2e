"""A graph as a reader found it, before loops are dropped and parallel edges merged."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, IntFlag, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_dsssp.errors import InputError
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.limits import MAX_VERTICES

Indexes = NDArray[np.int32]
Floats = NDArray[np.float64]
Traits = NDArray[np.uint8]
Walk = tuple[int, ...]  # vertex indexes, in the order in which they are passed

# Compiled code holds the GIL, so long arrays reach it in slices.
SLICE = 1 << 16
OSM_CREDIT = "© OpenStreetMap contributors"


class Listing(Enum):
    """What the input says about direction."""

    DIRECTED = auto()
    UNDIRECTED = auto()
    ARCS = auto()
    """Each direction is listed apart; if all match, the graph is undirected."""
    TWO_WAY_ARCS = auto()
    """As `ARCS`, where every edge is said to be two-way, so that a mere rounding error is no mismatch."""
    UNSTATED = auto()


class Trait(IntFlag):
    """Special kinds of road. Places are tied only to ordinary ones."""

    ORDINARY = 0
    MOTORWAY = 1
    BELOW_GROUND = 2
    FERRY = 4


@dataclass(frozen=True, eq=False)
class Labels:
    """A text for each edge, with each distinct text stored once. Indexing gives None for an empty one."""

    words: Sequence[str]
    codes: Indexes

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, edge: int) -> str | None:
        return self.words[self.codes[edge]] or None

    def at(self, edges: NDArray[Any]) -> "Labels":
        return Labels(self.words, self.codes[edges])


@dataclass
class Draft:
    format: str
    listing: Listing
    ids: VertexIds
    tails: Indexes
    heads: Indexes
    weights: Floats | None = None
    weight_origin: str | None = None
    weight_name: str | None = None
    has_weight_choice: bool = True
    """Whether the format has columns or attributes among which the weight is chosen."""
    lines: NDArray[Any] | None = None
    """Each edge's line in the file, or whatever else `line_unit` names, for messages."""
    line_unit: str = "line"
    names: Sequence[str | None] | None = None
    coordinates: Floats | None = None
    geographic: bool = False
    links: Labels | None = None
    link_name: str | None = None
    has_text_ids: bool = False
    lengths: Floats | None = None
    edge_names: Labels | None = None
    curves: Labels | None = None
    traits: Traits | None = None
    delays: Floats | None = None
    banned: Sequence[Walk] = ()
    impassable: Sequence[int] = ()
    """These two become the graph's `Turns`."""
    unit: str | None = None
    credit: str | None = None
    details: dict[str, str] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    """Warnings that name what the input held and the graph does not, where no assumption names it."""
    format_notes: list[str] = field(default_factory=list)
    """How the file was stored: its encoding and compression."""

    def location(self, edge: int) -> str:
        return f"edge {edge}" if self.lines is None else f"{self.line_unit} {self.lines[edge]}"


def joined(parts: Sequence[NDArray[Any]], dtype: type) -> NDArray[Any]:
    return np.concatenate(parts, dtype=dtype) if parts else np.empty(0, dtype)


def add_integers(ids: VertexIds, values: NDArray[Any]) -> Indexes:
    """The indexes of integer ids, which are added if they are new."""
    if len(values) and values.max() > np.iinfo(np.int64).max:
        return np.array([ids.add(value) for value in values], np.int32)
    values = np.ascontiguousarray(values, np.int64)
    slices = (values[start : start + SLICE] for start in range(0, len(values), SLICE))
    return joined([ids.add_integers(part.data) for part in slices], np.int32)


def numbered_ids(first: int, count: int) -> VertexIds:
    if count > MAX_VERTICES:
        raise InputError(f"a graph may have at most {MAX_VERTICES:,} vertices, and this one has {count:,}")
    ids = VertexIds()
    add_integers(ids, np.arange(first, first + count))
    return ids
