"""Finds out how an earlier release read a graph file, without keeping that release's reader.

Formats 1 and 2 hold only the graph's fingerprint. Where ordinary reading options give that fingerprint again,
they prove what the graph was.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from stream_dsssp.errors import InputError
from stream_dsssp.files.identity import is_plain_file
from stream_dsssp.graph.graph import Graph
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.service.checkpoints.documents import Progress

logger = logging.getLogger(__name__)

_Read = TypeVar("_Read")

# Earlier releases accepted some files that are now refused. Each key is part of such a refusal's message, and
# its value holds the options that read the file as those releases did.
LATER_REFUSALS: dict[str, dict[str, Any]] = {
    "says neither one-way nor two-way": {"directed": False},
    "--from-column does not apply": {"from_column": None, "to_column": None},
    "--id-attribute does not apply": {"id_attribute": None},
    "raise --snap-distance": {"snap_distance": math.inf},
}
# Formats 1 and 2 have no digests of the files, so a different graph may have either cause.
UNKNOWN_CHANGE = (
    "the graph differs from the one that an earlier release stored its state for, because this release "
    "reads the file differently or because the file has changed (check that it is the right one)"
)
# Release 0.1.0 saw no direction in these formats, nor in the columns and attributes that these details name.
_TABLES = ("edge list", "NetworkX edge list", "Parquet")
_DIRECTIONS_BY_EDGE = ("One-way", "Way back")


def read_as_before(refusal: InputError, settings: NetworkSettings, read: Callable[..., _Read]) -> _Read:
    """Calls `read` with options that avoid the refusal. Raises it if every release refused this file."""
    if settings.files and is_plain_file(settings.files.path):
        for options in (options for words, options in LATER_REFUSALS.items() if words in str(refusal)):
            with suppress(InputError):
                result = read(**options)
                logger.warning(
                    "%s. The file is accepted only for state that an earlier release stored", refusal
                )
                return result
    raise refusal


def was_undirected(stored: Progress, graph: Graph, settings: NetworkSettings) -> bool:
    """Whether the state was stored for an undirected reading of `graph`. Formats 1 and 2 do not say."""
    if stored.directed is not None:
        return not stored.directed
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
