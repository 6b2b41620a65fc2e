"""Finds out how an earlier release read a graph file, without keeping that release's reader.

Formats 1 and 2 hold only the graph's fingerprint. Where ordinary reading options give that fingerprint again,
they prove what the graph was.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from stream_dsssp.errors import InputError
from stream_dsssp.files.identity import is_plain_file
from stream_dsssp.graph.graph import Graph
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.service.checkpoints.documents import Progress

# Words from each refusal that a release did not make, and the options that read the file as that release did.
LATER_REFUSALS: dict[str, dict[str, Any]] = {
    "says neither one-way nor two-way": {"directed": False},
    "--from-column does not apply": {"from_column": None, "to_column": None},
    "--id-attribute does not apply": {"id_attribute": None},
    "raise --snap-distance": {"snap_distance": math.inf},
}
# Release 0.1.0 saw no direction in these formats, nor in the columns and attributes that these details name.
_TABLES = ("edge list", "NetworkX edge list", "Parquet")
_DIRECTIONS_BY_EDGE = ("One-way", "Way back")


def options_that_avoid(refusal: InputError, settings: NetworkSettings) -> Iterator[dict[str, Any]]:
    """Nothing for a file that every release has refused."""
    if settings.files and is_plain_file(settings.files.path):
        yield from (options for words, options in LATER_REFUSALS.items() if words in str(refusal))


def was_undirected(stored: Progress, graph: Graph, settings: NetworkSettings) -> bool:
    """Whether state that does not say so was stored for an undirected reading of what is now `graph`."""
    files, summary = settings.files, graph.summary
    if files is None or files.options.directed:
        return False
    if stored.format == 1:
        return summary.format.startswith(_TABLES) or any(
            label in _DIRECTIONS_BY_EDGE for label, _ in summary.details
        )
    if not summary.format.startswith("OpenStreetMap") and is_plain_file(files.path):
        with suppress(InputError):
            return settings.load(directed=False)[0].fingerprint() == stored.graph
    return False
