"""Refuses at once what a file claims but this process could not hold, and gives back what reading used."""

import ctypes
from contextlib import suppress

from stream_dsssp.errors import InputError
from stream_dsssp.graph.draft import numbered_ids
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.limits import MAX_VERTICES
from stream_dsssp.memory import allowed_bytes

# Its id and its place in an engine take 82 bytes, and its edges or its line of output more than that again.
_VERTEX_BYTES = 200
_ALWAYS_THERE = 64 * 2**20


def promised_ids(first: int, count: int) -> VertexIds:
    """The numbered vertices that a file's header promises."""
    if count <= MAX_VERTICES:
        require_memory(count * _VERTEX_BYTES, f"its {count:,} vertices")
    return numbered_ids(first, count)


def require_memory(needed: int, what: str) -> None:
    if needed > _ALWAYS_THERE and needed > (allowed := allowed_bytes()):
        raise InputError(
            f"{what} need about {needed / 1e9:,.1f} GB of memory, "
            f"and this process may have only {allowed / 1e9:,.1f} GB"
        )


def release_freed_memory() -> None:
    """glibc keeps the arrays that reading a large graph has freed, which can be more than the graph."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
