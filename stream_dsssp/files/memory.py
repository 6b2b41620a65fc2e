"""Refuses a file that would not fit in memory before reading it, and frees memory afterwards."""

import ctypes
from contextlib import suppress

from stream_dsssp.errors import InputError
from stream_dsssp.graph.draft import numbered_ids
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.limits import MAX_VERTICES
from stream_dsssp.memory import allowed_bytes

# A vertex's id and engine state take 82 bytes. Its edges, or its line of output, take at least as many.
_VERTEX_BYTES = 200
_ASSUMED_FREE_BYTES = 64 * 2**20


def promised_ids(first: int, count: int) -> VertexIds:
    """The numbered vertices that a file's header promises."""
    if count <= MAX_VERTICES:
        require_memory(count * _VERTEX_BYTES, f"its {count:,} vertices")
    return numbered_ids(first, count)


def require_memory(needed: int, what: str) -> None:
    if needed > _ASSUMED_FREE_BYTES and needed > (allowed := allowed_bytes()):
        raise InputError(
            f"{what} need about {needed / 1e9:,.1f} GB of memory, "
            f"and this process may have only {allowed / 1e9:,.1f} GB"
        )


def release_freed_memory() -> None:
    """Returns freed memory to the system. After a large read, glibc may hold more than the graph needs."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
