"""Flat buffers, which the compiled modules hold as typed memoryviews."""

from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = "memoryview[float]"
Ints: TypeAlias = "memoryview[int]"


def _filled(size: int, value: float, dtype: type) -> Any:
    # Zeroed pages cost no memory until they are written, which suits scratch space.
    return (np.full(size, value, dtype) if value else np.zeros(size, dtype)).data


def floats(size: int, value: float = 0.0) -> Floats:
    buffer: Floats = _filled(size, value, np.float64)
    return buffer


def ints(size: int, value: int = 0, dtype: type = np.int32) -> Ints:
    buffer: Ints = _filled(size, value, dtype)
    return buffer


def flags(size: int, value: int = 0) -> Ints:
    return ints(size, value, np.uint8)


def cache_aligned(size: int) -> Any:
    """An array of 32-bit zeros that starts where a cache line does."""
    words = np.zeros(size + 16, np.int32)
    start = -words.ctypes.data % 64 // 4
    return words[start : start + size]


def grown(buffer: Any, size: int, value: float = 0) -> Any:
    """A copy of `buffer`, padded to `size` with `value`."""
    old = np.asarray(buffer)
    new = _filled(size, value, old.dtype.type)
    np.asarray(new)[: len(old)] = old
    return new


def roomier(size: int) -> int:
    """The next capacity. Growing by a quarter takes linear time in all, and wastes little memory."""
    return size + size // 4 + 16


def prefetch(element: float) -> None:
    """Does nothing. Compiled modules use the CPU's prefetch instead, which `routing_graph.pxd` declares."""
