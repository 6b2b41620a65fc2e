"""Refuses at once what a file claims but this process could not hold, and gives back what reading used."""

import ctypes
import re
from contextlib import suppress
from pathlib import Path

from stream_dsssp.errors import InputError
from stream_dsssp.graph.draft import numbered_ids
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.limits import MAX_VERTICES

# Its id and its place in an engine take 82 bytes, and its edges or its line of output more than that again.
_VERTEX_BYTES = 200
_ALWAYS_THERE = 64 * 2**20


def promised_ids(first: int, count: int) -> VertexIds:
    """The numbered vertices that a file's header promises."""
    if count <= MAX_VERTICES:
        require_memory(count * _VERTEX_BYTES, f"its {count:,} vertices")
    return numbered_ids(first, count)


def require_memory(needed: int, what: str) -> None:
    if needed > _ALWAYS_THERE and needed > (allowed := _allowed_bytes()):
        raise InputError(
            f"{what} need about {needed / 1e9:,.1f} GB of memory, "
            f"and this process may have only {allowed / 1e9:,.1f} GB"
        )


def release_freed_memory() -> None:
    """glibc keeps the arrays that reading a large graph has freed, which can be more than the graph."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def _allowed_bytes() -> float:
    """The least of the machine's memory, the container's and `ulimit`'s, where Linux tells them."""
    limits = [float("inf")]
    for path, pattern, unit in (
        ("/proc/meminfo", r"MemTotal:\s+(\d+)", 1024),
        ("/proc/self/limits", r"Max (?:address space|data size)\s+(\d+)", 1),
        ("/sys/fs/cgroup/memory.max", r"\d+", 1),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", r"\d+", 1),
    ):
        with suppress(OSError):
            limits += [int(found) * unit for found in re.findall(pattern, Path(path).read_text())]
    return min(limits)
